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
#include "offline/model/supported.hpp"
#include "offline/problem/request.hpp"
#include "rt/governor/guide.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// A move holds frequencies up to this multiple of the loop's crossover, in radians per step, and within these ends.
// Where every input has limits, they decide how fast the machine moves, and a soft loop need not hold it back.
constexpr double move_over_crossover = 5;
constexpr double highest_frequency = 0.4;
constexpr double lowest_frequency = 0.02;
constexpr double lowest_limited_frequency = 0.15;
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
    guide.reserve.push_back(std::max(deviations * noise.signals[static_cast<Index>(s)], least_reserve_share * scale));
  }
  for (Index j = 0; const double rate : guide.input_rate) {
    const double least = std::isfinite(rate) ? least_reserve_share * rate : 0;
    guide.rate_reserve.push_back(std::max(deviations * noise.changes[j++] / law.dt.value_or(1), least));
  }
}

// Model error matters to the inputs, whose limits a rig may tighten, and to the states that have limits.
void choose_doubts(const Model& model, rt::Guide& guide) {
  if (!model.region) return;
  guide.doubts = std::min(guide.states.size() + 1, rt::max_doubts);
  for (std::size_t s = 0; s < guide.signals(); ++s) {
    if (s >= model.states.size() || std::isfinite(guide.state_min[s]) || std::isfinite(guide.state_max[s])) {
      guide.doubted.push_back(s);
    }
  }
}

QuickMoves moves_for(const Model& model, const rt::ControlLaw& law, const Holdable& held, const LoopTimes& times,
                     Index most_steps, const Budget& budget) {
  Vector ranges = as_vector(law.input_max) - as_vector(law.input_min);
  const bool limited = ranges.allFinite() && ranges.minCoeff() > 0;
  if (!limited) ranges = signal_sizes(model).tail(ranges.size());
  const double frequency = std::clamp(move_over_crossover / static_cast<double>(std::max<Index>(times.answer, 1)),
                                      limited ? lowest_limited_frequency : lowest_frequency, highest_frequency);
  auto moves = quick_moves(model, held, ranges, frequency, most_steps, budget);
  if (!moves)
    throw InputError("no smooth move was found for the governor: the model's Riccati equation has no solution");
  return *std::move(moves);
}

}  // namespace

rt::Guide guide_for(const Model& given, const rt::ControlLaw& law, const DesignOptions& options, const Budget& budget) {
  const Model& fitted = supported(given);
  validate_governor(options, fitted);
  // A move is large beside friction, so the machine without it is the better guide, unless the loop needs its damping.
  const Model& moving =
      given.frictionless && loop_times(*given.frictionless, law).settles ? *given.frictionless : fitted;
  const Model model =
      with_plausible_integrators(moving, states_to_follow(moving, law, options), given.frictionless != nullptr);
  const Holdable held = states_to_follow(model, law, options);
  rt::Guide guide{.states = {held.states.begin(), held.states.end()},
                  .state_min = limits_by_state(options.state_min, model, -infinity),
                  .state_max = limits_by_state(options.state_max, model, infinity),
                  .input_rate = options.input_rate,
                  .steady = by_rows(held.directions.transpose())};
  guide.input_rate.resize(law.inputs.size(), infinity);
  const LoopTimes times = loop_times(fitted, law);
  guide.memory = static_cast<std::size_t>(1 + times.settling / load_memories);
  set_reserves(fitted, law, times, guide);
  choose_doubts(model, guide);

  const Index most_steps =
      std::min<Index>(rt::max_move_steps, most_move_numbers / static_cast<Index>(guide.states.size() * guide.tracks()));
  if (most_steps < fewest_move_steps) {
    throw InputError(
        fmt::format("a governor for {} states and {} inputs would be too large", law.states.size(), law.inputs.size()));
  }
  const QuickMoves quick = moves_for(model, law, held, times, most_steps, budget);
  Index steps = std::min(most_steps, model.region ? 2 * quick.lead + times.settling : 1);
  for (const Matrix& transient : quick.transients) steps = std::max(steps, transient.cols());
  guide.steps = static_cast<std::size_t>(steps);
  guide.lead = static_cast<std::size_t>(quick.lead);

  std::vector<Matrix> moves;
  for (Index h = 0; const Matrix& transient : quick.transients) {
    moves.emplace_back(held.directions.col(h++).replicate(1, steps)).leftCols(transient.cols()) += transient;
  }
  const std::vector<Matrix> doubts =
      model.region ? move_doubts(model, law, moves, guide.doubted, static_cast<Index>(guide.doubts), budget)
                   : std::vector(moves.size(), Matrix(0, steps));
  for (std::size_t h = 0; h < moves.size(); ++h) {
    Matrix tracks = Matrix::Zero(static_cast<Index>(guide.tracks()), steps);
    tracks.topLeftCorner(moves[h].rows(), quick.transients[h].cols()) = quick.transients[h];
    tracks.bottomRows(doubts[h].rows()) = doubts[h];
    std::ranges::copy(by_rows(tracks), std::back_inserter(guide.transient));
  }
  return guide;
}

rt::Guide guide_for(const Model& model, const rt::ControlLaw& law, const DesignOptions& options) {
  return guide_for(model, law, options, {});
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
    const auto [low, high, margin] = rt::bounds_of(law, s);
    const double rest = s < ny ? law.setpoint[s] : law.setpoint_input[s - ny];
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
