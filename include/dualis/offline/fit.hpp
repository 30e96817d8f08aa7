#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dualis/offline/log.hpp"
#include "dualis/offline/model.hpp"

namespace dualis {

/// What to fit, and which credible region to give it.
struct FitOptions {
  bool offset = false;                ///< Fit a constant term too, for data that is not centred on an equilibrium.
  std::optional<double> noise_std{};  ///< The noise of every state, if known; otherwise Σ is estimated.
  double delta = 0.1;                 ///< The probability that the true plant lies outside the region.
  RegionKind region = RegionKind::spectral;  ///< How the radius is chosen.
  int lags = 1;                              ///< Samples of the measurement in the model's state.
};

/// Fits logs in one pass and bounded memory. What speaks against the model is in its `warnings`, and `assess` gives the
/// figures behind them. Throws `InputError` for a bad log, or data that does not determine a model.
///
///     const Model model = fit(read_log("arm.csv", {.states = {"angle", "rate"}, .inputs = {"torque"}, .time = "t"}));
Model fit(LogReader logs, const FitOptions& options = {});

/// The radius that holds the true plant with probability 1 - `delta`, for `states` fitted rows of `regressors` entries.
///
/// `degrees_of_freedom` are those of an estimated Σ, at least `states`; leave them out if the noise is known. The
/// spectral radius is a quantile of the largest eigenvalue of a Wishart matrix, or of Roy's largest root. The χ² radius
/// takes no account of an estimated Σ. Deterministic, and safe to call from any thread. Throws `InputError`.
double region_radius(RegionKind kind, Index states, Index regressors, double delta,
                     std::optional<std::int64_t> degrees_of_freedom = {});

/// All that least squares needs to know of the pairs v = [z; next measurement].
struct Moments {
  std::int64_t samples = 0;  ///< Number of pairs.
  Vector mean;               ///< Of v.
  Matrix root;               ///< Upper triangular, with rootᵀ root = Σ (v - mean)(v - mean)ᵀ.
};

/// Least squares over a stream of samples, by QR, in constant memory. Copies are independent of one another.
class Estimator {
 public:
  /// Starts without data. Throws `InputError` for bad names or options.
  Estimator(std::vector<std::string> states, std::vector<std::string> inputs, std::optional<double> dt,
            const FitOptions& options = {});

  /// Goes on from a fitted model as if its data had been added here, with its options and warnings.
  /// Throws `InputError` for an exact model.
  explicit Estimator(const Model& fitted);

  /// Adds the next sample of the current run: a measurement, and the input applied after it.
  /// A sample with a number that is not finite is left out and ends the run.
  void add(std::span<const double> measurement, std::span<const double> input);

  /// Marks a break, so that no pair joins the samples before it to those after.
  void end_run() noexcept { run_length_ = 0; }

  /// Pairs so far.
  [[nodiscard]] std::int64_t samples() const noexcept { return samples_; }

  /// An exact model with the names, the period and the lags of those to come, and no dynamics.
  [[nodiscard]] Model shape() const;

  /// The sufficient statistics so far.
  [[nodiscard]] Moments moments() const;

  /// The fit of all pairs so far, in a time that does not depend on their number. Throws an `InputError` that names the
  /// cause if they are too few, or a regressor is constant or a linear function of others.
  [[nodiscard]] Model model() const;

  /// The same, but nothing where `model` would throw.
  [[nodiscard]] std::optional<Model> try_model() const;

 private:
  void add_pair(std::span<const double> next);

  Model blank_;  // The names, and the covariance if it is known.
  FitOptions options_;
  Vector regressors_;
  int run_length_ = 0;  // Samples of this run in `regressors_`.
  std::int64_t samples_ = 0;
  Vector origin_;   // The first pair. Subtracting it keeps a large mean from costing digits.
  Matrix factor_;   // R of the rows [1, v - origin].
  Matrix pending_;  // Rows that are not yet in `factor_`.
  Index pending_rows_ = 0;
};

}  // namespace dualis
