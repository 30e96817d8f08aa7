#include <fmt/core.h>
#include <mujoco/mujoco.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <mutex>

#include "dualis/rt/error.hpp"
#include "dualis/sim/plant.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/model/checks.hpp"
#include "rt/control/checks.hpp"
#include "sim/plant/linearise.hpp"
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

// What the copies of a machine share.
struct Loaded {
  std::unique_ptr<mjModel, void (*)(mjModel*)> model{nullptr, &mj_deleteModel};
  int substeps = 1;
  std::vector<double> position;  // qpos at the operating point.
  std::vector<double> origin;    // Its measured positions. A rotation in space is measured from it, so there it is 0.
  std::vector<double> force_std;
};

class MujocoPlant final : public Plant {
 public:
  explicit MujocoPlant(std::shared_ptr<const Loaded> loaded)
      : loaded_(std::move(loaded)), model_(loaded_->model.get()), data_(mj_makeData(model_), &mj_deleteData) {}

  void reset(std::span<const double> state) override {
    mj_resetData(model_, data_.get());
    std::ranges::copy(loaded_->position, data_->qpos);
    for (std::size_t i = 0; i < freedoms(); ++i) data_->qvel[i] = state[i] - loaded_->origin[i];
    mj_integratePos(model_, data_->qpos, data_->qvel, 1);
    std::ranges::copy(state.subspan(freedoms()), data_->qvel);
  }

  // After a bad number MuJoCo silently starts again from its first state, and only the count of warnings shows it.
  void measure(std::span<double> state) const override {
    if (std::ranges::any_of(data_->warning, [](const mjWarningStat& warning) { return warning.number > 0; })) {
      std::ranges::fill(state, std::numeric_limits<double>::quiet_NaN());
      return;
    }
    mj_differentiatePos(model_, state.data(), 1, loaded_->position.data(), data_->qpos);
    for (std::size_t i = 0; i < freedoms(); ++i) {
      state[i] += loaded_->origin[i];
      state[freedoms() + i] = data_->qvel[i];
    }
  }

  void advance(std::span<const double> input, std::span<const double> disturbance) override {
    std::ranges::copy(input, data_->ctrl);
    for (std::size_t i = 0; i < freedoms(); ++i) data_->qfrc_applied[i] = loaded_->force_std[i] * disturbance[i];
    for (int step = 0; step < loaded_->substeps; ++step) mj_step(model_, data_.get());
  }

 private:
  [[nodiscard]] std::size_t freedoms() const { return loaded_->origin.size(); }

  std::shared_ptr<const Loaded> loaded_;
  const mjModel* model_;
  std::unique_ptr<mjData, void (*)(mjData*)> data_;
};

std::string name_of(const mjModel& model, mjtObj type, int index, const char* kind) {
  const char* name = mj_id2name(&model, type, index);
  return name != nullptr && *name != '\0' ? file::as_utf8(name) : fmt::format("{}{}", kind, index + 1);
}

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
    const bool limited = model.actuator_ctrllimited[i] != 0;
    const double* range = model.actuator_ctrlrange + std::ptrdiff_t{2} * i;
    machine.input_min.push_back(limited ? range[0] : -infinity);
    machine.input_max.push_back(limited ? range[1] : infinity);
    const int joint = model.actuator_trntype[i] == mjTRN_JOINT ? model.actuator_trnid[std::ptrdiff_t{2} * i] : -1;
    const int freedom = joint >= 0 ? model.jnt_dofadr[joint] : std::min(i, model.nv - 1);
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

}  // namespace

bool has_mujoco() noexcept { return true; }

Machine mujoco_machine(const std::filesystem::path& mjcf, const MujocoOptions& options) {
  install_handlers();
  file::open_file(mjcf);
  const auto loaded = std::make_shared<Loaded>();
  std::array<char, 1000> error{};
  loaded->model.reset(mj_loadXML(mjcf.c_str(), nullptr, error.data(), error.size()));
  if (!loaded->model) throw InputError(fmt::format("{}: {}", mjcf.string(), file::excerpt(error.data(), error.size())));
  const mjModel& model = *loaded->model;
  if (model.nv == 0 || model.nu == 0) throw InputError(mjcf.string() + ": the model needs a joint and an actuator");
  checks::sizes(Index{2} * model.nv, model.nu, 1);

  Machine machine{.dt = options.dt.value_or(model.opt.timestep)};
  loaded->substeps = substeps_in(machine.dt.value_or(0), model.opt.timestep);
  loaded->position = or_default("position", options.position, {model.qpos0, model.qpos0 + model.nq});
  mj_normalizeQuat(&model, loaded->position.data());
  describe_joints(*loaded, machine);
  describe_actuators(model, machine);
  checks::names(machine.states, machine.inputs);
  loaded->force_std = or_default("force_std", options.force_std, std::vector<double>(machine.disturbances));
  machine.make = [loaded] { return std::make_unique<MujocoPlant>(loaded); };

  machine.rest_input = or_default("input", options.input, std::vector<double>(machine.inputs.size()));
  if (options.input.empty()) machine.rest_input = stillest_input(machine);
  // An actuator with a state of its own is not measured, so one step does not describe the machine.
  if (model.na == 0) machine.linear = linearise(machine);
  return machine;
}

}  // namespace dualis::sim
