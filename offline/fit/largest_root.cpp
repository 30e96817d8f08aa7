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
#include "offline/fit/largest_root.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "offline/fit/distributions.hpp"
#include "offline/linalg/linalg.hpp"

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

}  // namespace

double largest_root_quantile(Index size, Index terms, std::int64_t degrees, double tail) {
  const Index s = std::min(size, terms);
  const Index panels = 5 + 2 * s / 3;
  const auto [low, high] = angle_range(size, terms, degrees);
  const double width = (high - low) / static_cast<double>(panels);
  const auto edge = [&, low = low](Index panel) { return low + width * static_cast<double>(panel); };

  Vector angles(panels * panel_nodes);
  const Vector weights = (width * gauss_rule().weights).replicate(panels, 1);
  for (Index i = 0; i < panels; ++i) angles.segment(i * panel_nodes, panel_nodes) = nodes_between(edge(i), edge(i + 1));
  const Basis basis(s, static_cast<double>(std::abs(size - terms)), static_cast<double>(degrees - size), angles,
                    weights);
  const auto in_panel = [&](Index i) -> Matrix { return basis.on_grid().middleRows(i * panel_nodes, panel_nodes); };

  // S is zero at the bottom, so one sweep down from zero at the top ends at minus its value there.
  Integrals top{Matrix::Zero(s, s), basis.on_grid().transpose().lazyProduct(weights)};
  Integrals above = top;
  for (Index i = panels; i-- > 0;) above = above.lowered(in_panel(i), width);
  top.S = -above.S;

  // Positive below the quantile. The logarithm makes it nearly linear, and the small term keeps it finite.
  const double log_total = top.log_pfaffian();
  const auto excess = [&](const Integrals& at) {
    return std::log((std::max(0.0, -std::expm1(at.log_pfaffian() - log_total)) / tail + 0.01) / 1.01);
  };
  above = top;
  Index panel = panels - 1;
  for (; panel > 0; --panel) {
    Integrals below = above.lowered(in_panel(panel), width);
    if (excess(below) >= 0) break;
    above = std::move(below);
  }
  const double end = edge(panel + 1);
  const double depth =
      find_root([&](double down) { return excess(above.lowered(basis.at(nodes_between(end - down, end)), down)); }, 0,
                width, 1e-8);
  return static_cast<double>(degrees) * std::pow(std::tan(end - depth), 2);
}

}  // namespace dualis::stats
