#include "sim/plant/mujoco.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "dualis/support/error.hpp"
#include "offline/model/checks.hpp"
#include "rt/control/checks.hpp"
#include "sim/plant/linearise.hpp"
#include "sim/plant/mujoco_model.hpp"
#include "support/numbers.hpp"

namespace dualis::sim {
namespace {

// What the copies of a machine share.
struct Loaded {
  MujocoModel model;
  std::vector<int> owners = activation_owners(*model);
  int substeps = 1;
  std::vector<double> position{};  // qpos at the operating point.
  std::vector<double> origin{};    // Its measured positions. A rotation in space is measured from it, so there it is 0.
  std::vector<double> force_std{};

  [[nodiscard]] bool integrates(std::size_t activation) const {
    return model->actuator_dyntype[owners[activation]] == mjDYN_INTEGRATOR;
  }
};

// Its states are the positions, the velocities, and the actuators' own.
class MujocoPlant final : public Plant {
 public:
  // If `settled`, each input stands for its actuator's own state, which is at rest there.
  MujocoPlant(std::shared_ptr<const Loaded> loaded, bool settled)
      : loaded_(std::move(loaded)),
        model_(loaded_->model.get()),
        data_(mj_makeData(model_), &mj_deleteData),
        settled_(settled) {}

  void reset(std::span<const double> state) override {
    mj_resetData(model_, data_.get());
    std::ranges::copy(loaded_->position, data_->qpos);
    for (std::size_t i = 0; i < freedoms(); ++i) data_->qvel[i] = state[i] - loaded_->origin[i];
    mj_integratePos(model_, data_->qpos, data_->qvel, 1);
    std::ranges::copy(state.subspan(freedoms(), freedoms()), data_->qvel);
    std::ranges::copy(state.subspan(2 * freedoms()), data_->act);
  }

  // After a bad number MuJoCo silently starts again from its first state, and only the count of warnings shows it.
  void measure(std::span<double> state) const override {
    for (const int kind : {mjWARN_BADQPOS, mjWARN_BADQVEL, mjWARN_BADQACC, mjWARN_BADCTRL}) {
      if (data_->warning[kind].number == 0) continue;
      std::ranges::fill(state, std::numeric_limits<double>::quiet_NaN());
      return;
    }
    mj_differentiatePos(model_, state.data(), 1, loaded_->position.data(), data_->qpos);
    for (std::size_t i = 0; i < freedoms(); ++i) {
      state[i] += loaded_->origin[i];
      state[freedoms() + i] = data_->qvel[i];
    }
    for (std::size_t i = 2 * freedoms(); i < state.size(); ++i) state[i] = data_->act[i - 2 * freedoms()];
  }

  void advance(std::span<const double> input, std::span<const double> disturbance) override {
    std::ranges::copy(input, data_->ctrl);
    for (std::size_t i = 0; settled_ && i < loaded_->owners.size(); ++i) {
      mjtNum& control = data_->ctrl[loaded_->owners[i]];
      data_->act[i] = control;
      if (loaded_->integrates(i)) control = 0;
    }
    for (std::size_t i = 0; i < freedoms(); ++i) data_->qfrc_applied[i] = loaded_->force_std[i] * disturbance[i];
    for (int step = 0; step < loaded_->substeps; ++step) mj_step(model_, data_.get());
  }

  [[nodiscard]] std::string trouble() const override {
    std::string text;
    for (int kind = 0; kind < mjNWARNING; ++kind) {
      const mjWarningStat& warning = data_->warning[kind];
      if (warning.number == 0) continue;
      text += fmt::format("{}{}", text.empty() ? "MuJoCo: " : " ", mju_warningText(kind, warning.lastinfo));
    }
    return text;
  }

 private:
  [[nodiscard]] std::size_t freedoms() const { return loaded_->origin.size(); }

