#pragma once

#include "dualis/offline/design.hpp"
#include "dualis/rt/controller.hpp"
#include "offline/fit/least_squares.hpp"
#include "support/numbers.hpp"

// Exact machines of the kinds that a governor must handle, each with a governed controller.
namespace dualis::test {

struct Guided {
  std::string name;
  Model model;
  DesignOptions options;
  double span;  ///< Targets within this of the setpoint are worth trying. Some cannot be held.

  [[nodiscard]] rt::ControlLaw law(double input_weight = 1) const {
    const Weights weights =
        diagonal_weights(std::vector(model.states.size(), 100.0), std::vector(model.inputs.size(), input_weight));
    const Design result = design(model, weights, options);
    if (result.status != Status::certified) throw std::runtime_error(name + ": " + result.message);
    return result.controller;
  }
};

/// The plant dx/dt = A x + B u, with each input held for `dt`.
inline Model sampled(const Matrix& A, const Matrix& B, double dt) {
  Matrix whole = Matrix::Zero(A.rows() + B.cols(), A.rows() + B.cols());
  whole.topRows(A.rows()) << A * dt, B * dt;
  Matrix sum = Matrix::Identity(whole.rows(), whole.cols());
  Matrix term = sum;
  for (int k = 1; k < 20; ++k) sum += term = (term.lazyProduct(whole) / k).eval();
  Model model = exact_model(sum.topLeftCorner(A.rows(), A.rows()), sum.topRightCorner(A.rows(), B.cols()));
  model.dt = dt;
  return model;
}

/// y(t+1) = a1 y(t) + a2 y(t-1) + b u(t - delay).
inline Model delayed(double a1, double a2, double b, int delay) {
  Model model = exact_model(Matrix{{a1}}, Matrix{{0.0}});
  model.lags = delay + 1;
  model.dt = 1;
  model.A = Matrix::Zero(1, model.layout().lagged());
  model.A.leftCols(2) << a1, a2;
  model.A(0, model.layout().input(delay)) = b;
  return model;
}

inline std::vector<Guided> guided_machines() {
  const Model mass = sampled(Matrix{{0, 1}, {0, 0}}, Matrix{{0.0}, {1}}, 0.02);
  const Model servo = sampled(Matrix{{0, 1}, {0, -25.8}}, Matrix{{0.0}, {76.4}}, 0.001);
  const Model cart =
      sampled(Matrix{{0, 1, 0, 0}, {0, 0, -1, 0}, {0, 0, 0, 1}, {0, 0, 20, 0}}, Matrix{{0.0}, {1}, {0}, {-2}}, 0.02);
  const Model tanks = sampled(Matrix{{-1, 0.4}, {0.3, -0.6}}, Matrix{{1, 0.3}, {0.2, 0.8}}, 0.02);
  return {
      {"mass", mass, {.input_min = {-1}, .input_max = {1}, .govern = true}, 10},
      {"mass with a top speed",
       mass,
       {.input_min = {-1},
        .input_max = {2},
        .state_min = {{"x1", -6}, {"x2", -1}},
        .state_max = {{"x1", 8}, {"x2", 1}}},
       10},
      {"servo", servo, {.integral = {{"x1", 1e4}}, .input_min = {-12}, .input_max = {12}, .input_rate = {2000}}, 8},
      {"oven",
       delayed(1.89, -0.891, 0.0015, 8),
       {.taps = 1, .integral = {{"x1", 0.01}}, .input_min = {-10}, .input_max = {90}, .state_max = {{"x1", 100}}},
       130},
      {"oven with taps",
       delayed(1.89, -0.891, 0.0015, 2),
       {.integral = {{"x1", 0.01}}, .input_min = {-10}, .input_max = {90}, .input_rate = {4}},
       100},
      {"cart-pole",
       cart,
       {.input_min = {-10}, .input_max = {10}, .state_min = {{"x3", -0.1}}, .state_max = {{"x3", 0.1}}},
       6},
      {"tanks", tanks, {.input_min = {-1, -1}, .input_max = {1, 1}, .state_max = {{"x2", 1.5}}}, 2},
  };
}

/// A model as a machine, at rest on zero.
class ModelPlant {
 public:
  explicit ModelPlant(const Model& model)
      : y(Vector::Zero(model.A.rows())), theta_(coefficients(model)), z_(Vector::Zero(theta_.cols())) {}

  void apply(const Vector& u) {
    regression::advance(z_, as_span(y), as_span(u));
    y = theta_.lazyProduct(z_);
  }

  Vector y;

 private:
  Matrix theta_;
  Vector z_;
};

}  // namespace dualis::test
