// With the loop's A = V diag(p) V⁻¹, input i has the sensitivity 1 + Σ rₖ / (z - pₖ), where rₖ = (K V)ᵢₖ (V⁻¹ B)ₖᵢ.
// After one eigendecomposition a frequency then costs a sum over the poles, where a solve would cost their cube.
#include "offline/analysis/modes.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "offline/certificate/dissipation.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

using linalg::lane_count;

// An interval is as wide as this share of its start's distance from the nearest pole. Degree 15 then follows any
// response to seven digits.
constexpr double share_of_distance = 0.8;
// A pole this near the circle cannot be told from one on it.
constexpr double least_pole_distance = 1e-12;
// The terms of the sum may be this much larger than its value at ω = 0, and must give that value to this share.
constexpr double most_cancellation = 1e6;
constexpr double agreement = 1e-7;

}  // namespace

ModalSensitivities::ModalSensitivities(const Problem& problem, const ClosedLoop& loop) {
  using linalg::product;
  const Matrix A = transition_of(loop);
  const Index n = A.rows();
  const Matrix K = loop.numerator.middle_rows(problem.states(), problem.inputs()).stack();
  const Matrix B = product(loop.noise, Matrix(push_taps(problem)[1]));
  const linalg::GeneralEigen eigen = linalg::general_eigen(A, true);
  poles_ = eigen.values;

  // V⁻¹ B as a real system of twice the size.
  const Matrix real = eigen.vectors.real();
  const Matrix imaginary = eigen.vectors.imag();
  Matrix V(2 * n, 2 * n);
  V << real, -imaginary, imaginary, real;
  Matrix driven = Matrix::Zero(2 * n, B.cols());
  driven.topRows(n) = B;
  linalg::solve_in_place(V, driven);
  const Matrix seen_real = product(K, real).transpose();
  const Matrix seen_imaginary = product(K, imaginary).transpose();
  residues_.resize(2 * n, B.cols());
  residues_ << seen_real.cwiseProduct(driven.topRows(n)) - seen_imaginary.cwiseProduct(driven.bottomRows(n)),
      seen_real.cwiseProduct(driven.bottomRows(n)) + seen_imaginary.cwiseProduct(driven.topRows(n));

  Matrix at_rest = Matrix::Identity(n, n) - A;
  Matrix settled = B;
  linalg::solve_in_place(at_rest, settled);
  const Eigen::ArrayXd direct = 1 + product(K, settled).diagonal().array();
  const Eigen::ArrayXd summed = at(linalg::Lanes::Zero()).row(0).real().transpose();
  const Vector reach = (1 - poles_.array().abs()).abs().inverse().replicate(2, 1);
  accurate_ = ((summed - direct).abs() <= agreement * (1 + direct.abs())).all() &&
              (residues_.cwiseAbs().transpose().lazyProduct(reach).array() < most_cancellation).all();
}

std::vector<double> ModalSensitivities::edges() const {
  if (!(poles_.cwiseAbs().maxCoeff() < 1 - least_pole_distance)) return {};
  std::vector<double> edges{0};
  while (edges.back() < std::numbers::pi) {
    const double nearest = std::sqrt((poles_.array() - std::polar(1.0, edges.back())).abs2().minCoeff());
    edges.push_back(std::min(edges.back() + share_of_distance * nearest, std::numbers::pi));
  }
  return edges;
}

Eigen::MatrixXcd ModalSensitivities::at(const linalg::Lanes& frequencies) const {
  const Index n = poles_.size();
  const linalg::Lanes cosines = frequencies.cos();
  const linalg::Lanes sines = frequencies.sin();
  Matrix terms(2 * lane_count, 2 * n);  // 1 / (z - p), as the real matrix that multiplies by it.
  for (Index k = 0; k < n; ++k) {
    const linalg::Lanes x = cosines - poles_[k].real();
    const linalg::Lanes y = sines - poles_[k].imag();
    const linalg::Lanes scale = (x.square() + y.square()).inverse();
    terms.col(k) << x * scale, -y * scale;
    terms.col(n + k) << y * scale, x * scale;
  }
  const Matrix sums = linalg::product(terms, residues_);
  Eigen::MatrixXcd values(lane_count, residues_.cols());
  values.real() = sums.topRows(lane_count).array() + 1;
  values.imag() = sums.bottomRows(lane_count);
  return values;
}

}  // namespace dualis
