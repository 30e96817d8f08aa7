#pragma once

#include <optional>
#include <vector>

#include "dualis/offline/model.hpp"
#include "dualis/support/error.hpp"

namespace dualis {

/// Where a controller holds the plant, in the user's units.
struct OperatingPoint {
  Vector state;
  Vector input;
  Matrix input_map;  ///< How the input must change with the state, from one equilibrium to another.
};

/// The model cannot hold a setpoint. More data may give one that can.
class NoOperatingPoint : public InputError {
 public:
  using InputError::InputError;
};

/// The equilibrium that has the given measurements, and is otherwise nearest the log's mean (or the origin). A
/// setpoint that is one for some plant in the region is kept as given. Throws `NoOperatingPoint`, naming the nearest
/// point that can be held, for any other and for one whose input is outside the limits.
OperatingPoint operating_point(const Model& model, const std::vector<std::optional<double>>& setpoint,
                               const Vector& input_min, const Vector& input_max);

/// How far the model may be from equilibrium at a point: the push there is `known` + e, with eᵀ Σ⁻¹ e ≤ spread².
struct Imbalance {
  Vector known;  ///< Divided by the noise's Cholesky factor.
  double spread;
};
Imbalance imbalance(const Model& model, const Vector& state, const Vector& input);

}  // namespace dualis
