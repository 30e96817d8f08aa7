#pragma once

#include <algorithm>
#include <complex>
#include <numbers>

#include "dualis/offline/model.hpp"
#include "dualis/offline/state_space.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::test {

/// A loop that is opened at one input, as s⁺ = A s + b u and command = c s. It is built from the exported state-space
/// form and dense matrices, with none of the code that margins or certificates use.
struct Opened {
  Matrix A;
  Vector b;
  Vector c;

  Opened(const Model& model, const rt::ControlLaw& law, Index input) {
    const Layout layout = model.layout();
    const Index n = layout.states();
    Matrix plant = Matrix::Zero(n, layout.size());
    plant.topRows(layout.ny) = coefficients(model);
    for (Index i = layout.ny; i < n; ++i) plant(i, layout.index({layout.entry(i).signal, layout.entry(i).lag - 1})) = 1;
    const StateSpace controller = state_space(law);
    const Index size = n + controller.A.rows();
    A.setZero(size, size);
    A.topLeftCorner(n, n) = plant.leftCols(n);
    A.bottomLeftCorner(size - n, layout.ny) = controller.B;
    A.bottomRightCorner(size - n, size - n) = controller.A;
    for (Index j = 0; j < layout.nu; ++j) {
      Vector into = Vector::Zero(size);
      Vector from = Vector::Zero(size);
      into.head(n) = plant.col(n + j);
      from.head(layout.ny) = controller.D.row(j);
      from.tail(size - n) = controller.C.row(j);
      if (j != input) A += into.lazyProduct(from.transpose());
      if (j == input) b = into;
      if (j == input) c = from;
    }
  }

  /// Whether it is stable once it is closed through this factor.
  [[nodiscard]] bool stable(std::complex<double> factor) const {
    const Matrix closing = b.lazyProduct(c.transpose());
    Matrix real(2 * b.size(), 2 * b.size());
    real << A + factor.real() * closing, -factor.imag() * closing, factor.imag() * closing, A + factor.real() * closing;
    return linalg::spectral_radius(real) < 1;
  }

  /// The same through a delay of whole steps.
  [[nodiscard]] bool stable_when_delayed(Index steps) const {
    if (steps == 0) return stable(1);
    const Index n = b.size();
    Matrix delayed = Matrix::Zero(n + steps, n + steps);
    delayed.topLeftCorner(n, n) = A;
    delayed.row(n).head(n) = c;
    delayed.block(n + 1, n, steps - 1, steps - 1).setIdentity();
    delayed.col(n + steps - 1).head(n) = b;
    return linalg::spectral_radius(delayed) < 1;
  }

  [[nodiscard]] std::complex<double> sensitivity(double frequency) const {
    const Index n = b.size();
    const Matrix real = std::cos(frequency) * Matrix::Identity(n, n) - A - b.lazyProduct(c.transpose());
    const Matrix imaginary = std::sin(frequency) * Matrix::Identity(n, n);
    Matrix system(2 * n, 2 * n);
    system << real, -imaginary, imaginary, real;
    Vector push = Vector::Zero(2 * n);
    push.head(n) = b;
    const Vector state = linalg::solve(system, push);
    return {1 + c.dot(state.head(n)), c.dot(state.tail(n))};
  }

  /// On a grid that is dense at low frequencies.
  [[nodiscard]] double peak() const {
    double highest = 0;
    for (int i = 0; i <= 600; ++i) {
      highest = std::max(highest, std::abs(sensitivity(std::numbers::pi * std::pow(i / 600.0, 2))));
    }
    return highest;
  }
};

inline double true_peak(const Model& model, const rt::ControlLaw& law) {
  double peak = 0;
  for (Index input = 0; input < model.B.cols(); ++input) peak = std::max(peak, Opened(model, law, input).peak());
  return peak;
}

/// x⁺ = pole x + u(t - delay) + w.
inline Model delayed_plant(double pole, int delay) {
  Model model = exact_model(Matrix{{pole}}, Matrix{{delay == 0 ? 1.0 : 0.0}});
  model.lags = delay + 1;
  model.dt = 0.01;
  model.A.conservativeResizeLike(Matrix::Zero(1, model.layout().lagged()));
  if (delay > 0) model.A(0, model.layout().input(delay)) = 1;
  return model;
}

}  // namespace dualis::test
