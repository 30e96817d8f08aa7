#include "offline/fit/responses.hpp"

#include <boost/random/normal_distribution.hpp>
#include <complex>
#include <random>

#include "offline/fit/least_squares.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::trust {

using linalg::product;

Matrix step_response(const Matrix& theta, const Layout& layout, Index input, Index steps) {
  const Matrix columns = theta.transpose();
  const Vector u = Vector::Unit(layout.nu, input);
  Vector z = Vector::Zero(layout.size());
  Matrix response = Matrix::Zero(layout.ny, steps);
  for (Index t = 1; t < steps; ++t) {
    regression::advance(z, {response.col(t - 1).data(), static_cast<std::size_t>(layout.ny)}, as_span(u));
    linalg::kernel::table().dots(response.col(t).data(), columns.data(), z.size(), z.size(), z.data(), layout.ny);
  }
  return response;
}

// Solves (I - Σ A(k) z^-(k+1)) y = Σ b(k) z^-(k+1), with complex numbers as real pairs.
Eigen::MatrixXcd frequency_response(const Matrix& theta, const Layout& layout, Index input,
                                    const std::vector<double>& frequencies) {
  const Index ny = layout.ny;
  Eigen::MatrixXcd response(ny, std::ssize(frequencies));
  for (Index i = 0; i < response.cols(); ++i) {
    const std::complex<double> delay = std::polar(1.0, -frequencies[static_cast<std::size_t>(i)]);
    Eigen::MatrixXcd sums = Eigen::MatrixXcd::Zero(ny, ny + 1);
    for (Index lag = layout.lags; lag-- > 0;) {
      sums.leftCols(ny).real() -= theta.middleCols(layout.measurement(lag), ny);
      sums.col(ny).real() += theta.col(layout.input(lag, input));
      sums *= delay;
    }
    sums.diagonal().array() += 1;
    Matrix system(2 * ny, 2 * ny);
    system << sums.leftCols(ny).real(), -sums.leftCols(ny).imag(), sums.leftCols(ny).imag(), sums.leftCols(ny).real();
    Matrix y(2 * ny, 1);
    y << sums.col(ny).real(), sums.col(ny).imag();
    linalg::solve_in_place(system, y);
    response.col(i).real() = y.topRows(ny);
    response.col(i).imag() = y.bottomRows(ny);
  }
  return response;
}

std::vector<Matrix> posterior_sample(const Model& model, int count) {
  const Matrix theta = coefficients(model);
  const Matrix noise = linalg::definite_root(model.noise_covariance);
  const Matrix spread = linalg::inverse_lower(linalg::definite_root(model.region.value().gram));
  std::mt19937_64 random;
  boost::random::normal_distribution<double> normal;
  std::vector<Matrix> plants;
  Matrix E(theta.rows(), theta.cols());
  for (int i = 0; i < count; ++i) {
    for (double& entry : E.reshaped()) entry = normal(random);
    plants.emplace_back(theta + product(product(noise, E), spread));
  }
  return plants;
}

}  // namespace dualis::trust
