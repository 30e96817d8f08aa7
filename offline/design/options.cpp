#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "dualis/offline/design.hpp"
#include "dualis/support/error.hpp"
#include "offline/design/guide/guide.hpp"
#include "offline/model/checks.hpp"
#include "offline/model/knots.hpp"
#include "offline/problem/request.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

void validate_schedule(const DesignOptions& options) {
  if (!options.horizon) {
    if (options.explore || options.search_explore) throw InputError("explore needs a horizon: the steps to plan over");
    return;
  }
  if (*options.horizon < options.epochs) {
    throw InputError(
        fmt::format("horizon is {}, but must be at least {}: a step for each epoch", *options.horizon, options.epochs));
  }
  if (options.epochs == 1 && (options.explore || options.search_explore)) {
    throw InputError("explore needs at least 2 epochs: one to explore, and one to gain from it");
  }
  if (options.explore && options.search_explore) throw InputError("explore cannot be both given and searched");
  const std::int64_t longest = *options.horizon - options.epochs + 1;
  if (options.explore && *options.explore > longest) {
    throw InputError(
        fmt::format("explore is {}, but must be from 1 to {}, to leave each later epoch a step of the horizon of {}",
                    *options.explore, longest, *options.horizon));
  }
}

void validate_inputs(const DesignOptions& options, const Model& model) {
  for (const auto& [field, values] : {std::pair{"input_min", &options.input_min},
                                      {"input_max", &options.input_max},
                                      {"safe_input", &options.safe_input}}) {
    if (!values->empty() && values->size() != model.inputs.size()) {
      throw InputError(fmt::format(R"({} has {} values, but needs one for each input: "{}")", field, values->size(),
                                   fmt::join(model.inputs, "\", \"")));
    }
  }
  for (std::size_t i = 0; i < model.inputs.size(); ++i) {
    const double low = options.input_min.empty() ? -infinity : options.input_min[i];
    const double high = options.input_max.empty() ? infinity : options.input_max[i];
    if (!(low < high)) {
      throw InputError(fmt::format("the limits of \"{}\" are {} and {}, but input_min must be below input_max",
                                   model.inputs[i], low, high));
    }
    if (options.safe_input.empty()) continue;
    const double safe = options.safe_input[i];
    if (!std::isfinite(safe) || safe < low || safe > high) {
      throw InputError(fmt::format("safe_input of \"{}\" is {}, but must be finite and within the limits {} and {}",
                                   model.inputs[i], safe, low, high));
    }
  }
}

void validate_range(const DesignOptions& options, const Model& model) {
  const StateRange& range = options.range.value();
  const auto setpoint =
      by_state(options.setpoint, model, "setpoint")[static_cast<std::size_t>(ranged_state(range, model.states))];
  if (!setpoint || (setpoint >= range.min && setpoint <= range.max)) return;
  throw InputError(fmt::format(R"(the setpoint of "{}" is {}, which is outside its range of {} to {})", range.state,
                               setpoint.value_or(0), range.min, range.max));
}

}  // namespace

void validate(const DesignOptions& options, const Model& model) {
  checks::ranges(options);
  const Index states = model.A.cols() + std::ssize(options.integral);
  if (states > max_design_states || model.B.cols() > max_inputs) {
    throw InputError(fmt::format("the design would have {} states and {} inputs, but the limits are {} and {}", states,
                                 model.B.cols(), max_design_states, max_inputs));
  }
  validate_schedule(options);
  validate_inputs(options, model);
  validate_governor(options, model);
  if (options.range) validate_range(options, model);
  by_state(options.setpoint, model, "setpoint");
  by_state(options.integral, model, "integral");
  for (const auto& [state, weight] : options.integral) {
    if (!(weight > 0))
      throw InputError(fmt::format("the integral weight of \"{}\" is {}, but must be positive", state, weight));
  }
}

const char* name(Status status) {
  switch (status) {
    case Status::certified:
      return "certified";
    case Status::infeasible:
      return "infeasible";
    case Status::timed_out:
      return "timed_out";
    case Status::cancelled:
      return "cancelled";
    case Status::failed:
      break;
  }
  return "failed";
}

const char* name(Solver solver) { return Option::Word(&solver, &solver_words).present.data(); }

}  // namespace dualis
