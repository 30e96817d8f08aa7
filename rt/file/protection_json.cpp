#include "rt/file/protection_json.hpp"

#include <nlohmann/json.hpp>

#include "rt/file/json_arrays.hpp"

namespace dualis::rt {

Coverage coverage_from_json(const file::JsonField& object, std::size_t states, std::size_t inputs) {
  return {object.at("low").numbers(states + inputs), object.at("high").numbers(states + inputs),
          object.at("resolution").numbers(states), object.at("longest_still").numbers(states)};
}

file::Json coverage_to_json(const Coverage& coverage) {
  return {{"low", coverage.low},
          {"high", coverage.high},
          {"resolution", coverage.resolution},
          {"longest_still", coverage.longest_still}};
}

RoughLaw rough_from_json(const file::JsonField& object, const Signals& signals) {
  RoughLaw rough{.input = object.at("input").numbers(signals.inputs.size())};
  for (const file::JsonField& term : object.at("pid").items()) {
    rough.terms.push_back({term.at("kp").number(), term.at("ki").number(), term.at("kd").number(),
                           term.at("filter").number(), index_in(term.at("state"), signals.states, "state"),
                           index_in(term.at("input"), signals.inputs, "input")});
  }
  return rough;
}

file::Json rough_to_json(const RoughLaw& rough, const Signals& signals) {
  file::Json object{{"input", rough.input}};
  for (const auto& [kp, ki, kd, filter, state, input] : rough.terms) {
    object["pid"].push_back({{"state", signals.states[state]},
                             {"input", signals.inputs[input]},
                             {"kp", kp},
                             {"ki", ki},
                             {"kd", kd},
                             {"filter", filter}});
  }
  return object;
}

}  // namespace dualis::rt
