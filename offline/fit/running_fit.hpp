#pragma once

#include <span>

#include "dualis/offline/fit.hpp"
#include "offline/fit/least_squares.hpp"

namespace dualis {

/// Least squares of one order over a stream of samples, by QR, in constant memory.
class RunningFit {
 public:
  /// Starts without data. The arguments must be valid. `blank` is as for `regression::solve`.
  RunningFit(Model blank, const FitOptions& options);
  /// Goes on from a fitted model as if its data had been added here, with its options and warnings.
  /// Throws `InputError` for an exact model.
  explicit RunningFit(const Model& fitted);

  /// Adds the next sample, which must be finite. `follows` says that it comes one period after the one before.
  void add(std::span<const double> measurement, std::span<const double> input, bool follows);
  /// Folds in the pairs that wait for a full block, which every reading would otherwise do for itself.
  void flush();

  /// Fits an offset from now on, to which the samples so far say nothing. Until the next pair, the old one stands.
  void renew_offset();
  /// Keeps this share of what it knows, but in no direction less than `floor` knows. Does nothing for another order.
  void fade(double share, const Region& floor);
  /// The pairs that its offset rests on.
  [[nodiscard]] double offset_samples() const {
    return factor_(0, 0) * factor_(0, 0) + static_cast<double>(pending_rows_);
  }
  void set_offset_samples(double samples);

  [[nodiscard]] const Model& blank() const { return blank_; }
  [[nodiscard]] const FitOptions& options() const { return options_; }
  /// Pairs so far.
  [[nodiscard]] std::int64_t samples() const noexcept { return samples_; }
  [[nodiscard]] Moments moments() const;
  /// Throws `InputError` if the data does not determine a model.
  [[nodiscard]] Model model(regression::ConstantInput constant = regression::ConstantInput::refused) const;

 private:
  void add_pair(std::span<const double> next);
  void centre();

  Model blank_;
  FitOptions options_;
  Vector regressors_;
  int run_length_ = 0;  // Samples of this run in `regressors_`.
  std::int64_t samples_ = 0;
  Vector origin_;   // The first pair. Subtracting it keeps a large mean from costing digits.
  Matrix factor_;   // R of the rows [1, v - origin].
  Matrix pending_;  // Rows that are not yet in `factor_`.
  Index pending_rows_ = 0;
};

/// The start of a fit: its names, period and lags, and its covariance if that is known. Throws `InputError` for bad
/// names or options.
Model blank_model(std::vector<std::string> states, std::vector<std::string> inputs, std::optional<double> dt,
                  const FitOptions& options);

}  // namespace dualis
