#pragma once

#include <algorithm>
#include <vector>

#include "dualis/sim/noise.hpp"
#include "dualis/sim/scenario.hpp"

namespace dualis::sim {

/// A scenario's measured disturbances, step by step. Only the constructor allocates.
class MeasuredLoads {
 public:
  MeasuredLoads(const Scenario& scenario, const Noise& noise)
      : loads_(scenario.disturbances),
        noise_(noise),
        draws_(2 * loads_.size()),
        sum_(Vector::Zero(std::ssize(scenario.machine.inputs))) {
    for (const MeasuredLoad& one : loads_) values_.push_back(one.levels.front());
  }

  [[nodiscard]] bool empty() const noexcept { return loads_.empty(); }
  /// What they add to the inputs on this step.
  [[nodiscard]] const Vector& sum() const noexcept { return sum_; }

  /// Goes on to the next step, and writes them at the end of a measurement.
  void report(std::span<double> measurement) noexcept {
    noise_.uniform(Purpose::measured_load, step_++, draws_);
    sum_.setZero();
    for (std::size_t k = 0; k < loads_.size(); ++k) {
      const auto& [name, load, levels, dwell] = loads_[k];
      const auto drawn = static_cast<std::size_t>(draws_[2 * k] * static_cast<double>(levels.size()));
      if (draws_[2 * k + 1] * static_cast<double>(dwell) < 1) values_[k] = levels[std::min(drawn, levels.size() - 1)];
      sum_ += values_[k] * as_vector(load);
    }
    std::ranges::copy(values_, measurement.last(values_.size()).begin());
  }

 private:
  std::vector<MeasuredLoad> loads_;
  Noise noise_;
  std::vector<double> draws_, values_;
  Vector sum_;
  std::int64_t step_ = 0;
};

}  // namespace dualis::sim
