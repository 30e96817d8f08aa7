#include "bench/guard/loops.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

#include "dualis/live/commission.hpp"
#include "dualis/offline/export_c.hpp"
#include "support/atomic_file.hpp"

namespace dualis::bench {
namespace {

namespace fs = std::filesystem;

// A converter at 100 kHz would otherwise be kept for millions.
constexpr std::int64_t most_tuning_steps = 400'000;

class StoryLink final : public live::Link {
 public:
  explicit StoryLink(Lived& lived) : lived_(lived) {}

  [[nodiscard]] Pace pace() const noexcept override { return Pace::lock_step; }
  live::Arrival receive(std::span<double> measurement, std::span<double> /*applied*/) noexcept override {
    return {live::Arrival::Kind::measurement, lived_.measure(measurement)};
  }
  void send(std::span<const double> input) noexcept override { lived_.apply(input); }
  void stop(std::span<const double> /*safe_input*/) noexcept override {}

 private:
  Lived& lived_;
};

live::Tuned tune_from_log(const Machine& machine) {
  const live::Rig& rig = machine.rig;
  const Matrix log = machine.log();
  SampleArray samples(log, rig.states, rig.inputs, rig.dt);
  live::Tuned made{.model = fit(samples)};
  made.tuning = tune(made.model, {.design = live::within_limits(rig, DesignOptions{.setpoint = {{rig.states[0], 0}}})});
  return made;
}

live::Tuned tune_on_rig(const Machine& machine, const fs::path& log) {
  const Story calm;
  Lived lived(machine, calm);
  StoryLink link(lived);
  live::Commissioning done = live::commission(machine.rig, link, {.log = log, .steps = most_tuning_steps});
  fs::remove(log);
  if (!done.tuned) throw std::runtime_error(machine.name + ": " + done.shortfall + done.drive.failure);
  return *std::move(done.tuned);
}

// A corner for each step of a glide.
Reference reference_of(const Machine& machine, const Story& story) {
  Reference reference{{machine.rig.states[0]}};
  Numbers values;
  for (const auto& [first, value] : story.targets) {
    for (std::int64_t step = first - 1; step <= first + story.glide; ++step) {
      reference.times.push_back(static_cast<double>(step) * machine.rig.dt);
      values.push_back(story.target(step, machine.targets[0]));
    }
  }
  reference.values = as_vector(values).transpose();
  return reference;
}

Numbers dither_of(const Machine& machine, const Story& story) {
  return by_rows(Vector(story.dither * (as_vector(machine.rig.input_max) - as_vector(machine.rig.input_min))));
}

const char* const wrapper = R"(#include "c.h"
c_state state;
unsigned long alarms(unsigned* kind) {
#if GUARDED
  *kind = state.guard.alarm;
  return state.guard.alarms;
#else
  return *kind = 0;
#endif
}
)";

}  // namespace

ControllerFile tuned(const Machine& machine, const fs::path& folder) {
  const fs::path path = folder / (machine.name + ".json");
  if (!fs::exists(path)) {
    const auto [rows, model, tuning] = machine.log ? tune_from_log(machine) : tune_on_rig(machine, folder / "log.csv");
    write_controller(path, model, tuning.weights, tuning.options, tuning.design);
  }
  return read_controller(path);
}

Verdict driven(const Machine& machine, const std::optional<ControllerFile>& file, const Story& story, Lived& lived) {
  live::Rig rig = machine.rig;
  if (!story.targets.empty()) rig.reference = reference_of(machine, story);
  StoryLink link(lived);
  live::DriveOptions options{.controller = file, .steps = story.steps};
  if (story.dither > 0) options.dither = {.std_dev = dither_of(machine, story), .hold = 3};
  const live::RunResult run = live::drive(rig, link, options).run;
  Verdict verdict{.stopped = run.ending != rt::Ending::finished};
  for (const live::RaisedAlarm& alarm : run.alarms) verdict.alarms.push_back({alarm.step, alarm.kind});
  return verdict;
}

Exported::Exported(const rt::ControlLaw& law, const fs::path& folder)
    : law_(rounded_to_float(law)), library_(nullptr, &dlclose) {
  law_.carry(law);  // It is the guard that is on trial here.
  const ExportedC code = export_c(law_, "c", Precision::float32);
  fs::create_directories(folder);
  file::write_files({{folder / "c.h", code.header}, {folder / "c.c", code.source}, {folder / "one.c", wrapper}});
  const std::string command =
      fmt::format("cd {} && cc -O2 -shared -fPIC -DGUARDED={:d} -c one.c && cc -O2 -shared -fPIC c.c one.o -o c.so",
                  shell_word(folder.string()), law.guard.has_value());
  // NOLINTNEXTLINE(cert-env33-c,concurrency-mt-unsafe): the benchmark has one thread here, and needs the compiler.
  if (std::system(command.c_str()) == 0) library_.reset(dlopen((folder / "c.so").c_str(), RTLD_NOW));
  if (!library_) throw std::runtime_error("cannot compile the exported code in " + folder.string());
}

template <class Function>
Function* Exported::find(const char* name) const {
  return reinterpret_cast<Function*>(dlsym(library_.get(), name));
}

Verdict Exported::run(const Machine& machine, const Story& story, Lived& lived) const {
  using Floats = std::vector<float>;
  void* const state = dlsym(library_.get(), "state");
  const auto act = find<int(void*, const float*, float*)>("c_act");
  const auto prepare = find<void(void*)>("c_prepare");
  const auto skip = find<void(void*, unsigned long)>("c_skip");
  const auto set_applied = find<void(void*, const float*)>("c_set_applied");
  const auto set_setpoint = find<int(void*, const float*)>("c_set_setpoint");
  const auto alarms = find<unsigned long(unsigned*)>("alarms");
  find<void(void*)>("c_init")(state);
  if (const auto& envelope = machine.rig.envelope) {
    find<int(void*, const float*, const float*)>("c_set_envelope")(
        state, Floats(envelope->min.begin(), envelope->min.end()).data(),
        Floats(envelope->max.begin(), envelope->max.end()).data());
  }

  const rt::Dither dither{.std_dev = dither_of(machine, story), .hold = 3};
  Numbers y(law_.states.size()), u(law_.inputs.size());
  Floats reading(y.size()), command(u.size()), setpoint(law_.setpoint.begin(), law_.setpoint.end());
  Verdict verdict;
  for (double aimed = machine.targets[0]; lived.step < story.steps;) {
    if (const std::int64_t missed = lived.measure(y); missed > 0) skip(state, static_cast<unsigned long>(missed));
    if (const double target = story.target(lived.step, machine.targets[0]); std::exchange(aimed, target) != target) {
      setpoint[0] = static_cast<float>(target);
      set_setpoint(state, setpoint.data());
    }
    std::ranges::transform(y, reading.begin(), [](double value) { return static_cast<float>(value); });
    verdict.stopped = act(state, reading.data(), command.data()) != 0;
    if (verdict.stopped) break;
    u.assign(command.begin(), command.end());
    if (story.dither > 0) {
      add_dither(dither, lived.step, u);
      for (std::size_t j = 0; j < u.size(); ++j) {
        u[j] = std::clamp(u[j], law_.input_min[j], law_.input_max[j]);
        command[j] = static_cast<float>(u[j]);
      }
      set_applied(state, command.data());
    }
    prepare(state);
    if (unsigned kind = 0; alarms(&kind) > verdict.alarms.size())
      verdict.alarms.push_back({lived.step, static_cast<rt::Alarm::Kind>(kind)});
    lived.apply(u);
  }
  return verdict;
}

}  // namespace dualis::bench
