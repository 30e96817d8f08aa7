// Write each of the s = min(size, terms) eigenvalues of E⁻¹ H as tan² φ. The angles have the joint density
//
//     ∏ w(φ_i) ∏ |sin² φ_i - sin² φ_j|,    w(φ) = sin^|size - terms| φ · cos^(degrees - size) φ.
//
// By de Bruijn's identity, the probability that all lie below t is proportional to the Pfaffian of
//
//     S(t) = ∫^t (F fᵀ - f Fᵀ) dφ,    F(φ) = ∫^φ f,
//
// bordered by F(t) if s is odd, where f is w times any basis of the polynomials in sin² φ of degree below s. Powers
// would lose all digits by s = 15, so f is made orthonormal. Everything is smooth in φ, so Gauss's rule converges fast.
#include "offline/statistics/largest_root.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "offline/linalg/linalg.hpp"
#include "offline/statistics/distributions.hpp"

namespace dualis::stats {
namespace {

constexpr Index panel_nodes = 12;

// Gauss-Legendre quadrature on [0, 1].
struct GaussRule {
  Vector nodes;
  Vector weights;
  Matrix remainder;  // Takes a function's values at the nodes to its integrals from each node to 1.
};

GaussRule make_gauss_rule() {
  Matrix jacobi = Matrix::Zero(panel_nodes, panel_nodes);
  for (Index k = 1; k < panel_nodes; ++k) {
    const auto n = static_cast<double>(k);
    jacobi(k, k - 1) = jacobi(k - 1, k) = n / std::sqrt(4 * n * n - 1);
  }
  const auto [roots, vectors] = linalg::symmetric_eigen(jacobi);
  Matrix powers(panel_nodes, panel_nodes);
  Matrix integrals(panel_nodes, panel_nodes);
  for (Index k = 0; k < panel_nodes; ++k) {
    const auto n = static_cast<double>(k);
    powers.row(k) = roots.array().pow(n);
    integrals.row(k) = (1 - roots.array().pow(n + 1)) / (2 * (n + 1));
  }
  return {(roots.array() + 1) / 2, vectors.row(0).cwiseAbs2(), linalg::solve(powers, integrals).transpose()};
}

const GaussRule& gauss_rule() {
  static const GaussRule rule = make_gauss_rule();
  return rule;
}

Vector nodes_between(double from, double to) { return from + (to - from) * gauss_rule().nodes.array(); }

// The functions f, orthonormal on a grid, and their three-term recurrence for use between its points.
class Basis {
 public:
  Basis(Index count, double sine_power, double cosine_power, const Vector& angles, const Vector& weights)
      : sine_power_(sine_power), cosine_power_(cosine_power), shifts_(count), norms_(count) {
    const Vector x = angles.array().sin().square();
    const Vector logs = log_weight(x, angles);
    log_scale_ = logs.maxCoeff();
    on_grid_.resize(angles.size(), count);
    for (Index k = 0; k < count; ++k) {
      auto f = on_grid_.col(k);
      f = k == 0 ? weight(logs) : unscaled(on_grid_, x, k);
      norms_(k) = std::sqrt(weights.dot(f.cwiseAbs2()));
      f /= norms_(k);
      shifts_(k) = weights.cwiseProduct(x).dot(f.cwiseAbs2());
    }
  }

  // A row for each angle, and a column for each function.
  [[nodiscard]] const Matrix& on_grid() const { return on_grid_; }

  [[nodiscard]] Matrix at(const Vector& angles) const {
    const Vector x = angles.array().sin().square();
    Matrix f(angles.size(), norms_.size());
    for (Index k = 0; k < f.cols(); ++k) {
      f.col(k) = (k == 0 ? weight(log_weight(x, angles)) : unscaled(f, x, k)) / norms_(k);
    }
    return f;
  }

 private:
  [[nodiscard]] Vector log_weight(const Vector& x, const Vector& angles) const {
    Vector logs(x.size());
    for (Index i = 0; i < x.size(); ++i) {
      const double log_cosine = x(i) < 0.5 ? std::log1p(-x(i)) / 2 : std::log(std::abs(std::cos(angles(i))));
      logs(i) = sine_power_ * std::log(x(i)) / 2 + cosine_power_ * log_cosine;
    }
    return logs;
  }

  [[nodiscard]] Vector weight(const Vector& logs) const {
    return logs.unaryExpr([this](double value) { return std::exp(value - log_scale_); });
  }

  [[nodiscard]] Vector unscaled(const Matrix& f, const Vector& x, Index k) const {
    Vector next = (x.array() - shifts_(k - 1)) * f.col(k - 1).array();
    if (k > 1) next -= norms_(k - 1) * f.col(k - 2);
    return next;
  }

  double sine_power_;
  double cosine_power_;
  double log_scale_ = 0;
  Vector shifts_;
  Vector norms_;
  Matrix on_grid_;
};

// S and F at some angle.
struct Integrals {
  Matrix S;
  Vector F;

  // Moves the angle down by `width`, given f at the Gauss nodes of that panel.
  [[nodiscard]] Integrals lowered(const Matrix& f, double width) const {
    const Matrix weighted = (width * gauss_rule().weights).asDiagonal() * f;
    const Matrix F_at_nodes = (-width * gauss_rule().remainder.lazyProduct(f)).rowwise() + F.transpose();
    const Matrix half = F_at_nodes.transpose().lazyProduct(weighted);
    return {S - half + half.transpose(), F - weighted.colwise().sum().transpose()};
  }

