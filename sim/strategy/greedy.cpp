#include "sim/strategy/greedy.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "dualis/rt/controller.hpp"
#include "rt/guard/responses.hpp"
#include "sim/plant/linear.hpp"

namespace dualis::sim {

// An impulse at each step adds its response to all that follow, so step t of one response counts steps - t times.
EpochCost epoch_cost(const Model& plant, const Weights& weights, const rt::ControlLaw& law, std::int64_t steps) {
  const Index ny = plant.A.rows();
  const Index nu = plant.B.cols();
  rt::Controller controller(rt::linear_part(law));
  Model centred = plant;
  centred.offset.setZero();
  LinearPlant copy(centred, Vector::Zero(nu));

  EpochCost cost;
  Vector y(ny);
  Vector u(nu);
  for (Index source = 0; source < ny + nu; ++source) {
    Vector impulse = Vector::Unit(ny + nu, source);
    controller.reset();
    copy.reset(as_span(y.setZero()));
    // A restart takes the last input for the earlier ones too, so it is settled at rest first.
    controller.prepare(as_span(u.setZero()));
    for (std::int64_t t = 0; t < steps; ++t) {
      copy.measure(as_span(y));
      controller.act(as_span(y), as_span(u));
      u += impulse.tail(nu);
      controller.prepare(as_span(u));
      copy.advance(as_span(u), as_span(impulse).first(static_cast<std::size_t>(ny)));
      impulse.setZero();
      (source < ny ? cost.from_noise : cost.from_dither) +=
          static_cast<double>(steps - t) * (y.dot(weights.Q.lazyProduct(y)) + u.dot(weights.R.lazyProduct(u)));
    }
  }
  return cost;
}

Policy greedy_policy(const Model& plant, Policy nominal, Policy dual) {
  return [&plant, nominal = std::move(nominal), dual = std::move(dual)](const Situation& now) {
    Decision decision = nominal(now);
    const auto explore = now.schedule.next_after(0);
    if (now.step > 0 || !explore || !decision.controller) return decision;
    const Decision planned = dual(now);
    if (!planned.controller) return decision;
    const EpochCost own = epoch_cost(plant, now.weights, *decision.controller, *explore);
    const double variance =
        (epoch_cost(plant, now.weights, *planned.controller, *explore).from_noise - own.from_noise) / own.from_dither;
    if (variance > 0 && variance < 1e100) decision.dither.assign(plant.inputs.size(), std::sqrt(variance));
    return decision;
  };
}

}  // namespace dualis::sim
