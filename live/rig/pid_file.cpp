#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "dualis/live/rig.hpp"
#include "dualis/support/error.hpp"
#include "files/controller_json.hpp"
#include "live/rig/checks.hpp"
#include "live/rig/pid_fields.hpp"
#include "support/json_fields.hpp"

namespace dualis::live {

GivenController read_controller_or_pid(const std::filesystem::path& path, const rt::ControlLaw& machine) {
  const file::JsonField root = file::read_json(path);
  const auto field = root.find("pid");
  if (!field) return {file::controller_from_json(root)};
  if (!machine.dt) field->refuse("needs a plant with a dt, since its gains are in seconds");
  Rig rig{.states = machine.states,
          .inputs = machine.inputs,
          .dt = *machine.dt,
          .input_min = machine.input_min,
          .input_max = machine.input_max,
          .safe_input = machine.safe_input};
  const std::vector<file::JsonField> loops = field->json().is_array() ? field->items() : std::vector{*field};
  const std::size_t most = rig.states.size() * rig.inputs.size();
  if (loops.empty() || loops.size() > most) field->refuse(fmt::format("must have from 1 to {} entries", most));
  for (const file::JsonField& loop : loops) {
    const Pid& pid = rig.rough.pids.emplace_back(pid_in(loop, rig));
    for (const auto& item : loop.json().items()) {
      if (std::ranges::count(pid_keys, item.key()) > 0) continue;
      loop.refuse(fmt::format("may have only the keys {}", fmt::join(pid_keys, ", ")));
    }
    try {
      validate_pid(pid, rig);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", loop.place(), error.what()));
    }
  }
  return {{rough_law(rig)}, true};
}

}  // namespace dualis::live
