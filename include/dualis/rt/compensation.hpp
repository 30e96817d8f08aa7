#pragma once

#include <cstddef>
#include <vector>

namespace dualis::rt {

/// The feedforward from measured disturbances. Each goes through a chain of first-order lags, and each input adds a
/// weighted sum of the stages, less `level`. The first stage is the reading itself. It is outside the loop, so no
/// margin depends on it.
struct Compensation {
  std::vector<double> level{};  ///< Of each disturbance, at which the operating point holds. Empty for no feedforward.
  std::vector<double> reach{};  ///< A reading further than this from its level is taken to be that far.
  /// For each stage after the first: the share of its distance from the one before that it gains in a step.
  std::vector<double> shares{};
  std::vector<double> gains{};  ///< inputs x disturbances x stages.

  [[nodiscard]] std::size_t stages() const noexcept { return shares.size() + 1; }
  /// What an input gains in the end for a unit of a disturbance.
  [[nodiscard]] double steady_gain(std::size_t input, std::size_t disturbance) const noexcept {
    double sum = 0;
    for (std::size_t m = 0; m < stages() && !gains.empty(); ++m)
      sum += gains[(input * level.size() + disturbance) * stages() + m];
    return sum;
  }

  bool operator==(const Compensation&) const = default;
};

}  // namespace dualis::rt
