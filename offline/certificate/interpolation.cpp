// The tables with which the certificate turns 16 values into a polynomial, its Bernstein coefficients and a bound on
// its error (docs/method.md, "The certificate").
#include "offline/certificate/interpolation.hpp"

#include <boost/math/quadrature/gauss.hpp>
#include <vector>

namespace dualis {
namespace {

using linalg::lane_count;

// The Bernstein coefficients of the Lagrange polynomial of one node, built up a linear factor at a time.
Vector lagrange_in_bernstein(const linalg::Lanes& nodes, Index own) {
  std::vector<long double> coefficients{1};
  for (Index other = 0; other < lane_count; ++other) {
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
  return Eigen::Map<Eigen::Matrix<long double, lane_count, 1>>(coefficients.data()).cast<double>();
}

// Hermite's contour integral for the remainder. The node polynomial Π(t - node) is largest on the interval at t = 1,
// and since the nodes come in pairs it is least on the circle at t = radius.
Interpolation::Error error_within(const linalg::Lanes& nodes, double radius) {
  return {radius, (1 - nodes).prod() / (radius - nodes).prod() * radius / (radius - 1)};
}

Interpolation tabulate() {
  using Rule = boost::math::quadrature::gauss<double, lane_count>;
  Interpolation table;
  for (Index i = 0; i < lane_count / 2; ++i) {
    const auto at = static_cast<std::size_t>(i);
    table.nodes[lane_count / 2 + i] = Rule::abscissa()[at];
    table.nodes[lane_count / 2 - 1 - i] = -Rule::abscissa()[at];
    table.weights[lane_count / 2 + i] = table.weights[lane_count / 2 - 1 - i] = Rule::weights()[at];
  }
  table.errors = {error_within(table.nodes, 2), error_within(table.nodes, 4), error_within(table.nodes, 8)};
  table.to_bernstein.resize(lane_count, lane_count);
  for (Index node = 0; node < lane_count; ++node)
    table.to_bernstein.col(node) = lagrange_in_bernstein(table.nodes, node);

  table.left_half.setZero(lane_count, lane_count);
  table.left_half(0, 0) = 1;
  for (Index row = 1; row < lane_count; ++row) {  // De Casteljau's averages.
    table.left_half.row(row) = 0.5 * table.left_half.row(row - 1);
    table.left_half.row(row).tail(lane_count - 1) += 0.5 * table.left_half.row(row - 1).head(lane_count - 1);
  }
  table.right_half = table.left_half.reverse();

  // Second differences of the coefficients, times d (d - 1) for the degree d, over the squared length of [-1, 1].
  const auto rows = [&](Index first) { return table.to_bernstein.middleRows(first, lane_count - 2); };
  table.to_curvature.setZero(lane_count, lane_count);
  table.to_curvature.topRows(lane_count - 2) =
      (lane_count - 1) * (lane_count - 2) / 4.0 * (rows(0) - 2 * rows(1) + rows(2));
  return table;
}

}  // namespace

const Interpolation& interpolation() {
  static const Interpolation table = tabulate();
  return table;
}

}  // namespace dualis
