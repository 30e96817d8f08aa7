// The equilibria are the null space of [I - A(1), -B(1)]. A pivoted QR of its basis picks the measurements that span it
// best, each in its typical size.
#include "offline/problem/equilibria.hpp"

#include <algorithm>
#include <cmath>

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"
#include "offline/problem/problem.hpp"

namespace dualis {
namespace {

// A preferred measurement is chosen over one that moves up to this many times as far.
constexpr double preference = 100;
// A measurement that equilibria move by less than this share of its typical size cannot be held at will.
constexpr double least_holdable = 1e-4;

}  // namespace

Vector signal_sizes(const Model& model) {
  const Vector scale = regressor_scale(model);
  Vector typical(model.B.rows() + model.B.cols());
  typical << scale.head(model.B.rows()), scale.tail(model.B.cols());
  return typical;
}

Holdable holdable(const Model& model, const std::vector<std::size_t>& preferred) {
  const Layout layout = model.layout();
  const Vector typical = signal_sizes(model);
  const Matrix theta = coefficients(model);
  Matrix balance = Matrix::Identity(layout.ny, layout.ny + layout.nu);
  for (Index i = 0; i < layout.size(); ++i) balance.col(layout.entry(i).signal) -= theta.col(i);
  balance = typical.head(layout.ny).cwiseInverse().asDiagonal() * balance * typical.asDiagonal();
  const Matrix basis = linalg::pivoted_qr(balance.transpose()).Q.rightCols(layout.nu);

  Matrix weighted = basis.topRows(layout.ny).transpose();
  for (const std::size_t state : preferred) weighted.col(static_cast<Index>(state)) *= preference;
  const linalg::PivotedQr order = linalg::pivoted_qr(weighted);
  Holdable result;
  for (Index i = 0; i < std::min(layout.ny, layout.nu) && std::abs(order.R(i, i)) > least_holdable; ++i) {
    result.states.push_back(order.columns[i]);
  }
  std::ranges::sort(result.states);
  if (result.states.empty()) return result;
  const Matrix moves = linalg::product(basis, linalg::pseudo_inverse(basis(result.states, Eigen::indexing::all)));
  result.directions = typical.asDiagonal() * moves * typical(result.states).cwiseInverse().asDiagonal();
  result.directions(result.states, Eigen::indexing::all) = Matrix::Identity(moves.cols(), moves.cols());
  return result;
}

}  // namespace dualis
