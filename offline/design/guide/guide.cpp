#include "dualis/offline/guide.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "dualis/support/error.hpp"
#include "offline/design/guide/guide.hpp"
#include "offline/design/guide/integrating.hpp"
#include "offline/design/guide/quick_move.hpp"
#include "offline/design/guide/reserves.hpp"
#include "offline/fit/poles.hpp"
#include "offline/model/supported.hpp"
#include "offline/problem/request.hpp"
#include "rt/control/range.hpp"
#include "rt/governor/guide.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// A move holds frequencies up to this multiple of the loop's crossover, in radians per step, and within these ends. It
// is then about as quick as the loop's own answer. The core slows it where the inputs' limits call for that.
constexpr double move_over_crossover = 12;
constexpr double highest_frequency = 1.5;
constexpr double lowest_frequency = 0.02;
// The clamp keeps an input's limits, so its reserve costs only time. A drive that reverses can afford this share of its
// range, since the plain loop overshoots a long move, and an unstable machine needs as much to recover with. A heater
// or a valve at its limit is as quick as can be, so that keeps only the second share of the way to its nearer limit.
constexpr double drive_reserve = 0.1;
constexpr double process_reserve = 0.04;
// It counts as unstable if a deviation grows by this factor in the time that its loop takes to settle.
constexpr double unstable_growth = 10;
// Even with no noise, this share of a range is reserved, which covers the rounding and the cut end of a move.
constexpr double least_reserve_share = 0.002;
// A load is averaged over this part of the time that the loop takes to settle.
constexpr Index load_memories = 4;
// A guide's moves have no more numbers than this, nor fewer steps.
constexpr Index most_move_numbers = 1 << 20;
constexpr Index fewest_move_steps = 256;

std::vector<double> limits_by_state(const std::vector<StateValue>& named, const Model& model, double open) {
  std::vector<double> limits(model.states.size(), open);
  for (const auto& [state, value] : named) {
    limits.at(static_cast<std::size_t>(std::ranges::find(model.states, state) - model.states.begin())) = value;
  }
  return limits;
}

// A reference's states come first, then the integrated ones, and then those that the setpoint names.
Holdable states_to_follow(const Model& model, const rt::ControlLaw& law, const DesignOptions& options) {
  std::vector<std::size_t> preferred = options.followed.empty() ? law.integrators : std::vector<std::size_t>();
  const bool by_setpoint = options.followed.empty() && law.integrators.empty();
  for (std::size_t i = 0; i < law.states.size(); ++i) {
    const bool named = by_setpoint && std::ranges::count(options.setpoint, law.states[i], &StateValue::state) > 0;
    if (named || std::ranges::count(options.followed, law.states[i]) > 0) preferred.push_back(i);
  }
  Holdable held = holdable(model, preferred);
  if (held.states.empty()) {
    throw InputError("the inputs can hold no state away from its setpoint, so there is no reference to govern");
  }
  std::vector<std::string> names;
  names.reserve(held.states.size());
  for (const Index state : held.states) names.push_back(law.states[static_cast<std::size_t>(state)]);
  if (options.followed.empty() || std::ranges::find_first_of(names, options.followed) != names.end()) return held;
  throw InputError(fmt::format(R"(the inputs cannot hold "{}" at will, so it can take no target. Give one for "{}")",
                               fmt::join(options.followed, "\", \""), fmt::join(names, "\", \"")));
}

// The range of a signal, or if a side is open, what its limit and its setpoint suggest.
double scale_of(double min, double max, double setpoint, double typical) {
  if (std::isfinite(max - min)) return max - min;
  const double limit = std::isfinite(min) ? min : max;
  if (!std::isfinite(limit)) return 0;
  return limit == setpoint ? typical : std::abs(limit - setpoint);
}

