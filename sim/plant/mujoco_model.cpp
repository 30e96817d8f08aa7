#include "sim/plant/mujoco_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <mutex>

#include "dualis/support/error.hpp"
#include "sim/plant/mjcf_parts.hpp"
#include "support/numbers.hpp"
#include "support/text_file.hpp"

namespace dualis::sim {
namespace {

// By default MuJoCo writes MUJOCO_LOG.TXT, and on an error waits for a key and exits. Its warnings are also counted in
// each mjData, which is where they are read. Handlers that the program has set stay.
void install_handlers() {
  static std::once_flag once;
  std::call_once(once, [] {
    if (mju_user_warning == nullptr) mju_user_warning = [](const char*) {};
    if (mju_user_error == nullptr) {
      mju_user_error = [](const char* message) { throw std::runtime_error(std::string("MuJoCo: ") + message); };
    }
  });
}

// Later releases have more kinds of actuator. These are templates so that they can ask which fields this one has.
template <class Release>
int states_of(const Release& model, int actuator) {
  if constexpr (requires { model.actuator_actnum; }) return model.actuator_actnum[actuator];
  return model.actuator_dyntype[actuator] == mjDYN_NONE ? 0 : 1;
}

template <class Release>
const char* unsupported_in(const Release& model, int actuator) {
  if constexpr (requires { model.actuator_ctrlnum; }) {
    if (model.actuator_ctrlnum[actuator] != 1) return "does not have exactly one control. Use one actuator for each";
  }
  if constexpr (requires { model.actuator_delay; }) {
    if (model.actuator_delay[actuator] > 0) return "has a delay. Give that as delay in [plant] instead";
  }
  if (states_of(model, actuator) > 1) return "has several states of its own, and may have one";
  // The operating point is found for a state that follows or integrates the control. The kinds between these two, a
  // motor's current and a PID's integral, do neither.
  const int kind = model.actuator_dyntype[actuator];
  if (states_of(model, actuator) == 1 && kind > mjDYN_MUSCLE && kind < mjDYN_USER) {
    return "has a state that neither filters nor integrates its control. Use a filter in its place";
  }
  return nullptr;
}

template <class Release>
void require_supported(const Release& model, const std::filesystem::path& mjcf) {
  auto actuators = model.nu;
  if constexpr (requires { model.nactuator; }) actuators = model.nactuator;
  for (int i = 0; i < actuators; ++i) {
    if (const char* fault = unsupported_in(model, i)) {
      throw InputError(
          fmt::format(R"({}: the actuator "{}" {})", mjcf.string(), name_of(model, mjOBJ_ACTUATOR, i, "u"), fault));
    }
  }
}

// The `actuatorfrcrange` of the joint that an actuator drives, or null. It limits the force after the gear.
template <class Release>
const mjtNum* joint_force_range(const Release& model, std::ptrdiff_t actuator) {
  if constexpr (requires { model.jnt_actfrcrange; }) {
    const int kind = model.actuator_trntype[actuator];
    const std::ptrdiff_t joint = model.actuator_trnid[2 * actuator];
    if ((kind == mjTRN_JOINT || kind == mjTRN_JOINTINPARENT) && model.jnt_actfrclimited[joint]) {
      return &model.jnt_actfrcrange[2 * joint];
    }
  }
  return nullptr;
}

// The same for a tendon, whose limit is on the force before the gear.
template <class Release>
const mjtNum* tendon_force_range(const Release& model, std::ptrdiff_t actuator) {
  if constexpr (requires { model.tendon_actfrcrange; }) {
    const std::ptrdiff_t tendon = model.actuator_trnid[2 * actuator];
    if (model.actuator_trntype[actuator] == mjTRN_TENDON && model.tendon_actfrclimited[tendon]) {
      return &model.tendon_actfrcrange[2 * tendon];
    }
  }
  return nullptr;
}

int index_of(const mjModel& model, mjtObj type, const char* kind, const std::string& name) {
  const int index = mj_name2id(&model, type, name.c_str());
  if (index < 0) throw InputError(fmt::format(R"(the model has no {} "{}")", kind, name));
  return index;
}

// A body keeps its shape, so its inertia follows its mass.
void set_mass(mjModel& model, const std::string& body, double mass) {
  const int index = index_of(model, mjOBJ_BODY, "body", body);
  if (!(mass > 0 && model.body_mass[index] > 0))
    throw InputError("a mass must be positive, and of a body that has one");
  for (int axis = 0; axis < 3; ++axis) model.body_inertia[3 * index + axis] *= mass / model.body_mass[index];
  model.body_mass[index] = mass;
}

void set_parameter(mjModel& model, const std::string& kind, const std::string& name, double value) {
  if (kind == "mass") return set_mass(model, name, value);
  if (kind == "gear") {
    model.actuator_gear[std::ptrdiff_t{6} * index_of(model, mjOBJ_ACTUATOR, "actuator", name)] = value;
    return;
  }
  mjtNum* by_freedom = nullptr;
  if (kind == "damping") by_freedom = model.dof_damping;
  if (kind == "frictionloss") by_freedom = model.dof_frictionloss;
  if (kind == "armature") by_freedom = model.dof_armature;
  if (by_freedom == nullptr && kind != "stiffness") {
    throw InputError(fmt::format(
        R"(there is no parameter "{}". MuJoCo's are mass.BODY, gear.ACTUATOR, and damping, frictionloss, armature or )"
        "stiffness .JOINT",
        kind));
  }
  const int joint = index_of(model, mjOBJ_JOINT, "joint", name);
  if (value < 0) throw InputError(fmt::format("{} must not be negative", kind));
  if (by_freedom == nullptr) model.jnt_stiffness[joint] = value;
  for (int i = 0; by_freedom != nullptr && i < model.nv; ++i) {
    if (model.dof_jntid[i] == joint) by_freedom[i] = value;
  }
}

}  // namespace

MujocoModel load_mjcf(const std::filesystem::path& mjcf) {
  install_handlers();
  require_no_plugin(mjcf);
  std::array<char, 1000> error{};
  MujocoModel model(mj_loadXML(mjcf.c_str(), nullptr, error.data(), error.size()), &mj_deleteModel);
  if (!model) throw InputError(fmt::format("{}: {}", mjcf.string(), file::excerpt(error.data(), error.size())));
  if (model->nv == 0 || model->nu == 0) throw InputError(mjcf.string() + ": the model needs a joint and an actuator");
  require_supported(*model, mjcf);
  return model;
}

MujocoModel with_parameters(const mjModel& model, const std::vector<StateValue>& parameters) {
  MujocoModel copy(mj_copyModel(nullptr, &model), &mj_deleteModel);
  if (parameters.empty()) return copy;
  for (const auto& [path, value] : parameters) {
    const std::size_t dot = std::min(path.find('.'), path.size());
    set_parameter(*copy, path.substr(0, dot), path.substr(std::min(dot + 1, path.size())), value);
  }
  const MujocoData scratch(mj_makeData(copy.get()), &mj_deleteData);
  mj_setConst(copy.get(), scratch.get());
  return copy;
}

std::string name_of(const mjModel& model, mjtObj type, int index, const char* kind) {
  const char* name = mj_id2name(&model, type, index);
  return name != nullptr && *name != '\0' ? file::as_utf8(name) : fmt::format("{}{}", kind, index + 1);
}

std::vector<int> activation_owners(const mjModel& model) {
  std::vector<int> owners;
  for (int i = 0; i < model.nu && std::ssize(owners) < model.na; ++i) {
    if (states_of(model, i) > 0) owners.push_back(i);
  }
  return owners;
}

// Where the force is a fixed multiple of the control, a limit on the one is a limit on the other.
std::pair<double, double> control_range(const mjModel& model, int actuator) {
  const std::ptrdiff_t i = actuator;
  std::pair range{-infinity, infinity};
  if (model.actuator_ctrllimited[i] != 0)
    range = {model.actuator_ctrlrange[2 * i], model.actuator_ctrlrange[2 * i + 1]};
  if (model.actuator_gaintype[i] != mjGAIN_FIXED || model.actuator_biastype[i] != mjBIAS_NONE ||
      model.actuator_dyntype[i] == mjDYN_INTEGRATOR) {
    return range;
  }
  const auto keep_within = [&range](const mjtNum* forces, double per_control) {
    if (forces == nullptr || per_control == 0) return;
    const auto [low, high] = std::minmax({forces[0] / per_control, forces[1] / per_control});
    range = {std::clamp(low, range.first, range.second), std::clamp(high, range.first, range.second)};
  };
  const double gain = model.actuator_gainprm[i * mjNGAIN];
  if (model.actuator_forcelimited[i] != 0) keep_within(&model.actuator_forcerange[2 * i], gain);
  keep_within(tendon_force_range(model, i), gain);
  keep_within(joint_force_range(model, i), gain * model.actuator_gear[6 * i]);
  return range;
}

}  // namespace dualis::sim
