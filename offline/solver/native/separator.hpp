#pragma once

#include <vector>

#include "offline/program/program.hpp"
#include "offline/solver/native/gain_scan.hpp"
#include "offline/solver/native/probe.hpp"
#include "offline/solver/solution.hpp"

namespace dualis {

/// Finds the cuts that one stage of a plan violates, and writes cuts as linear constraints.
///
/// For a frequency ω, any v and any unit a, a gain within the limit implies
///
///     2 Re(vᴴ E Φ(ω) a) - limit² vᴴ D v ≤ 1,
///
/// which is linear in the stage's response Φ and in the information D that the earlier stages leave.
class Separator {
 public:
  /// Binds to a stage. The program must outlive the calls that follow.
  void prepare(const Program& program, std::size_t stage, int fineness);

  /// Appends a cut for each peak of each singular value above `level` times the limit. Returns the gain as a share
  /// of the limit, or NaN if the iterate is beyond use.
  double separate(const std::vector<Vector>& xi, double level, Cuts& cuts);

  /// Writes up to sixteen cuts as normalsᵀ x ≤ bounds, where x stacks √weight ξ of every stage.
  /// Returns how many rows it wrote. Later stages have no part in these cuts.
  Index linearise(const Cuts& cuts, std::size_t first, Index count, Matrix& normals, linalg::Lanes& bounds);

  /// Scales a cut's left direction so that it touches the limit, as near as the expected information tells.
  void normalise(Cuts& cuts, std::size_t cut) const;

 private:
  [[nodiscard]] const Stage& stage() const { return program_->stages[index_]; }
  bool factorise_information();
  void append_cuts(Index lane, double frequency, double level, Cuts& cuts);
  void append_cut(Index lane, double frequency, double squared_gain, Cuts& cuts);

  const Program* program_ = nullptr;
  std::size_t index_ = 0;
  GainScan scan_;
  Matrix information_;
  Matrix whitener_;  // (limit² D)^-½
  Matrix output_;    // whitener E
  Taps numerator_, weighted_;
  Eigen::VectorXcd right_, left_, signals_, state_;
  Probes probes_;
  Matrix outer_, scaled_outer_;
};

}  // namespace dualis
