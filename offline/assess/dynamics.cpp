#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "offline/assess/checks.hpp"
#include "offline/fit/poles.hpp"
#include "offline/fit/responses.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::trust {
namespace {

using linalg::product;

// A log is far faster than its machine if every response takes this many steps to rise. Decimating leaves it these.
constexpr double slow_rise = 500;
constexpr double ample_rise = 50;
// A lag of `slow_rise` steps under white noise moves by this share of its variance in `ample_rise` steps.
constexpr double small_move = 0.2;
// Beyond this share of the log's length, a response is the model's guess.
constexpr double longest_seen_share = 1.0 / 3;
constexpr Index most_simulated_steps = 50'000;
// A response settles if its steady gain is this many standard errors.
constexpr double clear_gain = 4;

// The gain g solves (I - ΣA) g = Σb. An error Δ in the coefficients moves it by (I - ΣA)⁻¹ Δ z, where z holds the
// regressors at that equilibrium, and Δ z has the covariance (zᵀ G⁻¹ z) Σ.
void add_steady_gain(const Model& model, Dynamics& dynamics) {
  const Layout layout = model.layout();
  Matrix held = Matrix::Zero(layout.size(), layout.ny + layout.nu);
  for (Index i = 0; i < layout.size(); ++i) held(i, layout.entry(i).signal) = 1;
  const Matrix sums = product(coefficients(model), held);
  const Matrix identity = Matrix::Identity(layout.ny, layout.ny);
  const Matrix compliance = linalg::solve(identity - sums.leftCols(layout.ny), identity);
  dynamics.steady_gain = product(compliance, sums.rightCols(layout.nu));

  const Matrix z = product(held.leftCols(layout.ny), dynamics.steady_gain) + held.rightCols(layout.nu);
  const Matrix leverage = linalg::solve_lower(linalg::definite_root(model.region.value().gram), z).colwise().norm();
  const Vector noise = product(compliance, model.noise_covariance).cwiseProduct(compliance).rowwise().sum().cwiseSqrt();
  dynamics.steady_gain_error = product(noise, leverage);
}

// The fewest steps in which a response reaches 63% of its largest value. Where the machine integrates, or its steady
// gain is unclear, it is the response's rate that rises.
double quickest_rise(const Model& model, const Dynamics& dynamics, Index steps) {
  const Layout layout = model.layout();
  Index quickest = steps;
  for (Index j = 0; j < layout.nu; ++j) {
    const Matrix response = step_response(coefficients(model), layout, j, steps);
    for (Index i = 0; i < layout.ny; ++i) {
      Vector rising = response.row(i).tail(steps - 1);
      const bool settles = std::abs(dynamics.steady_gain(i, j)) > clear_gain * dynamics.steady_gain_error(i, j);
      if (!settles) rising -= response.row(i).head(steps - 1);
      const double level = (1 - std::exp(-1.0)) * rising.cwiseAbs().maxCoeff();
      Index t = 0;
      while (t + 1 < rising.size() && std::abs(rising[t]) < level) ++t;
      if (level > 0) quickest = std::min(quickest, t);
    }
  }
  return static_cast<double>(quickest);
}

// Whether every measurement has hardly moved after as many steps as a response may take. Sensor noise moves it as much
// in one step, so that part is taken off.
bool hardly_moves(const Excerpts& excerpts) {
  const auto y = excerpts.samples().topRows(excerpts.states());
  const auto moved = [&](Index steps) -> Vector {
    Vector squares = Vector::Zero(y.rows());
    double count = 0;
    for (Index t = 0; t < y.cols(); ++t) {
      if (excerpts.depth(t) < steps) continue;
      squares += (y.col(t) - y.col(t - steps)).cwiseAbs2();
      ++count;
    }
    return squares / count;
  };
  const Vector variance = (y.colwise() - y.rowwise().mean()).rowwise().squaredNorm() / static_cast<double>(y.cols());
  return ((moved(std::llround(ample_rise)) - moved(1)).array() < small_move * variance.array()).all();
}

void advise_decimating(const Excerpts& excerpts, std::complex<double> slowest, Assessment& assessment) {
  Model& model = assessment.model;
  const double longest_seen = longest_seen_share * static_cast<double>(model.region.value().samples);
  const double time_constant = 1 / std::abs(std::log(std::abs(slowest)));
  const double span = std::min({3 * time_constant, longest_seen, static_cast<double>(most_simulated_steps)});
  if (span < slow_rise || !hardly_moves(excerpts)) return;
  const double rise = quickest_rise(model, assessment.dynamics, std::llround(span));
  if (!(rise > slow_rise)) return;
  model.warnings.push_back(
      {Finding::fast_log,
       fmt::format("the machine takes about {:.0f} steps to respond, so the log is far faster than it, and "
                   "lags are spent on noise. Try --decimate {:.0f}, and run the controller at that slower rate",
                   rise, std::floor(rise / ample_rise) * assessment.log.decimate)});
}

}  // namespace

void check_dynamics(const Excerpts& excerpts, Assessment& assessment) {
  Dynamics& dynamics = assessment.dynamics;
  const std::vector<std::complex<double>> poles = dominant_poles(assessment.model);
  for (const std::complex<double> pole : poles) {
    if (std::abs(pole) >= 1) {
      dynamics.unstable_poles.push_back(pole);
    } else if (!dynamics.slowest_pole) {
      dynamics.slowest_pole = pole;
    }
  }
  add_steady_gain(assessment.model, dynamics);
  if (!poles.empty()) advise_decimating(excerpts, poles.front(), assessment);
}

}  // namespace dualis::trust
