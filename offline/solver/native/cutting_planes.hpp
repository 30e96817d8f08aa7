#pragma once

#include <deque>

#include "offline/linalg/least_norm.hpp"
#include "offline/solver/native/peak_separator.hpp"
#include "offline/solver/native/separator.hpp"

namespace dualis {

/// The native solver. It solves a least-norm problem under the cuts found so far, looks for frequencies at which
/// that solution breaks a limit on the gain or the sensitivity, adds their cuts, and repeats.
///
/// An object is only a workspace: results do not depend on what it solved before. Use one to a thread.
class CuttingPlanes {
 public:
  /// Programs take a few dozen rounds. One that takes this many is not converging.
  static constexpr int most_rounds = 400;

  /// `warm` may be empty, or from any program. `fineness` multiplies the number of frequencies that are scanned.
  Solution solve(const Program& program, const Cuts& warm, const Budget& budget, int fineness = 1,
                 int rounds = most_rounds);

 private:
  void begin(const Program& program, const Cuts& warm, int fineness);
  void impose(std::size_t first, const Budget& budget);
  void unpack(const Program& program);
  double separate(const Program& program, std::deque<PeakSeparator>& peaks, double level);
  [[nodiscard]] Cuts active_cuts() const;
  [[nodiscard]] Solution conclude(const Program& program, int rounds) const;

  std::deque<Separator> separators_;
  linalg::LeastNorm least_norm_;
  Cuts cuts_;
  Matrix normals_;
  std::vector<Vector> xi_;
};

}  // namespace dualis