// A typed model that states no noise has a unit covariance, which says nothing of the machine.
void set_reserves(const Model& model, const rt::ControlLaw& law, const LoopTimes& times, rt::Guide& guide) {
  const std::size_t ny = law.states.size();
  const Vector typical = signal_sizes(model);
  const LoopNoise noise = loop_noise(model, law, times);
  const double deviations = model.region || !model.noise_covariance.isIdentity(0) ? reserved_deviations : 0;
  for (std::size_t s = 0; s < ny + law.inputs.size(); ++s) {
    const double size = typical[static_cast<Index>(s)];
    const double scale = s < ny
                             ? scale_of(guide.state_min[s], guide.state_max[s], law.setpoint[s], size)
                             : scale_of(law.input_min[s - ny], law.input_max[s - ny], law.setpoint_input[s - ny], size);
    double reserve = deviations * noise.signals[static_cast<Index>(s)];
    if (s >= ny) {
      const double min = law.input_min[s - ny], max = law.input_max[s - ny], rest = law.setpoint_input[s - ny];
      const double most =
          min < 0 && max > 0 ? drive_reserve * scale : process_reserve * std::min(max - rest, rest - min);
      reserve = guide.keeps_reserve ? drive_reserve * scale : std::min(reserve, most);
    }
    guide.reserve.push_back(std::max(reserve, least_reserve_share * scale));
  }
  for (Index j = 0; const double rate : guide.input_rate) {
    const double least = std::isfinite(rate) ? least_reserve_share * rate : 0;
    guide.rate_reserve.push_back(std::max(deviations * noise.changes[j++] / law.dt.value_or(1), least));
  }
}

std::vector<Matrix> moves_for(const Model& model, const rt::ControlLaw& law, const Holdable& held,
                              const LoopTimes& times, Index most_steps, const Budget& budget) {
  Vector ranges = as_vector(law.input_max) - as_vector(law.input_min);
  if (!ranges.allFinite() || ranges.minCoeff() <= 0) ranges = signal_sizes(model).tail(ranges.size());
  const double frequency = std::clamp(move_over_crossover / static_cast<double>(std::max<Index>(times.answer, 1)),
                                      lowest_frequency, highest_frequency);
  auto moves = quick_moves(model, held, ranges, frequency, most_steps, budget);
  if (!moves)
    throw InputError("no smooth move was found for the governor: the model's Riccati equation has no solution");
  return *std::move(moves);
}

// A linear fit takes some of the Coulomb friction for damping, which a fast move would then ask for in vain. What a
// move of the only measurement takes of its input, beyond holding it, adds up to the input for a unit of speed.
void set_damping(const rt::Friction& friction, const Holdable& held, Matrix& move) {
  const Index input = 1 + static_cast<Index>(friction.input), last = move.cols() - 1;
  const double surplus = (move.row(input) - held.directions(input, 0) * move.row(0)).sum() - friction.viscous.value();
  move.row(input).head(last) -= surplus * (move.row(0).tail(last) - move.row(0).head(last));
}

// The same moves, with zeros after their ends.
std::vector<double> lengthened(const rt::Guide& guide, std::size_t steps) {
  Matrix rows = Eigen::Map<const Matrix>(guide.transient.data(), static_cast<Index>(guide.steps),
                                         static_cast<Index>(guide.transient.size() / guide.steps));
  rows.conservativeResizeLike(Matrix::Zero(static_cast<Index>(steps), rows.cols()));
  return by_rows(rows.transpose());
}

