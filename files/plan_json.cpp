#include "files/plan_json.hpp"

#include <limits>
#include <nlohmann/json.hpp>

namespace dualis::file {

Json grid_to_json(const std::vector<GridPoint>& grid) {
  Json list = Json::array();
  for (const GridPoint& point : grid) {
    list.push_back({{"lambda", point.lambda}, {"objective", point.objective ? Json(*point.objective) : Json()}});
  }
  return list;
}

Json plan_to_json(const Plan& plan) {
  Json object = {
      {"objective", plan.objective}, {"explore_steps", plan.explore_steps}, {"grid", grid_to_json(plan.grid)}};
  for (std::size_t i = 0; i < plan.steps.size(); ++i) {
    object["epochs"].push_back({{"steps", plan.steps[i]}, {"lambda", plan.lambdas[i]}});
  }
  return object;
}

Plan plan_from_json(const JsonField& object) {
  constexpr std::int64_t most_steps = std::numeric_limits<std::int64_t>::max() / 2;
  Plan plan{object.at("objective").number(), object.at("explore_steps").integer(1, most_steps), {}};
  for (const JsonField& point : object.at("grid").items()) {
    const auto objective = point.find("objective");
    plan.grid.push_back({point.at("lambda").number(), objective ? std::optional(objective->number()) : std::nullopt});
  }
  if (const auto epochs = object.find("epochs")) {
    for (const JsonField& epoch : epochs->items()) {
      plan.steps.push_back(epoch.at("steps").integer(1, most_steps));
      plan.lambdas.push_back(epoch.at("lambda").number());
    }
  }
  return plan;
}

}  // namespace dualis::file
