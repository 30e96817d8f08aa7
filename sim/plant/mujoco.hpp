#pragma once

#include "dualis/offline/option.hpp"
#include "dualis/sim/plant.hpp"

namespace dualis::sim {

/// Makes a MuJoCo machine with some parameters changed. Each is named KIND.NAME, as "mass.pole" is. Any thread may
/// call it. Throws `InputError` for an unknown one.
using MujocoFamily = std::function<Machine(const std::vector<StateValue>& parameters)>;

/// Reads the file once, for any number of machines. Throws `InputError`.
MujocoFamily mujoco_family(const std::filesystem::path& mjcf, const MujocoOptions& options);

/// The files that an MJCF file includes, and its meshes and other assets, as far as they exist.
std::vector<std::filesystem::path> mjcf_parts(const std::filesystem::path& mjcf);

}  // namespace dualis::sim
