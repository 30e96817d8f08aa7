#pragma once

#include <span>
#include <vector>

#include "sim/trials/outcome.hpp"

namespace dualis::sim {

/// Whether a trial with a response was stable, kept within its limits and met the criteria.
bool passes(const Outcome& outcome, const Criteria& criteria);

/// Gathers one strategy's `Acceptance`, trial by trial.
class AcceptanceTally {
 public:
  explicit AcceptanceTally(const Study& study) : study_(&study), fifths_(study.tolerances.size()) {}

  /// `values` are the trial's, of each tolerance.
  void add(std::int64_t trial, const Outcome& outcome, std::span<const double> values);
  [[nodiscard]] Acceptance finish() &&;

 private:
  struct Count {
    double trials = 0;
    double failed = 0;
  };
  [[nodiscard]] Cause cause_of(std::size_t tolerance) const;

  const Study* study_;
  Acceptance result_;
  std::pair<bool, double> worst_{false, -1};  // Whether that trial failed, and its cost.
  std::vector<double> overshoot_, settling_time_, tracking_error_, saturation_;
  std::vector<std::array<Count, 5>> fifths_;
};

}  // namespace dualis::sim
