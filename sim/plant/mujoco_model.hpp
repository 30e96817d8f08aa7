#pragma once

#include <mujoco/mujoco.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "dualis/offline/option.hpp"

// A MuJoCo model as it is read and changed, before it is a machine.
namespace dualis::sim {

using MujocoModel = std::unique_ptr<mjModel, void (*)(mjModel*)>;
using MujocoData = std::unique_ptr<mjData, void (*)(mjData*)>;

/// Throws `InputError` for a bad file, and for an actuator that a machine cannot have.
MujocoModel load_mjcf(const std::filesystem::path& mjcf);

/// A copy with these parameters, as `MujocoFamily` names them. Throws `InputError`.
MujocoModel with_parameters(const mjModel& model, const std::vector<StateValue>& parameters);

/// Its name, or `kind` and its number.
std::string name_of(const mjModel& model, mjtObj type, int index, const char* kind);

/// The actuator that each entry of `act` belongs to.
std::vector<int> activation_owners(const mjModel& model);

/// The least and the most that an actuator's control can usefully be.
std::pair<double, double> control_range(const mjModel& model, int actuator);

}  // namespace dualis::sim
