#pragma once

#include <span>

#include "dualis/offline/model.hpp"

namespace dualis {

/// A fitted model's predictions of a stream of samples, one step ahead.
class OneStepPredictor {
 public:
  /// Predicts with this model from now on. It keeps its place in the run unless the lags differ.
  void use(const Model& model);
  /// Takes the next sample, and returns whether it could be predicted.
  bool add(std::span<const double> measurement, std::span<const double> input, bool follows);
  /// Whether the next sample can be predicted, if it follows.
  [[nodiscard]] bool ready() const { return lags_ > 0 && run_length_ == lags_; }
  /// The regressors for the next sample, and the measurement that it predicts from any.
  [[nodiscard]] const Vector& past() const { return z_; }
  void predict(const Vector& z, Vector& measurement) const;

  /// The last prediction's error, and the regressors that it was made from, less their mean in the fit.
  [[nodiscard]] const Vector& error() const { return error_; }
  [[nodiscard]] const Vector& regressors() const { return centred_; }
  /// What each input adds to a whitened prediction at such regressors, in a column.
  void input_effects(const Vector& z, Matrix& effects) const;
  /// Scales an error to unit noise.
  void whiten(const Vector& error, Vector& whitened) const;
  /// zᵀ gram⁻¹ z: the variance that the fit's own uncertainty adds to a whitened error, at such regressors.
  [[nodiscard]] double leverage(const Vector& z) const;

 private:
  Matrix theta_, whitener_, inverse_root_, whitened_theta_;
  Vector offset_, mean_, z_, centred_, error_;
  Layout layout_{};
  mutable Vector scaled_;
  int lags_ = 0;
  int run_length_ = 0;
};

}  // namespace dualis
