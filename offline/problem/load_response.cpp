// A load is simulated with the real-time controller itself, for twice as long each time, until its effect has died away
// or has stopped changing.
#include "offline/problem/load_response.hpp"

#include <algorithm>

#include "offline/model/supported.hpp"
#include "offline/problem/problem.hpp"
#include "offline/problem/simulated_loop.hpp"

namespace dualis {
namespace {

// The first simulation has this many steps beyond twice the lags, within which a dead time lies.
constexpr Index first_steps = 256;
// None takes more products than this.
constexpr double most_load_products = 1e8;
constexpr Index most_load_steps = 1 << 18;
// An error has died away once the last half of the time adds less than this share to its integral. It has stopped
// changing once it moves by less than this share of its peak there.
constexpr double negligible_share = 0.01;

bool has_stopped_changing(const Vector& y) {
  const auto tail = y.tail(y.size() / 2);
  return tail.maxCoeff() - tail.minCoeff() <= negligible_share * y.lpNorm<Eigen::Infinity>();
}

}  // namespace

bool has_died_away(const Vector& y) { return y.tail(y.size() / 2).lpNorm<1>() <= negligible_share * y.lpNorm<1>(); }

Matrix load_response(const Model& model, const rt::ControlLaw& controller, Index input, Index steps) {
  return simulate_loop(model, controller, {.load = Vector::Unit(model.B.cols(), input)}, steps).topRows(model.B.rows());
}

// An unstable loop's response grows many times over from one half of the time to the next.
bool runs_away(const Matrix& response) {
  constexpr double clear_growth = 100;
  const Index half = response.cols() / 2;
  return !(response.rightCols(half).norm() <= clear_growth * response.leftCols(half).norm());
}

Matrix settled_response(const Model& model, const rt::ControlLaw& law, Index input) {
  const auto products = static_cast<double>(law.phi_x.size() + law.phi_u.size()) + static_cast<double>(model.A.size());
  for (Index steps = first_steps + 2 * static_cast<Index>(model.lags);; steps *= 2) {
    Matrix response = load_response(model, law, input, steps);
    bool settled = true;
    for (Index i = 0; i < response.rows(); ++i) {
      const bool integrated = std::ranges::count(law.integrators, static_cast<std::size_t>(i)) > 0;
      settled = settled && (integrated ? has_died_away(response.row(i)) : has_stopped_changing(response.row(i)));
    }
    const bool too_long = steps > most_load_steps || static_cast<double>(steps) * products > most_load_products;
    if (settled || too_long || runs_away(response)) return response;
  }
}

Index response_steps(const Model& model, const rt::ControlLaw& law) {
  constexpr double spanned_share = 0.9;
  const Vector typical = regressor_scale(model).head(model.B.rows());
  Index slowest = 0;
  for (Index j = 0; j < model.B.cols(); ++j) {
    Matrix errors = typical.cwiseInverse().asDiagonal() * settled_response(supported(model), law, j);
    if (law.integrators.empty()) {
      errors.colwise() -= Vector(errors.rightCols(1));
    } else {
      errors = errors(law.integrators, Eigen::indexing::all).eval();
    }
    const Vector shares = errors.cwiseAbs().colwise().sum() / errors.lpNorm<1>();
    Index steps = 0;
    for (double sum = 0; steps < shares.size() && sum < spanned_share;) sum += shares[steps++];
    slowest = std::max(slowest, steps);
  }
  return slowest;
}

}  // namespace dualis
