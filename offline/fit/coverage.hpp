#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "dualis/rt/guard.hpp"

namespace dualis {

/// Finds what a stream of samples covers.
class CoverageMeter {
 public:
  CoverageMeter() = default;
  /// Goes on from earlier samples.
  explicit CoverageMeter(rt::Coverage earlier) : found_(std::move(earlier)) {}

  /// The sample must be finite. `follows` says that it comes one period after the one before.
  void add(std::span<const double> measurement, std::span<const double> input, bool follows) {
    const std::size_t ny = measurement.size();
    if (last_.empty()) begin(measurement, input);
    for (std::size_t k = 0; k < found_.low.size(); ++k) {
      const double value = k < ny ? measurement[k] : input[k - ny];
      found_.low[k] = std::min(found_.low[k], value);
      found_.high[k] = std::max(found_.high[k], value);
    }
    for (std::size_t i = 0; i < ny; ++i) {
      const double change = std::abs(measurement[i] - last_[i]);
      last_[i] = measurement[i];
      still_[i] = follows && change == 0 ? still_[i] + 1 : 0;
      found_.longest_still[i] = std::max(found_.longest_still[i], still_[i]);
      double& least = found_.resolution[i];
      if (change > 0 && (change < least || least == 0)) least = change;
    }
  }

  [[nodiscard]] const rt::Coverage& found() const { return found_; }

 private:
  void begin(std::span<const double> measurement, std::span<const double> input) {
    last_.assign(measurement.begin(), measurement.end());
    still_.resize(last_.size());
    if (!found_.low.empty()) return;
    found_ = {last_, {}, still_, still_};
    found_.low.insert(found_.low.end(), input.begin(), input.end());
    found_.high = found_.low;
  }

  rt::Coverage found_;
  std::vector<double> last_, still_;
};

}  // namespace dualis
