#pragma once

#include <cmath>
#include <numbers>
#include <random>

#include "dualis/offline/fit.hpp"

namespace dualis::test {

/// Seeded standard normal numbers that are the same with every standard library.
class Normal {
 public:
  explicit Normal(std::uint64_t seed) : bits_(seed) {}

  double uniform() { return (static_cast<double>(bits_() >> 11U) + 0.5) * 0x1p-53; }
  double operator()() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }
  Matrix matrix(Index rows, Index cols) {
    Matrix M(rows, cols);
    for (double& entry : M.reshaped()) entry = (*this)();
    return M;
  }

 private:
  std::mt19937_64 bits_;
};

/// The example of Umenberger and Schön (2020).
inline Model paper_plant() { return exact_model(Matrix{{0.5, 1.1}, {0, 0.8}}, Matrix::Identity(2, 2)); }

/// An open-loop run from the origin with unit noise and unit white inputs. Each column is one sample [y; u].
inline Matrix simulate(const Model& plant, Index samples, Normal& normal) {
  const Index ny = plant.A.rows();
  const Index nu = plant.B.cols();
  Matrix run = normal.matrix(ny + nu, samples);
  run.col(0).head(ny).setZero();
  for (Index t = 1; t < samples; ++t) {
    run.col(t).head(ny) +=
        plant.A.lazyProduct(run.col(t - 1).head(ny)) + plant.B.lazyProduct(run.col(t - 1).tail(nu)) + plant.offset;
  }
  return run;
}

/// Adds such a run, whose first `states` rows are the measurement.
inline void add_run(Estimator& estimator, const Matrix& run, Index states) {
  for (Index t = 0; t < run.cols(); ++t) {
    const std::span sample(run.col(t).data(), static_cast<std::size_t>(run.rows()));
    estimator.add(sample.first(static_cast<std::size_t>(states)), sample.subspan(static_cast<std::size_t>(states)));
  }
  estimator.end_run();
}

/// [A B].
inline Matrix theta(const Model& model) {
  Matrix both(model.A.rows(), model.A.cols() + model.B.cols());
  both << model.A, model.B;
  return both;
}

/// The largest difference between entries, relative to the largest entry of `b`.
inline double mismatch(const Matrix& a, const Matrix& b) {
  return (a - b).cwiseAbs().maxCoeff() / std::max(b.cwiseAbs().maxCoeff(), 1e-300);
}

/// The largest mismatch between the matrices of two fitted models.
inline double mismatch(const Model& a, const Model& b) {
  return std::max({mismatch(a.A, b.A), mismatch(a.B, b.B), mismatch(a.offset, b.offset),
                   mismatch(a.noise_covariance, b.noise_covariance), mismatch(a.region->gram, b.region->gram),
                   std::abs(a.region->radius / b.region->radius - 1),
                   static_cast<double>(std::abs(a.region->samples - b.region->samples))});
}

}  // namespace dualis::test