rt::Guide guide_for(const Model& given, const rt::ControlLaw& law, const DesignOptions& options, const Budget& budget) {
  const Model& fitted = supported(given);
  validate_governor(options, fitted);
  // A move is large beside friction, so the machine without it is the better guide, unless the loop needs its damping.
  const Model& moving =
      given.frictionless && loop_times(*given.frictionless, law).settles ? *given.frictionless : fitted;
  const Model model = with_plausible_integrators(moving, states_to_follow(moving, law, options), law.friction,
                                                 given.frictionless || given.shows(Finding::friction));
  const Holdable held = states_to_follow(model, law, options);
  const LoopTimes times = loop_times(fitted, law);
  const double growth = std::pow(std::abs(trust::dominant_poles(model).front()), static_cast<double>(times.settling));
  rt::Guide guide{.states = {held.states.begin(), held.states.end()},
                  .state_min = limits_by_state(options.state_min, model, -infinity),
                  .state_max = limits_by_state(options.state_max, model, infinity),
                  .input_rate = options.input_rate,
                  .keeps_reserve = growth > unstable_growth,
                  .doubt = fitted.region ? rt::fitted_doubt : 0,
                  .memory = static_cast<std::size_t>(1 + times.settling / load_memories),
                  .steady = by_rows(held.directions.transpose())};
  guide.input_rate.resize(law.inputs.size(), infinity);
  set_reserves(fitted, law, times, guide);

  const Index most_steps = std::min<Index>(
      rt::max_move_steps, most_move_numbers / static_cast<Index>(guide.states.size() * guide.signals()));
  if (most_steps < fewest_move_steps) {
    throw InputError(
        fmt::format("a governor for {} states and {} inputs would be too large", law.states.size(), law.inputs.size()));
  }
  std::vector<Matrix> moves = moves_for(model, law, held, times, most_steps, budget);
  if (!law.friction.empty() && law.friction.front().viscous) set_damping(law.friction.front(), held, moves.front());
  for (const Matrix& move : moves) guide.steps = std::max(guide.steps, static_cast<std::size_t>(move.cols()));
  for (Matrix& move : moves) {
    move.conservativeResizeLike(Matrix::Zero(move.rows(), static_cast<Index>(guide.steps)));
    std::ranges::copy(by_rows(move), std::back_inserter(guide.transient));
  }
  return guide;
}

}  // namespace

rt::Guide guide_for(const Model& model, const rt::ControlLaw& law, const DesignOptions& options) {
  return guide_for(model, law, options, {});
}

// The knots share the most cautious of their reserves. Where one law holds them all, their moves would differ more by
// chance than by the machine, so they share one.
void add_governor(const Model& model, rt::ControlLaw& law, const DesignOptions& options, const Budget& budget) {
  law.guide.reset();
  rt::Guide guide = guide_for(model, law, options, budget);
  std::vector<rt::Guide> guides;
  DesignOptions same = options;
  same.followed.clear();
  for (const std::size_t state : guide.states) same.followed.push_back(law.states[state]);
  for (std::size_t k = 0; law.range && k < law.range->knots.size(); ++k) {
    const bool has_own = law.range->is_scheduled() && model.knots.size() == law.range->knots.size();
    guides.push_back(has_own ? guide_for(model.knots[k], rt::at_knot(law, k), same, budget) : guide);
    if (guides.back().states != guide.states)
      throw InputError("the inputs cannot hold the same states all over the range");
  }
  std::size_t steps = guide.steps;
  for (const rt::Guide& there : guides) {
    steps = std::max(steps, there.steps);
    guide.keeps_reserve = guide.keeps_reserve || there.keeps_reserve;
    guide.reserve = by_rows(Vector(as_vector(guide.reserve).cwiseMax(as_vector(there.reserve))));
  }
  for (std::size_t k = 0; const rt::Guide& there : guides) {
    rt::Knot& knot = law.range.value().knots[k++];
    knot.steady = there.steady;
    knot.transient = lengthened(there, steps);
  }
  guide.transient = lengthened(guide, steps);
  guide.steps = steps;
  law.guide = std::move(guide);
}

void add_governor(const Model& model, rt::ControlLaw& law, const DesignOptions& options) {
  add_governor(model, law, options, {});
}

