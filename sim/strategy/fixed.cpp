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
  auto [file, pid] = live::read_controller_or_pid(path, limits_of(scenario));
  if (pid) file.controller = aimed_at(std::move(file.controller), target_of(scenario));
  Strategy strategy = fixed_strategy(file::as_utf8(path.stem().string()), std::move(file));
  strategy.pid = pid;
  return strategy;
}

}  // namespace dualis::sim
