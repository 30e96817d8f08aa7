#include "dualis/support/error.hpp"
#include "sim/plant/mujoco.hpp"

namespace dualis::sim {

bool has_mujoco() noexcept { return false; }

MujocoFamily mujoco_family(const std::filesystem::path& mjcf, const MujocoOptions& /*options*/) {
  throw InputError(mjcf.string() + ": this dualis was built without MuJoCo. Install libmujoco-dev and build it again.");
}

Machine mujoco_machine(const std::filesystem::path& mjcf, const MujocoOptions& options) {
  return mujoco_family(mjcf, options)({});
}

}  // namespace dualis::sim
