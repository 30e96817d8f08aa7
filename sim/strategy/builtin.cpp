#include "sim/strategy/builtin.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "dualis/offline/guide.hpp"
#include "dualis/sim/scenario.hpp"
#include "dualis/support/error.hpp"
#include "sim/plant/parts.hpp"
#include "sim/scenario/course.hpp"
#include "sim/strategy/greedy.hpp"

namespace dualis::sim {
namespace {

// What a built-in strategy may know of its trial.
struct Trial {
  const Scenario& scenario;
  const Machine& machine;
  const Noise& noise;
  const Openings& openings;
};

// The `start` of a built-in strategy, whose type tells it from anyone else's.
struct Builtin {
  Player (*start)(const Trial& trial);

  Player operator()(const Scenario& scenario, const Noise& noise) const {
    return start({scenario, scenario.machine, noise, Openings()});
  }
};

const Model& true_plant(const Machine& machine, const char* strategy) {
  if (machine.linear) return *machine.linear;
  throw InputError(
      fmt::format("the strategy \"{}\" needs a linear model of the plant, with every state measured", strategy));
}

Decision lqr_on(const Model& model, const Situation& now) {
  auto law = lqr_controller(model, now.weights, now.options);
  if (!law) return {.message = "no feedback stabilises the model"};
  return {.controller = std::move(law)};
}

Player dual(const Trial& trial) { return {trial.openings.dual()}; }

Player nominal(const Trial& trial) { return {trial.openings.nominal()}; }

Player greedy(const Trial& trial) {
  if (trial.scenario.decimate > 1) throw InputError("the strategy \"greedy\" needs models at the plant's own period");
  return {greedy_policy(true_plant(trial.machine, "greedy"), trial.openings.nominal(), trial.openings.dual())};
}

Player certainty(const Trial& /*trial*/) {
  return {[](const Situation& now) { return lqr_on(now.model, now); }};
}

Player thompson(const Trial& trial) {
  return {[noise = trial.noise](const Situation& now) {
    return lqr_on(posterior_sample(now.model, noise, Purpose::strategy, now.step), now);
  }};
}

Player rough(const Trial& trial) { return {.first = aimed_at(rough_law(trial.scenario), target_of(trial.scenario))}; }

Player tuned(const Trial& /*trial*/) {
  throw InputError(R"(the strategy "tune" is for trials. For one run, use dualis tune, and give its controller)");
}

Player oracle(const Trial& trial) {
  Scenario scenario = trial.scenario;
  scenario.machine = trial.machine;
  Model centred = true_plant(trial.machine, "oracle");
  centred.offset.setZero();
  if (!scenario.weights) throw InputError("the strategy \"oracle\" needs a [cost] to design for");
  DesignOptions options = scenario.design;
  options.setpoint.clear();
  options.input_min = options.input_max = options.safe_input = {};
  auto law = lqr_controller(centred, *scenario.weights, options);
  if (!law) throw InputError("the strategy \"oracle\" has no controller: no feedback stabilises the plant");
  const rt::ControlLaw limits = limits_of(scenario);
  law->input_min = limits.input_min;
  law->input_max = limits.input_max;
  law->safe_input = limits.safe_input;
  rt::ControlLaw aimed = aimed_at(*std::move(law), target_of(scenario));
  if (const DesignOptions asked = design_options(scenario); governs(asked))
    aimed.guide = guide_for(centred, aimed, asked);
  return {.first = std::move(aimed)};
}

}  // namespace

const std::vector<Strategy>& builtin_strategies() {
  static const std::vector<Strategy> all{
      {"dual", Builtin{dual}},         {"nominal", Builtin{nominal}},
      {"greedy", Builtin{greedy}},     {"certainty", Builtin{certainty}},
      {"thompson", Builtin{thompson}}, {"oracle", Builtin{oracle}},
      {"rough", Builtin{rough}},       {.name = "tune", .start = Builtin{tuned}, .tunes = true},
  };
  return all;
}

Strategy find_strategy(const std::string& name, const std::vector<Strategy>& own) {
  std::vector<std::string> names;
  for (const auto* list : {&own, &builtin_strategies()}) {
    for (const Strategy& strategy : *list) {
      if (strategy.name == name) return strategy;
      names.push_back(strategy.name);
    }
  }
  throw InputError(fmt::format("there is no strategy \"{}\". Choose from {}", name, fmt::join(names, ", ")));
}

Player player_on(const Machine& machine, const Strategy& strategy, const Scenario& scenario, const Noise& noise,
                 const Openings& openings) {
  const auto* builtin = strategy.start.target<Builtin>();
  return builtin != nullptr ? builtin->start({scenario, machine, noise, openings}) : strategy.start(scenario, noise);
}

Strategy builtin_strategy(const std::string& name) { return find_strategy(name, {}); }

}  // namespace dualis::sim
