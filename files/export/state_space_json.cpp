#include <nlohmann/json.hpp>

#include "dualis/offline/state_space.hpp"
#include "files/matrix_json.hpp"

namespace dualis {

std::string export_state_space(const rt::ControlLaw& law, const std::vector<std::string>& warnings) {
  const StateSpace system = state_space(law);
  rt::require_certified(law, "exported");
  const rt::Evidence evidence = law.evidence();
  return file::json_text({{"format", "dualis-state-space"},
                          {"version", 1},
                          {"A", file::matrix_to_json(system.A)},
                          {"B", file::matrix_to_json(system.B)},
                          {"C", file::matrix_to_json(system.C)},
                          {"D", file::matrix_to_json(system.D)},
                          {"dt", file::or_null(system.dt)},
                          {"states", law.states},
                          {"inputs", law.inputs},
                          {"setpoint", law.setpoint},
                          {"setpoint_input", law.setpoint_input},
                          {"input_min", law.input_min},
                          {"input_max", law.input_max},
                          {"certificate", {{"kind", name(evidence.kind)}, {"bound", evidence.bound}}},
                          {"warnings", warnings}});
}

}  // namespace dualis
