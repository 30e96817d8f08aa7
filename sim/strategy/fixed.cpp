#include "dualis/live/rig.hpp"
#include "dualis/sim/scenario.hpp"
#include "sim/scenario/course.hpp"
#include "support/text_file.hpp"

namespace dualis::sim {

Strategy fixed_strategy(std::string name, ControllerFile file) {
  const auto shared = std::make_shared<const ControllerFile>(std::move(file));
  return {std::move(name), [shared](const Scenario&, const Noise&) { return Player{.first = shared->controller}; },
          shared};
}

Strategy read_fixed_strategy(const std::filesystem::path& path, const Scenario& scenario) {
  std::string name = file::as_utf8(path.stem().string());
  if (auto pid = live::read_pid(path, limits_of(scenario))) {
    return fixed_strategy(std::move(name), {aimed_at(*std::move(pid), target_of(scenario))});
  }
  return fixed_strategy(std::move(name), read_controller(path));
}

}  // namespace dualis::sim
