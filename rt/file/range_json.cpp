#include "rt/file/range_json.hpp"

#include <nlohmann/json.hpp>

#include "rt/file/json_arrays.hpp"

namespace dualis::rt {

Range range_from_json(const file::JsonField& object, const ControlLaw& law) {
  Range range{index_in(object.at("state"), law.states, "state"), object.at("min").number(), object.at("max").number()};
  const std::size_t signals = law.states.size() + law.inputs.size();
  for (const file::JsonField& field : object.at("knots").items()) {
    Knot& knot = range.knots.emplace_back(Knot{field.at("point").numbers(signals)});
    if (const auto gain = field.find("feedback"))
      knot.phi_u = gain->matrix(law.inputs.size(), law.design_states()).values;
    if (!law.guide) continue;
    knot.steady = field.at("steady").matrix(law.guide->states.size(), signals).values;
    knot.transient = field.at("transient").matrix(law.guide->states.size() * signals, law.guide->steps).values;
  }
  return range;
}

file::Json range_to_json(const ControlLaw& law) {
  const Range& range = law.range.value();
  file::Json json{{"state", law.states[range.state]}, {"min", range.min}, {"max", range.max}};
  for (const Knot& knot : range.knots) {
    file::Json one{{"point", list(knot.point)}};
    if (!knot.phi_u.empty()) one["feedback"] = matrix(knot.phi_u, law.design_states());
    if (law.guide) {
      one["steady"] = matrix(knot.steady, law.guide->signals());
      one["transient"] = matrix(knot.transient, law.guide->steps);
    }
    json["knots"].push_back(one);
  }
  return json;
}

}  // namespace dualis::rt
