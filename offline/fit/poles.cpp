// The poles are the eigenvalues of the companion matrix C of the measurements' own coefficients. A long model has
// hundreds, nearly all of which describe its noise. So C is projected onto a Krylov space of a power of itself, which
// the largest poles dominate, and those Ritz values are kept that are eigenvalues to within a small residual.
#include "offline/fit/poles.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::trust {
namespace {

using linalg::product;
using Poles = std::vector<std::complex<double>>;

constexpr Index krylov_size = 24;  // And two more for each measurement.
// The second parts poles that crowd together, as those of needless lags do.
constexpr std::array powers{24, 600};
// Poles that lie close together are only as accurate as the root of this.
constexpr double converged_residual = 1e-9;

class Companion {
 public:
  explicit Companion(Matrix top) : top_(std::move(top)) {}

  [[nodiscard]] Index size() const { return top_.cols(); }
  [[nodiscard]] Matrix times(const Matrix& X) const {
    Matrix result(size(), X.cols());
    result << product(top_, X), X.topRows(size() - top_.rows());
    return result;
  }

 private:
  Matrix top_;
};

Matrix krylov_basis(const Companion& C, Index size, int power) {
  Matrix basis(C.size(), size);
  // Any start will do that has a part along every mode.
  Matrix next = Vector::LinSpaced(C.size(), 1, static_cast<double>(C.size())).array().square().sin();
  for (Index k = 0; k < size; ++k) {
    for (int step = 0; step < power; ++step) next = C.times(next).normalized();
    for (int pass = 0; pass < 2; ++pass) {
      next -= product(basis.leftCols(k), Vector(basis.leftCols(k).transpose().lazyProduct(next)));
      next.normalize();
    }
    basis.col(k) = next;
  }
  return basis;
}

Poles converged_ritz_values(const Companion& C, Index size, int power) {
  const Matrix basis = krylov_basis(C, size, power);
  const Matrix moved = C.times(basis);
  const Matrix projected = product(Matrix(basis.transpose()), moved);
  if (!projected.allFinite()) return {};
  const Matrix outside = moved - product(basis, projected);
  const linalg::GeneralEigen ritz = linalg::general_eigen(projected, true);
  Poles poles;
  for (Index i = 0; i < size; ++i) {
    const Vector real = ritz.vectors.col(i).real();
    const Vector imaginary = ritz.vectors.col(i).imag();
    const double length = std::hypot(product(basis, real).norm(), product(basis, imaginary).norm());
    const double residual = std::hypot(product(outside, real).norm(), product(outside, imaginary).norm());
    if (residual < converged_residual * length) poles.push_back(ritz.values[i]);
  }
  return poles;
}

}  // namespace

Poles dominant_poles(const Model& model, Index most_for_all) {
  const Vector scale = model.noise_covariance.diagonal().cwiseSqrt();
  const auto own = model.A.leftCols(model.layout().measurement(model.lags));
  return dominant_poles(scale.cwiseInverse().asDiagonal() * own * scale.replicate(model.lags, 1).asDiagonal(),
                        most_for_all);
}

Poles dominant_poles(const Matrix& coefficients, Index most_for_all) {
  const Companion C(coefficients);
  const Index size = krylov_size + 2 * coefficients.rows();
  Poles poles;
  const auto none_is_stable = [&] { return std::ranges::none_of(poles, [](auto pole) { return std::abs(pole) < 1; }); };
  for (const int power : powers) {
    // All eigenvalues take some 20 n³ operations, and a step takes 2 n for each row of coefficients.
    const bool cheaper = power == powers.front() || size * power * coefficients.rows() < 2 * C.size() * C.size();
    if (C.size() > std::max(2 * size, most_for_all) && cheaper && none_is_stable())
      poles = converged_ritz_values(C, size, power);
  }
  if (none_is_stable()) {
    const Eigen::VectorXcd all = linalg::general_eigen(C.times(Matrix::Identity(C.size(), C.size()))).values;
    poles.assign(all.begin(), all.end());
  }
  std::erase_if(poles, [](std::complex<double> pole) { return pole.imag() < 0 || !std::isfinite(std::abs(pole)); });
  std::ranges::sort(poles, std::greater(), [](std::complex<double> pole) { return std::abs(pole); });
  return poles;
}

}  // namespace dualis::trust
