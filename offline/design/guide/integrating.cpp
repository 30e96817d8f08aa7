// That the measurements may rest at y with no more input is the linear condition Θ c = y, where c has y at every lag.
// Under the posterior Θ c has the covariance (cᵀ G⁻¹ c) Σ, which gives the test. Conditioning on it moves Θ along G⁻¹
// c.
#include "offline/design/guide/integrating.hpp"

#include "offline/linalg/linalg.hpp"
#include "offline/problem/problem.hpp"

namespace dualis {
namespace {

// In standard deviations. Machines that integrate are common, so it takes clear evidence to rule that out.
constexpr double clear_evidence = 3;
// Sticking passes for a spring. Over the state's spread in the log, that takes up to the friction's force, or where
// that is not known, this share of an input's spread.
constexpr double sticking_share = 0.5;
// The condition then counts as known this many times better than the log knew it, in variance.
constexpr double condition_weight = 1e4;

}  // namespace

Model with_plausible_integrators(Model model, const Holdable& held, const std::vector<rt::Friction>& frictions,
                                 bool sticks) {
  if (!model.region) return model;
  const Layout layout = model.layout();
  const Vector shrink = regressor_scale(model).cwiseInverse();
  const Vector sizes = signal_sizes(model);
  const Matrix noise = linalg::definite_root(model.noise_covariance);
  Vector sticking = (sticks && frictions.empty() ? sticking_share : 0) * sizes.tail(layout.nu);
  for (const rt::Friction& friction : frictions) {
    sticking[static_cast<Index>(friction.input)] += friction.is_position ? std::abs(friction.force) : 0;
  }
  Matrix& gram = model.region->gram;
  for (Index h = 0; h < held.directions.cols(); ++h) {
    const Vector y = held.directions.col(h).head(layout.ny);
    Vector c = Vector::Zero(layout.size());
    c.head(layout.lags * layout.ny) = y.replicate(layout.lags, 1);
    const Matrix root = linalg::definite_root(shrink.asDiagonal() * gram * shrink.asDiagonal());
    const Vector white = linalg::solve_lower(root, shrink.cwiseProduct(c));
    const double variance = white.squaredNorm();
    const Vector drift = coefficients(model).lazyProduct(c) - y;
    const Vector spring = sizes[held.states[static_cast<std::size_t>(h)]] * held.directions.col(h).tail(layout.nu);
    const bool clear = linalg::solve_lower(noise, drift).squaredNorm() > clear_evidence * clear_evidence * variance;
    if (clear && !(spring.array().abs() < sticking.array()).all()) continue;
    const Vector along = shrink.asDiagonal() * linalg::solve_upper(root.transpose(), white) / variance;
    model.A -= drift.lazyProduct(along.head(model.A.cols()).transpose());
    model.B -= drift.lazyProduct(along.tail(layout.nu).transpose());
    gram += condition_weight / variance * c.lazyProduct(c.transpose());
  }
  return model;
}

}  // namespace dualis
