#pragma once

#include "dualis/sim/plant.hpp"

namespace dualis::sim {

/// A model as a plant.
class LinearPlant final : public Plant {
 public:
  /// After a reset, the lagged inputs are `rest_input`.
  LinearPlant(const Model& model, Vector rest_input);

  void reset(std::span<const double> state) override;
  void measure(std::span<double> state) const override;
  void advance(std::span<const double> input, std::span<const double> disturbance) override;
  void take_dynamics(const Matrix& terms) override;

 private:
  Matrix dynamics_;  // The next state is this times [regressors; disturbance; 1].
  int lags_;
  Vector rest_input_, state_, regressors_, terms_;
};

}  // namespace dualis::sim
