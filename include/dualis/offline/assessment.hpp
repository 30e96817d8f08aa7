#pragma once

#include <complex>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/diagnosis.hpp"
#include "dualis/offline/fit.hpp"

namespace dualis {

/// How far ahead the held-out data is predicted, besides one step.
inline constexpr int prediction_steps = 20;

/// How well a model of the first 70% of the data predicts one state in the rest.
/// A fit is 1 - rms(error) / std(state): 1 is perfect, and 0 is no better than the mean.
struct HeldOutFit {
  double one_step = 0;  ///< The fit, one step ahead.
  double ahead = 0;     ///< The fit when the model runs on the inputs alone for `prediction_steps` at a time.
  double error_ratio =
      0;                ///< rms one-step error, over that on the fitted part. Near 1 for a plant that stays the same.
  double free_run = 0;  ///< The fit when it runs on the inputs alone for `Prediction::free_run_steps` at a time.
};

/// What the data says of one state.
struct StateAssessment {
  double residual_std = 0;               ///< In the state's unit.
  bool noise_free = false;               ///< Its residuals are mere rounding, so they are not tested.
  std::vector<double> correlation{};     ///< Of its residuals, at lags 1, 2, ... as far as the runs' lengths allow.
  std::optional<HeldOutFit> held_out{};  ///< Empty if the data is too little or too poor to be split.
  /// Of its residuals with each input (rows) at lags 0, 1, ... (columns). The input at lag 0 is the one just applied.
  Matrix input_correlation{};
};

/// How well one input was excited.
struct InputAssessment {
  double mean = 0;
  double deviation = 0;          ///< Its standard deviation.
  double independent_share = 0;  ///< The part of `deviation` that the states and the other inputs do not explain.
  double effect = 0;             ///< The size of its fitted effect on the states, in standard errors.
  /// Steps before it first has a clear effect, beyond the one that any input takes. Empty if it never has.
  std::optional<int> delay{};
};

/// A stretch of held-out data and its prediction. Each is states x samples, with NaN at the breaks.
struct Prediction {
  Matrix measured;
  Matrix ahead;  ///< Started afresh from the measurement every `prediction_steps`.
  /// Started afresh only every `free_run_steps`: five times the slowest time constant, or for an unstable model the
  /// time in which an error grows tenfold, as far as the data goes.
  Matrix free_run{};
  std::int64_t free_run_steps = 0;
};

/// The start of a log's longest run, and the model's response to the same inputs. Each is states x samples.
struct Overlay {
  Matrix measured;
  Matrix simulated;
  std::optional<std::int64_t> restart_steps{};  ///< An unstable model goes back to the measurements this often.
};

/// What a model says of its machine.
struct Dynamics {
  /// The stable pole nearest the unit circle, and all that are not stable. A complex pair is listed once.
  std::optional<std::complex<double>> slowest_pole{};
  std::vector<std::complex<double>> unstable_poles{};
  /// The change of each state's equilibrium (rows) for a unit of each input (columns), and its standard error. Where
  /// the machine integrates, the error is as large as the gain.
  Matrix steady_gain{};
  Matrix steady_gain_error{};
};

/// A model, and the evidence on whether it deserves trust. The verdicts are in the model's `warnings`.
struct Assessment {
  Model model;
  LogSummary log;
  std::vector<StateAssessment> states;
  std::vector<InputAssessment> inputs;
  /// Pairs behind `states`: all of a short log, and stretches spread evenly over a long one.
  std::int64_t checked_samples = 0;
  std::vector<double> correlation_band;  ///< For each lag, the correlation that white noise exceeds 1% of the time.
  Prediction prediction;                 ///< Empty without a held-out fit.
  /// Whether the data suffices for the small-gain test at its default limit. It is asked only where the lags were
  /// given, since the long models that the data chooses are for a risk.
  Diagnosis diagnosis;
  std::optional<OrderChoice> choice{};  ///< Unless the lags were given.
  Dynamics dynamics{};
  Overlay overlay{};
};

/// `fit`, with the figures behind its warnings.
Assessment assess(LogReader logs, const FitOptions& options = {});
/// The same for samples from anywhere.
Assessment assess(SampleSource& source, const FitOptions& options = {});

/// Cuts logs into the stretches near each operating point that they dwell at, and fits each of those. The result is
/// that of the best recorded one, with all of them as its model's `knots`. It holds the samples in memory. Throws
/// `InputError` if the logs do not cover the range.
Assessment assess(SampleSource& source, const FitOptions& options, const StateRange& range);

/// A self-contained HTML page with the figures, the prediction of held-out data, the residuals'
/// correlations, and the step and frequency responses with their uncertainty.
std::string fit_report(const Assessment& assessment);

}  // namespace dualis
