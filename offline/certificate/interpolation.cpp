#include "offline/certificate/interpolation.hpp"

#include <boost/math/quadrature/gauss.hpp>
#include <vector>

namespace dualis {
namespace {

using linalg::kLanes;

// The Bernstein coefficients of the Lagrange polynomial of one node, built up a linear factor at a time.
Vector lagrange_in_bernstein(const linalg::Lanes& nodes, Index own) {
  std::vector<long double> coefficients{1};
  for (Index other = 0; other < kLanes; ++other) {
    if (other == own) continue;
    const long double gap = static_cast<long double>(nodes[own]) - nodes[other];
    const long double at_start = (-1.0L - nodes[other]) / gap;
    const long double at_end = (1.0L - nodes[other]) / gap;
    const std::size_t degree = coefficients.size();
    coefficients.push_back(0);
    for (std::size_t k = degree + 1; k-- > 0;) {
      const long double share = static_cast<long double>(k) / static_cast<long double>(degree);
      coefficients[k] = (1 - share) * at_start * coefficients[k] + (k > 0 ? share * at_end * coefficients[k - 1] : 0);
    }
  }
  return Eigen::Map<Eigen::Matrix<long double, kLanes, 1>>(coefficients.data()).cast<double>();
}

Interpolation tabulate() {
  using Rule = boost::math::quadrature::gauss<double, kLanes>;
  Interpolation table;
  for (Index i = 0; i < kLanes / 2; ++i) {
    const auto at = static_cast<std::size_t>(i);
    table.nodes[kLanes / 2 + i] = Rule::abscissa()[at];
    table.nodes[kLanes / 2 - 1 - i] = -Rule::abscissa()[at];
    table.weights[kLanes / 2 + i] = table.weights[kLanes / 2 - 1 - i] = Rule::weights()[at];
  }
  table.to_bernstein.resize(kLanes, kLanes);
  for (Index node = 0; node < kLanes; ++node) table.to_bernstein.col(node) = lagrange_in_bernstein(table.nodes, node);

  table.left_half.setZero(kLanes, kLanes);
  table.left_half(0, 0) = 1;
  for (Index row = 1; row < kLanes; ++row) {  // De Casteljau's averages.
    table.left_half.row(row) = 0.5 * table.left_half.row(row - 1);
    table.left_half.row(row).tail(kLanes - 1) += 0.5 * table.left_half.row(row - 1).head(kLanes - 1);
  }
  table.right_half = table.left_half.reverse();

  // Second differences of the coefficients, times d (d - 1) for the degree d, over the squared length of [-1, 1].
  const auto rows = [&](Index first) { return table.to_bernstein.middleRows(first, kLanes - 2); };
  table.to_curvature.setZero(kLanes, kLanes);
  table.to_curvature.topRows(kLanes - 2) = (kLanes - 1) * (kLanes - 2) / 4.0 * (rows(0) - 2 * rows(1) + rows(2));
  return table;
}

}  // namespace

// Hermite's contour integral for the remainder. The node polynomial Π(t - node) is largest on the interval at t = 1,
// and since the nodes come in pairs it is least on the circle at t = radius.
double Interpolation::error(double radius) const {
  return (1 - nodes).prod() / (radius - nodes).prod() * radius / (radius - 1);
}

const Interpolation& interpolation() {
  static const Interpolation table = tabulate();
  return table;
}

}  // namespace dualis
