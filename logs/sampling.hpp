#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace dualis::logs {

/// Learns the sampling period from the steps between time stamps, and tells regular steps from breaks.
class Sampling {
 public:
  enum class Step { regular, gap, backward };

  /// Takes the median of a log's first steps as the nominal period, or checks it against that of the earlier logs.
  /// Throws an `InputError` that starts with `place` if they differ, or the time does not advance.
  void calibrate(std::vector<double> steps, const std::string& place);

  /// Makes two steps equal if they are those before and after one late stamp: the first long, and both together two
  /// periods.
  void even_out(double& before, double& after) const;

  /// Classifies and counts a step, after `calibrate`.
  Step classify(double seconds);

  /// The mean of the steps within half a period of the nominal one, as the shortest decimal that their jitter allows.
  [[nodiscard]] std::optional<double> period() const;

  /// Their standard deviation.
  [[nodiscard]] std::optional<double> jitter() const;

 private:
  double nominal_ = 0;
  std::int64_t count_ = 0;
  double sum_ = 0;  // Of deviations from `nominal_`, as are the squares.
  double sum_of_squares_ = 0;
};

}  // namespace dualis::logs
