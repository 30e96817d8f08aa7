#include "rt/file/guide_json.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <utility>

#include "rt/file/json_arrays.hpp"
#include "rt/governor/guide.hpp"
#include "support/numbers.hpp"

namespace dualis::rt {
namespace {

// A file of version 2 has tracks of model error after those of the signals, and zeros where only those go on.
void drop_error_tracks(std::size_t tracks, Guide& guide) {
  const std::vector<double> all = std::exchange(guide.transient, {});
  const std::size_t steps = std::exchange(guide.steps, 1);
  for (std::size_t k = 0; k < all.size(); ++k) {
    if (k / steps % tracks < guide.signals() && all[k] != 0) guide.steps = std::max(guide.steps, k % steps + 1);
  }
  for (std::size_t k = 0; k < all.size(); ++k) {
    if (k / steps % tracks < guide.signals() && k % steps < guide.steps) guide.transient.push_back(all[k]);
  }
}

}  // namespace

Guide guide_from_json(const file::JsonField& object, const ControlLaw& law) {
  const std::size_t ny = law.states.size();
  const std::size_t nu = law.inputs.size();
  const auto count = [&](const char* key, std::size_t most) {
    return static_cast<std::size_t>(object.at(key).integer(0, static_cast<std::int64_t>(most)));
  };
  Guide guide{.states = indices_in(object.at("states"), law.states, "state"),
              .state_min = object.at("state_min").numbers(ny, -infinity),
              .state_max = object.at("state_max").numbers(ny, infinity),
              .input_rate = object.at("input_rate").numbers(nu, infinity),
              .reserve = object.at("reserve").numbers(ny + nu),
              .rate_reserve = object.at("rate_reserve").numbers(nu),
              .memory = count("memory", max_load_memory),
              .steps = count("steps", max_move_steps)};
  guide.steady = object.at("steady").matrix(guide.states.size(), ny + nu).values;
  const bool is_released = object.find("doubts").has_value();
  const std::size_t errors = is_released ? count("doubts", max_move_steps) * object.at("doubted").items().size() : 0;
  guide.keeps_reserve = is_released || object.at("keeps_reserve").boolean();
  guide.doubt = !is_released ? object.at("doubt").number() : errors > 0 ? fitted_doubt : 0;
  guide.transient = object.at("transient").matrix(guide.states.size() * (ny + nu + errors), guide.steps).values;
  if (is_released && guide.steps > 0) drop_error_tracks(ny + nu + errors, guide);
  return guide;
}

std::vector<Friction> friction_from_json(const file::JsonField& list, const Signals& signals) {
  std::vector<Friction> friction;
  for (const file::JsonField& one : list.items()) {
    friction.push_back({index_in(one.at("state"), signals.states, "state"), one.at("is_position").boolean(),
                        index_in(one.at("input"), signals.inputs, "input"), one.at("force").number(),
                        one.at("dead_band").number(), one.at("rest_band").number()});
    if (const auto viscous = one.find("viscous")) friction.back().viscous = viscous->number();
  }
  return friction;
}

file::Json friction_to_json(const std::vector<Friction>& friction, const Signals& signals) {
  file::Json json = file::Json::array();
  for (const auto& [state, is_position, input, force, dead_band, rest_band, viscous] : friction) {
    json.push_back({{"state", signals.states[state]},
                    {"is_position", is_position},
                    {"input", signals.inputs[input]},
                    {"force", force},
                    {"dead_band", dead_band},
                    {"rest_band", rest_band}});
    if (viscous) json.back()["viscous"] = *viscous;
  }
  return json;
}

file::Json guide_to_json(const ControlLaw& law) {
  const Guide& guide = law.guide.value();
  return {{"states", names_at(guide.states, law.states)},
          {"state_min", list(guide.state_min)},
          {"state_max", list(guide.state_max)},
          {"input_rate", list(guide.input_rate)},
          {"reserve", list(guide.reserve)},
          {"rate_reserve", list(guide.rate_reserve)},
          {"keeps_reserve", guide.keeps_reserve},
          {"doubt", guide.doubt},
          {"memory", guide.memory},
          {"steps", guide.steps},
          {"steady", matrix(guide.steady, guide.signals())},
          {"transient", matrix(guide.transient, guide.steps)}};
}

}  // namespace dualis::rt
