#include <fmt/format.h>
#include <fmt/ranges.h>

#include "dualis/offline/guide.hpp"
#include "dualis/rt/error.hpp"
#include "dualis/sim/scenario.hpp"
#include "sim/plant/parts.hpp"
#include "sim/scenario/course.hpp"
#include "sim/strategy/greedy.hpp"
#include "sim/strategy/lookup.hpp"

namespace dualis::sim {
namespace {

const Model& true_plant(const Scenario& scenario, const char* strategy) {
  if (scenario.machine.linear) return *scenario.machine.linear;
  throw InputError(
      fmt::format("the strategy \"{}\" needs a linear model of the plant, with every state measured", strategy));
}

Decision lqr_on(const Model& model, const Situation& now) {
  auto law = lqr_controller(model, now.weights, now.options);
  if (!law) return {.message = "no feedback stabilises the model"};
  return {.controller = std::move(law)};
}

Player thompson(const Scenario& /*scenario*/, const Noise& noise) {
  return {[noise](const Situation& now) {
    return lqr_on(posterior_sample(now.model, noise, Purpose::strategy, now.step), now);
  }};
}

Player greedy(const Scenario& scenario, const Noise& /*noise*/) {
  if (scenario.decimate > 1) throw InputError("the strategy \"greedy\" needs models at the plant's own period");
  return {greedy_policy(true_plant(scenario, "greedy"))};
}

Player oracle(const Scenario& scenario, const Noise& /*noise*/) {
  Model centred = true_plant(scenario, "oracle");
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
  using Given = const Scenario&;
  static const std::vector<Strategy> all{
      {"dual", [](Given, Noise) { return Player{dual_policy()}; }},
      {"nominal", [](Given, Noise) { return Player{nominal_policy()}; }},
      {"greedy", greedy},
      {"certainty", [](Given, Noise) { return Player{[](const Situation& now) { return lqr_on(now.model, now); }}; }},
      {"thompson", thompson},
      {"oracle", oracle},
      {"rough",
       [](Given scenario, Noise) { return Player{.first = aimed_at(rough_law(scenario), target_of(scenario))}; }},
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

Strategy builtin_strategy(const std::string& name) { return find_strategy(name, {}); }

}  // namespace dualis::sim
