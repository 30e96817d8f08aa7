#pragma once

#include <array>
#include <charconv>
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

/// Such a run of the paper's plant.
inline Matrix paper_run(Index samples, std::uint64_t seed = 1) {
  Normal normal(seed);
  return simulate(paper_plant(), samples, normal);
}

/// Adds such a run, whose first `states` rows are the measurement.
inline void add_run(Estimator& estimator, const Matrix& run, Index states) {
  for (Index t = 0; t < run.cols(); ++t) {
    const std::span sample(run.col(t).data(), static_cast<std::size_t>(run.rows()));
    estimator.add(sample.first(static_cast<std::size_t>(states)), sample.subspan(static_cast<std::size_t>(states)));
  }
  estimator.end_run();
}

/// The shortest text that reads back as this number.
inline std::string exact_text(double value) {
  std::array<char, 32> text{};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr};
}

/// The lines of a log with a column for each row of `run`, without a header.
inline std::string csv_rows(const Matrix& run) {
  std::string text;
  for (Index t = 0; t < run.cols(); ++t) {
    for (Index i = 0; i < run.rows(); ++i) text += exact_text(run(i, t)) + (i + 1 < run.rows() ? ',' : '\n');
  }
  return text;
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