  std::shared_ptr<const Loaded> loaded_;
  const mjModel* model_;
  MujocoData data_;
  bool settled_;
};

void describe_joints(Loaded& loaded, Machine& machine) {
  const mjModel& model = *loaded.model;
  for (int joint = 0; joint < model.njnt; ++joint) {
    const std::string name = name_of(model, mjOBJ_JOINT, joint, "joint");
    const double* position = loaded.position.data() + model.jnt_qposadr[joint];
    const auto add = [&](const char* suffix, double origin) {
      machine.states.push_back(name + suffix);
      loaded.origin.push_back(origin);
    };
    const int type = model.jnt_type[joint];
    if (type == mjJNT_HINGE || type == mjJNT_SLIDE) {
      add("", *position);
      continue;
    }
    if (type == mjJNT_FREE) {
      for (const char* axis : {"_x", "_y", "_z"}) add(axis, *position++);
    }
    for (const char* axis : {"_roll", "_pitch", "_yaw"}) add(axis, 0);
  }
  for (std::size_t i = 0; i < loaded.origin.size(); ++i) machine.states.push_back(machine.states[i] + "_rate");
  machine.rest_state = loaded.origin;
  machine.rest_state.resize(machine.states.size());
  machine.disturbances = loaded.origin.size();
}

void describe_actuators(const mjModel& model, Machine& machine) {
  for (int i = 0; i < model.nu; ++i) {
    std::string name = name_of(model, mjOBJ_ACTUATOR, i, "u");
    if (std::ranges::count(machine.states, name) > 0) name += "_input";
    machine.inputs.push_back(name);
    const auto [low, high] = control_range(model, i);
    machine.input_min.push_back(low);
    machine.input_max.push_back(high);
    const int joint = model.actuator_trntype[i] == mjTRN_JOINT ? model.actuator_trnid[std::ptrdiff_t{2} * i] : -1;
    const int freedom = joint >= 0 ? model.jnt_dofadr[joint] : std::min(i, static_cast<int>(model.nv) - 1);
    machine.driven.push_back(machine.states[static_cast<std::size_t>(freedom)]);
  }
}

int substeps_in(double dt, double timestep) {
  const double count = std::round(dt / timestep);
  if (!(count >= 1 && count <= 1e6) || std::abs(count * timestep - dt) > 1e-6 * dt) {
    throw InputError(
        fmt::format("dt is {} s, but must be a whole number of the model's time steps of {} s", dt, timestep));
  }
  return static_cast<int>(count);
}

std::vector<double> or_default(const char* field, const std::vector<double>& given, std::vector<double> fallback) {
  if (given.empty()) return fallback;
  rt::check_finite(field, given, fallback.size());
  return given;
}

// One step from a reset cannot move an actuator's own state to where it would rest. So the search is over those states
// themselves. An integrator's is then held by no input, and any other's by the same number.
void settle(const std::shared_ptr<const Loaded>& loaded, const std::vector<double>& given, Machine& machine) {
  Machine settled = machine;
  settled.make = [loaded] { return std::make_unique<MujocoPlant>(loaded, true); };
  settled.rest_input = or_default("input", given, std::vector<double>(machine.inputs.size()));
  for (std::size_t i = 0; i < loaded->owners.size(); ++i) {
    if (!loaded->integrates(i)) continue;
    settled.input_min[static_cast<std::size_t>(loaded->owners[i])] = -infinity;
    settled.input_max[static_cast<std::size_t>(loaded->owners[i])] = infinity;
  }
  const bool searches = given.empty() || !loaded->owners.empty();
  const std::vector<double> stillest = searches ? stillest_input(settled) : given;
  machine.rest_input = given.empty() ? stillest : given;
  for (std::size_t i = 0; i < loaded->owners.size(); ++i) {
    const auto input = static_cast<std::size_t>(loaded->owners[i]);
    machine.states.push_back(machine.inputs[input] + "_activation");
    machine.rest_state.push_back(loaded->integrates(i) ? stillest[input] : machine.rest_input[input]);
    if (loaded->integrates(i) && given.empty()) machine.rest_input[input] = 0;
  }
}

Machine machine_of(MujocoModel owned, const MujocoOptions& options) {
  const auto loaded = std::make_shared<Loaded>(Loaded{std::move(owned)});
  const mjModel& model = *loaded->model;
  checks::sizes(Index{2} * model.nv, model.nu, 1);

  Machine machine{.dt = options.dt.value_or(model.opt.timestep)};
  loaded->substeps = substeps_in(machine.dt.value_or(0), model.opt.timestep);
  loaded->position = or_default("position", options.position, {model.qpos0, model.qpos0 + model.nq});
  mj_normalizeQuat(&model, loaded->position.data());
  describe_joints(*loaded, machine);
  describe_actuators(model, machine);
  checks::names(machine.states, machine.inputs);
  loaded->force_std = or_default("force_std", options.force_std, std::vector<double>(machine.disturbances));
  machine.make = [loaded] { return std::make_unique<MujocoPlant>(loaded, false); };

  const std::vector<std::string> measured = machine.states;
  settle(loaded, options.input, machine);
  machine.linear = linearise(machine);
  machine.parts = LinearParts{*machine.linear};
  return loaded->owners.empty() ? machine : measuring(machine, measured);
}

}  // namespace

bool has_mujoco() noexcept { return true; }

MujocoFamily mujoco_family(const std::filesystem::path& mjcf, const MujocoOptions& options) {
  return [model = std::shared_ptr<const mjModel>(load_mjcf(mjcf)), options](const std::vector<StateValue>& parameters) {
    return machine_of(with_parameters(*model, parameters), options);
  };
}

Machine mujoco_machine(const std::filesystem::path& mjcf, const MujocoOptions& options) {
  return machine_of(load_mjcf(mjcf), options);
}

}  // namespace dualis::sim
