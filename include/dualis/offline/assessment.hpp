#pragma once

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
      0;  ///< rms one-step error, over that on the fitted part. Near 1 for a plant that stays the same.
};

/// What the data says of one state.
struct StateAssessment {
  double residual_std = 0;               ///< In the state's unit.
  bool noise_free = false;               ///< Its residuals are mere rounding, so they are not tested.
  std::vector<double> correlation{};     ///< Of its residuals, at lags 1, 2, ... as far as the runs' lengths allow.
  std::optional<HeldOutFit> held_out{};  ///< Empty if the data is too little or too poor to be split.
};

/// How well one input was excited.
struct InputAssessment {
  double mean = 0;
  double deviation = 0;          ///< Its standard deviation.
  double independent_share = 0;  ///< The part of `deviation` that the states and the other inputs do not explain.
  double effect = 0;             ///< The size of its fitted effect on the states, in standard errors.
};

/// A stretch of held-out data and its prediction. Each is states x samples, with NaN at the breaks.
struct Prediction {
  Matrix measured;
  Matrix ahead;  ///< Started afresh from the measurement every `prediction_steps`.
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
  Diagnosis diagnosis;  ///< Whether the data suffices for any certified design at the default gain limit.
};

/// `fit`, with the figures behind its warnings.
Assessment assess(LogReader logs, const FitOptions& options = {});

/// A self-contained HTML page with the figures, the prediction against the data, and the residuals' correlation.
std::string fit_report(const Assessment& assessment);

}  // namespace dualis
