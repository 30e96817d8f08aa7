#include "live/account/start.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "dualis/offline/fit.hpp"
#include "dualis/offline/guide.hpp"
#include "dualis/offline/learner_state.hpp"
#include "dualis/offline/log.hpp"
#include "dualis/support/error.hpp"
#include "rt/control/checks.hpp"

namespace dualis::live {
namespace {

// `sign` is 1 for upper limits, and -1 for lower ones.
void tighten_limits(std::vector<StateValue>& limits, const std::vector<StateValue>& others, double sign) {
  for (const StateValue& other : others) {
    const auto own = std::ranges::find(limits, other.state, &StateValue::state);
    if (own == limits.end()) {
      limits.push_back(other);
    } else if (sign * other.value < sign * own->value) {
      own->value = other.value;
    }
  }
}

std::vector<std::string> unfollowed(const rt::ControlLaw& law, const std::optional<Reference>& reference) {
  std::vector<std::string> names = reference ? reference->states : std::vector<std::string>();
  for (const std::size_t state : law.guide ? law.guide->states : std::vector<std::size_t>()) {
    std::erase(names, law.states[state]);
  }
  return names;
}

}  // namespace

std::int64_t decimation_of(const rt::ControlLaw& law, std::optional<double> dt) {
  if (!law.dt || !dt) return 1;
  const double factor = std::round(*law.dt / *dt);
  const bool whole = factor > 1 && factor <= max_decimation && rt::same_period(*law.dt, factor * *dt);
  return whole ? static_cast<std::int64_t>(factor) : 1;
}

void require_fit(const ControllerFile& file, const std::vector<std::string>& states,
                 const std::vector<std::string>& inputs, std::optional<double> dt, std::int64_t stated) {
  const rt::ControlLaw& law = file.controller;
  const std::int64_t periods = decimation_of(law, dt);
  require_compatible(Estimator(states, inputs, periods > 1 ? law.dt : dt).shape(), law);
  if (periods == 1 || periods == stated || (file.model && file.model->decimate == periods)) return;
  throw InputError(fmt::format(
      "the controller's period is {0:g} s, which is {1} times the machine's {2:g} s. If its log was stamped in another "
      "unit than seconds, fit it again with --time-unit. If it is meant to hold each input for {1} periods, give "
      "--decimate {1}",
      law.dt.value_or(0), periods, dt.value_or(0)));
}

void read_disturbances(rt::ControlLaw& law, const std::vector<std::string>& reported) {
  if (law.compensation.level.empty()) law.disturbances = reported;
  if (law.disturbances == reported) return;
  throw InputError(fmt::format(R"(the controller feeds the disturbances "{}" forward, but the machine reports {})",
                               fmt::join(law.disturbances, "\", \""),
                               reported.empty() ? "none" : fmt::format(R"("{}")", fmt::join(reported, "\", \""))));
}

void follow_plan(const ControllerFile& file, Schedule& schedule) {
  if (schedule.next_after(0) || !file.plan) return;
  const std::vector<std::int64_t>& epochs = file.plan->steps;
  schedule.explore = file.plan->explore_steps;
  schedule.horizon =
      std::max(std::accumulate(epochs.begin(), epochs.end(), std::int64_t{0}), file.plan->explore_steps + 1);
  if (epochs.size() > 2) schedule.replan_every = epochs.back();
}

FirstController first_controller(const std::optional<ControllerFile>& given,
                                 const std::optional<std::filesystem::path>& state,
                                 const std::vector<std::string>& states, const std::vector<std::string>& inputs) {
  auto saved = saved_state(state);
  if (saved && (saved->states != states || saved->inputs != inputs)) {
    throw InputError(fmt::format(R"({}: this is the state of another machine, with "{}" and "{}")", state->string(),
                                 fmt::join(saved->states, "\", \""), fmt::join(saved->inputs, "\", \"")));
  }
  FirstController first{given, given ? fingerprint(given->controller) : ""};
  if (!saved || !saved->controller) return first;
  if (!given || saved->origin == first.origin) return {std::move(saved->controller), saved->origin};
  first.warnings.push_back(fmt::format(
      "the controller in {} is not known to come from the one that was named. So the named one runs, and only the "
      "state's data is used",
      state->string()));
  return first;
}

void require_redesigns(const Schedule& schedule, bool has_model, const char* source) {
  if (schedule.next_after(0) || (has_model && schedule.adapts())) return;
  throw InputError(fmt::format("to learn, the {}'s [schedule] needs explore or replan_every", source));
}

DesignOptions following(DesignOptions options, const std::optional<Reference>& reference) {
  if (reference) options.followed = reference->states;
  return options;
}

void require_in_range(const rt::ControlLaw& law, std::size_t state, double target) {
  if (!law.range || law.range->state != state || (target >= law.range->min && target <= law.range->max)) return;
  throw InputError(
      fmt::format(R"(the target {:g} for "{}" is outside the range of {:g} to {:g} that the controller is proved for)",
                  target, law.states[state], law.range->min, law.range->max));
}

std::vector<std::string> fit_governor(ControllerFile& file, const DesignOptions& asked,
                                      const std::optional<Reference>& reference) {
  rt::ControlLaw& law = file.controller;
  for (Index row = 0; reference && row < reference->values.rows(); ++row) {
    const auto state =
        std::ranges::find(law.states, reference->states[static_cast<std::size_t>(row)]) - law.states.begin();
    for (const double end : {reference->values.row(row).minCoeff(), reference->values.row(row).maxCoeff()}) {
      require_in_range(law, static_cast<std::size_t>(state), end);
    }
  }
  if (!governs(asked) && unfollowed(law, reference).empty()) return {};
  DesignOptions& options = file.options = following(file.options, reference);
  options.govern = true;
  if (law.range) options.followed.push_back(law.states[law.range->state]);
  tighten_limits(options.state_min, asked.state_min, -1);
  tighten_limits(options.state_max, asked.state_max, 1);
  if (options.input_rate.empty()) options.input_rate = asked.input_rate;
  for (std::size_t j = 0; j < std::min(options.input_rate.size(), asked.input_rate.size()); ++j) {
    options.input_rate[j] = std::min(options.input_rate[j], asked.input_rate[j]);
  }
  add_governor(file.model.value(), law, options);
  std::vector<std::string> warnings = guide_warnings(law);
  for (const std::string& state : unfollowed(law, reference)) {
    warnings.push_back(
        fmt::format(R"("{}" follows from the other states, so its reference is only compared with it)", state));
  }
  return warnings;
}

void fit_guard(ControllerFile& file, const DesignOptions& asked) {
  if (asked.rough) file.controller.rough = file.options.rough = asked.rough;
  file.options.no_guard = file.options.no_guard || asked.no_guard;
  if (file.options.no_guard) file.controller.guard.reset();
}

std::optional<std::string> uncovered(const rt::Coverage& coverage, std::size_t state, const std::string& name,
                                     double target) {
  if (coverage.low.empty() || (target >= coverage.low[state] && target <= coverage.high[state])) return std::nullopt;
  return fmt::format(
      R"(the target {:g} for "{}" is outside the {:.4g} to {:.4g} that the log covered. The certificate holds there only )"
      "if the machine is linear that far",
      target, name, coverage.low[state], coverage.high[state]);
}

std::vector<std::string> uncovered(const rt::ControlLaw& law, const std::optional<Reference>& reference) {
  std::vector<std::string> warnings;
  for (std::size_t i = 0; i < law.states.size(); ++i) {
    std::array ends{law.setpoint[i], law.setpoint[i]};
    for (Index row = 0; reference && row < reference->values.rows(); ++row) {
      if (reference->states[static_cast<std::size_t>(row)] != law.states[i]) continue;
      ends = {reference->values.row(row).minCoeff(), reference->values.row(row).maxCoeff()};
    }
    for (const double end : std::span(ends).first(ends[0] < ends[1] ? 2 : 1)) {
      if (auto warning = uncovered(law.coverage, i, law.states[i], end)) warnings.push_back(*std::move(warning));
    }
  }
  return warnings;
}

std::vector<std::string> setpoint_departures(const std::vector<StateValue>& asked, const rt::ControlLaw& law,
                                             const char* source) {
  constexpr double typing_tolerance = 1e-6;
  std::vector<std::string> warnings;
  for (const auto& [state, value] : asked) {
    const double own =
        law.setpoint[static_cast<std::size_t>(std::ranges::find(law.states, state) - law.states.begin())];
    if (std::abs(own - value) <= typing_tolerance * std::abs(value)) continue;
    warnings.push_back(
        fmt::format(R"(the controller holds "{}" at {}, and not at the {}'s {})", state, own, source, value));
  }
  return warnings;
}

}  // namespace dualis::live
