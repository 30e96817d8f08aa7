#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "dualis/live/rig.hpp"
#include "dualis/support/error.hpp"
#include "live/rig/checks.hpp"
#include "live/rig/pid_fields.hpp"
#include "support/json_fields.hpp"

namespace dualis::live {

std::optional<rt::ControlLaw> read_pid(const std::filesystem::path& path, const rt::ControlLaw& machine) {
  // The caller reads any other kind of file again, and a pipe can be read only once.
  if (std::error_code error; !std::filesystem::is_regular_file(path, error)) return std::nullopt;
  const auto field = file::read_json(path).find("pid");
  if (!field) return std::nullopt;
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
  return rough_law(rig);
}

}  // namespace dualis::live
