#include "rt/file/guide_json.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "rt/file/json_arrays.hpp"
#include "rt/governor/guide.hpp"
#include "support/numbers.hpp"

namespace dualis::rt {
namespace {

std::vector<std::string> signal_names(const ControlLaw& law) {
  std::vector<std::string> names = law.states;
  names.insert(names.end(), law.inputs.begin(), law.inputs.end());
  return names;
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
              .steps = count("steps", max_move_steps),
              .lead = count("lead", max_move_steps),
              .doubted = indices_in(object.at("doubted"), signal_names(law), "signal"),
              .doubts = count("doubts", max_doubts)};
  guide.steady = object.at("steady").matrix(guide.states.size(), ny + nu).values;
  guide.transient = object.at("transient").matrix(guide.states.size() * guide.tracks(), guide.steps).values;
  return guide;
}

file::Json guide_to_json(const ControlLaw& law) {
  const Guide& guide = law.guide.value();
  return {{"states", names_at(guide.states, law.states)},
          {"state_min", list(guide.state_min)},
          {"state_max", list(guide.state_max)},
          {"input_rate", list(guide.input_rate)},
          {"reserve", list(guide.reserve)},
          {"rate_reserve", list(guide.rate_reserve)},
          {"memory", guide.memory},
          {"steps", guide.steps},
          {"lead", guide.lead},
          {"doubted", names_at(guide.doubted, signal_names(law))},
          {"doubts", guide.doubts},
          {"steady", matrix(guide.steady, guide.signals())},
          {"transient", matrix(guide.transient, guide.steps)}};
}

}  // namespace dualis::rt
