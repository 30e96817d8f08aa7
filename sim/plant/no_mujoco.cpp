#include "dualis/rt/error.hpp"
#include "dualis/sim/plant.hpp"

namespace dualis::sim {

bool has_mujoco() noexcept { return false; }

Machine mujoco_machine(const std::filesystem::path& mjcf, const MujocoOptions& /*options*/) {
  throw InputError(mjcf.string() + ": this dualis was built without MuJoCo. Install libmujoco-dev and build it again.");
}

}  // namespace dualis::sim
