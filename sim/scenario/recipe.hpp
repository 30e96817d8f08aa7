#pragma once

#include "dualis/sim/scenario.hpp"
#include "sim/plant/mujoco.hpp"
#include "support/toml_fields.hpp"

namespace dualis::sim {

/// What the [plant] and [tolerance] of a scenario file say, so that the machine can be made again with other values.
struct Recipe {
  Machine bare{};                        ///< With ideal actuators and sensors.
  MujocoFamily family{};                 ///< That it is one of, if it is MuJoCo's.
  std::optional<Model> posterior{};      ///< The fit to draw it from.
  std::vector<StateValue> parameters{};  ///< MuJoCo's.
  std::vector<std::string> driven{};
  std::vector<double> input_gain{};
  Actuators actuators{};
  std::vector<std::string> measured{};
  Sensors sensors{};

  /// What each tolerance sets: a key, and the place in its list.
  struct Slot {
    std::string key;
    std::size_t index = 0;
  };
  std::vector<Slot> slots{};

  /// The machine as the file has it. Throws `InputError`.
  [[nodiscard]] Machine nominal() const;
  /// That of a trial.
  [[nodiscard]] Machine drawn(const Noise& noise, std::span<const double> values) const;
};

/// Adds the tolerances of that table to both. The scenario has its machine.
void read_tolerances(const file::TomlField& table, Recipe& recipe, Scenario& scenario);

}  // namespace dualis::sim