void validate_governor(const DesignOptions& options, const Model& model) {
  for (auto [field, named] : {std::pair{"state_min", options.state_min}, {"state_max", options.state_max}}) {
    for (StateValue& limit : named) limit.value = std::isinf(limit.value) ? 0 : limit.value;
    by_state(named, model, field);
  }
  const std::vector<double> min = limits_by_state(options.state_min, model, -infinity);
  const std::vector<double> max = limits_by_state(options.state_max, model, infinity);
  const auto setpoint = by_state(options.setpoint, model, "setpoint");
  for (std::size_t i = 0; i < min.size(); ++i) {
    if (!(min[i] < max[i])) {
      throw InputError(fmt::format(R"(the limits of "{}" are {} and {}, but state_min must be below state_max)",
                                   model.states[i], min[i], max[i]));
    }
    if (!setpoint[i] || (setpoint[i] >= min[i] && setpoint[i] <= max[i])) continue;
    throw InputError(fmt::format(R"(the setpoint of "{}" is {}, which is outside its limits of {} to {})",
                                 model.states[i], setpoint[i].value_or(0), min[i], max[i]));
  }
  if (!options.input_rate.empty() && options.input_rate.size() != model.inputs.size()) {
    throw InputError(fmt::format(R"(input_rate has {} values, but needs one for each input: "{}")",
                                 options.input_rate.size(), fmt::join(model.inputs, "\", \"")));
  }
  for (std::size_t j = 0; j < options.input_rate.size(); ++j) {
    if (options.input_rate[j] > 0) continue;
    throw InputError(
        fmt::format(R"(input_rate of "{}" is {}, but must be positive)", model.inputs[j], options.input_rate[j]));
  }
}

void keep_governor(const rt::ControlLaw& law, DesignOptions& options) {
  if (!law.guide) return;
  const auto keep = [&](const std::vector<double>& limits, std::vector<StateValue>& named) {
    for (std::size_t i = 0; i < limits.size(); ++i) {
      const bool given = std::ranges::count(named, law.states[i], &StateValue::state) > 0;
      if (std::isfinite(limits[i]) && !given) named.push_back({law.states[i], limits[i]});
    }
  };
  keep(law.guide->state_min, options.state_min);
  keep(law.guide->state_max, options.state_max);
  if (options.input_rate.empty()) options.input_rate = law.guide->input_rate;
  if (!options.followed.empty()) return;
  for (const std::size_t state : law.guide->states) options.followed.push_back(law.states[state]);
}

std::vector<StateValue> reserves_of(const rt::ControlLaw& law) {
  if (!law.guide) return {};
  const std::size_t ny = law.states.size();
  std::vector<StateValue> reserves;
  for (std::size_t s = 0; s < law.guide->signals(); ++s) {
    const auto [low, high, margin] = rt::bounds_of(law, s);
    if (std::isinf(low) && std::isinf(high)) continue;
    reserves.push_back({s < ny ? law.states[s] : law.inputs[s - ny], law.guide->reserve[s]});
  }
  return reserves;
}

std::vector<std::string> guide_warnings(const rt::ControlLaw& law) {
  if (!law.guide) return {};
  const rt::Guide& guide = *law.guide;
  const std::size_t ny = law.states.size();
  std::vector<std::string> warnings;
  for (std::size_t s = 0; s < guide.signals(); ++s) {
    const std::string& name = s < ny ? law.states[s] : law.inputs[s - ny];
    const auto [low, high, inside] = rt::bounds_of(law, s);
    const double rest = s < ny ? law.setpoint[s] : law.setpoint_input[s - ny], margin = s < ny ? inside : 0;
    if (high - low < 2 * guide.reserve[s]) {
      warnings.push_back(fmt::format(
          R"(the noise alone takes "{}" over much of the room between its limits, so the governor cannot keep it within them)",
          name));
    } else if (rest < low + margin || rest > high - margin) {
      warnings.push_back(fmt::format(
          R"(the setpoint needs "{}" at {:.6g}, but the governor holds it only from {:.6g} to {:.6g}, so it may stop short)",
          name, rest, low + margin, high - margin));
    }
    if (s < ny || !(2 * guide.rate_reserve[s - ny] > guide.input_rate[s - ny])) continue;
    warnings.push_back(fmt::format(
        R"(the noise alone changes "{}" at rates up to {:.3g}, so it will break its input_rate. Weigh that input more)",
        name, guide.rate_reserve[s - ny]));
  }
  return warnings;
}

}  // namespace dualis