  [[nodiscard]] double log_pfaffian() const {
    const Index s = F.size();
    if (s % 2 == 0) return linalg::log_abs_determinant(S) / 2;
    Matrix bordered(s + 1, s + 1);
    bordered << S, F, -F.transpose(), 0;
    return linalg::log_abs_determinant(bordered) / 2;
  }
};

// The angles fill a known band, and stray from it by no more than a few times 1 / sqrt(terms + degrees).
std::pair<double, double> angle_range(Index size, Index terms, std::int64_t degrees) {
  const auto total = static_cast<double>(terms + degrees);
  const double a = std::asin(std::sqrt(static_cast<double>(size) / total));
  const double b = std::asin(std::sqrt(static_cast<double>(terms) / total));
  const double margin = 7 / std::sqrt(total);
  return {std::max(0.0, std::abs(a - b) - margin), std::min(std::numbers::pi / 2, a + b + margin)};
}

// The distribution of the largest angle, by quadrature on equal panels.
class LargestAngle {
 public:
  LargestAngle(Index size, Index terms, std::int64_t degrees)
      : panels_(5 + 2 * std::min(size, terms) / 3),
        range_(angle_range(size, terms, degrees)),
        width_((range_.second - range_.first) / static_cast<double>(panels_)),
        weights_((width_ * gauss_rule().weights).replicate(panels_, 1)),
        basis_(std::min(size, terms), static_cast<double>(std::abs(size - terms)), static_cast<double>(degrees - size),
               angles(), weights_) {
    // S is zero at the bottom, so one sweep down from zero at the top ends at minus its value there.
    const Index s = std::min(size, terms);
    top_ = {Matrix::Zero(s, s), basis_.on_grid().transpose().lazyProduct(weights_)};
    Integrals above = top_;
    for (Index i = panels_; i-- > 0;) above = through(above, i);
    top_.S = -above.S;
    log_total_ = top_.log_pfaffian();
  }

  [[nodiscard]] Index panels() const { return panels_; }
  [[nodiscard]] double width() const { return width_; }
  [[nodiscard]] const Integrals& top() const { return top_; }
  [[nodiscard]] double edge(Index panel) const { return range_.first + width_ * static_cast<double>(panel); }
  // From the integrals at a panel's upper edge, those at its lower edge,
  [[nodiscard]] Integrals through(const Integrals& above, Index panel) const {
    return above.lowered(basis_.on_grid().middleRows(panel * panel_nodes, panel_nodes), width_);
  }
  // and those at `depth` below the upper edge.
  [[nodiscard]] Integrals into(const Integrals& above, Index panel, double depth) const {
    return above.lowered(basis_.at(nodes_between(edge(panel + 1) - depth, edge(panel + 1))), depth);
  }
  // The probability that the largest angle lies above the point that the integrals have reached.
  [[nodiscard]] double tail(const Integrals& at) const {
    return std::max(0.0, -std::expm1(at.log_pfaffian() - log_total_));
  }

 private:
  [[nodiscard]] Vector angles() const {
    Vector all(panels_ * panel_nodes);
    for (Index i = 0; i < panels_; ++i) all.segment(i * panel_nodes, panel_nodes) = nodes_between(edge(i), edge(i + 1));
    return all;
  }

  Index panels_;
  std::pair<double, double> range_;
  double width_;
  Vector weights_;
  Basis basis_;
  Integrals top_;
  double log_total_ = 0;
};

}  // namespace

double largest_root_quantile(Index size, Index terms, std::int64_t degrees, double tail) {
  const LargestAngle angle(size, terms, degrees);
  // Positive below the quantile. The logarithm makes it nearly linear, and the small term keeps it finite.
  const auto excess = [&](const Integrals& at) { return std::log((angle.tail(at) / tail + 0.01) / 1.01); };
  Integrals above = angle.top();
  Index panel = angle.panels() - 1;
  for (; panel > 0; --panel) {
    Integrals below = angle.through(above, panel);
    if (excess(below) >= 0) break;
    above = std::move(below);
  }
  constexpr double angle_tolerance = 1e-8;  // Leaves the radius about seven digits.
  const double depth =
      find_root([&](double down) { return excess(angle.into(above, panel, down)); }, 0, angle.width(), angle_tolerance);
  return static_cast<double>(degrees) * std::pow(std::tan(angle.edge(panel + 1) - depth), 2);
}

double largest_root_tail(Index size, Index terms, std::int64_t degrees, double value) {
  // Below the mean of one diagonal entry the tail is above a third, and nothing is gained by knowing it.
  if (!(value > static_cast<double>(terms))) return 1;
  const double wanted = std::atan(std::sqrt(value / static_cast<double>(degrees)));
  if (wanted >= angle_range(size, terms, degrees).second) return 0;
  const LargestAngle angle(size, terms, degrees);
  Integrals above = angle.top();
  Index panel = angle.panels() - 1;
  for (; panel > 0 && angle.edge(panel) > wanted; --panel) above = angle.through(above, panel);
  const double tail = angle.tail(angle.into(above, panel, std::min(angle.width(), angle.edge(panel + 1) - wanted)));
  return tail < 1 ? tail : 1;
}

}  // namespace dualis::stats
