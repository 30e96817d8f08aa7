#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "dualis/offline/log.hpp"
#include "dualis/offline/matrix.hpp"

namespace dualis::trust {

/// The samples of a short log, or stretches spread evenly over a long one, in bounded memory. Residuals need the final
/// model, and this is what they are computed from, since a log may be readable only once.
class Excerpts {
 public:
  Excerpts(std::size_t states, std::size_t inputs);

  /// Offers the log's next sample.
  void add(const LogSample& sample);

  /// Samples kept.
  [[nodiscard]] Index size() const { return std::ssize(depth_); }

  /// How many samples directly before sample `t` are kept and of its run.
  [[nodiscard]] int depth(Index t) const { return depth_[static_cast<std::size_t>(t)]; }

  [[nodiscard]] std::span<const double> measurement(Index t) const { return row(t).first(states_); }
  [[nodiscard]] std::span<const double> input(Index t) const { return row(t).subspan(states_); }

 private:
  [[nodiscard]] std::span<const double> row(Index t) const {
    return std::span(values_).subspan(static_cast<std::size_t>(t) * width_, width_);
  }
  void drop_every_other_stretch();

  std::size_t states_;
  std::size_t width_;
  std::size_t capacity_;  // In samples: an even number of stretches.
  std::uint64_t offered_ = 0;
  std::uint64_t stride_ = 1;  // One stretch in this many is kept. A power of two.
  std::vector<double> values_;
  std::vector<int> depth_;
};

}  // namespace dualis::trust
