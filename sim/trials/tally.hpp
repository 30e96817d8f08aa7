#pragma once

#include <span>
#include <vector>

#include "sim/trials/acceptance.hpp"

namespace dualis::sim {

/// Describes `values`, and compares them with `baseline`, which has one value from each of the same trials.
CostSummary summarise(std::span<const double> values, std::span<const double> baseline);

/// Turns outcomes into a study's statistics. They come in the order of their trials, so every sum is the same
/// however the work was shared.
class Tally {
 public:
  /// Both must outlive it.
  Tally(const Scenario& scenario, const Study& blank);

  /// Adds the next trial: one outcome for each strategy.
  void add(std::span<const Outcome> outcomes);
  [[nodiscard]] std::int64_t trials() const { return study_.trials; }
  [[nodiscard]] Study finish() &&;

 private:
  struct Series {
    std::vector<double> explore, exploit;
    std::vector<double> regret_squares;  // About the running mean, as in Welford's method.
  };

  const Scenario& scenario_;
  Study study_;
  std::vector<AcceptanceTally> acceptances_;
  int troubles_ = 0;
  std::vector<Series> series_;
};

}  // namespace dualis::sim
