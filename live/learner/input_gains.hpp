#pragma once

#include "live/learner/prediction.hpp"

namespace dualis {

/// Measures each input's effect on the machine as a multiple of its effect on the model. That is the slope of the
/// prediction errors against what the input added to the prediction, plus one. Under a noisy sensor it shows a change
/// long before the errors' size does.
class InputGains {
 public:
  /// Takes a whitened error, the inputs' effects on that prediction, and its regressors. Older ones fade over `steps`.
  void add(const Vector& error, const Matrix& effects, const Vector& z, double steps);

  /// Whether some input's gain is beyond doubt below `low` or above `high`, and the error that this makes has at least
  /// this share of the noise's variance.
  [[nodiscard]] bool outside(double low, double high, double least_share, const OneStepPredictor& predictor) const;

 private:
  double count_ = 0;
  Vector products_, squares_;
  // A column for each entry of the effects: the regressors, summed with it. The fit's own error enters through these.
  Matrix weighted_regressors_;
};

}  // namespace dualis
