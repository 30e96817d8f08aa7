#include "dualis/sim/rig.hpp"

#include <fmt/format.h>

#include <cmath>

#include "dualis/support/error.hpp"
#include "live/rig/read.hpp"
#include "rt/control/checks.hpp"
#include "sim/episode/disturbances.hpp"
#include "sim/episode/measured_loads.hpp"
#include "sim/episode/setting.hpp"
#include "sim/scenario/read.hpp"

namespace dualis::sim {
namespace {

class PlantLink final : public live::Link {
 public:
  PlantLink(const Machine& machine, const std::vector<double>& start, const Noise& noise, MeasuredLoads measured)
      : plant_(machine.make()),
        disturbances_(noise, machine.disturbances, false),
        reading_(machine.states.size()),
        measured_(std::move(measured)),
        loaded_(measured_.sum()) {
    plant_->start_trial(noise);
    plant_->reset(start.empty() ? machine.rest_state : start);
  }

  [[nodiscard]] Pace pace() const noexcept override { return Pace::lock_step; }

  live::Arrival receive(std::span<double> measurement, std::span<double> /*applied*/) noexcept override {
    plant_->measure(reading_);
    if (!rt::all_finite(reading_)) return {live::Arrival::Kind::closed};
    std::ranges::copy(reading_, measurement.begin());
    if (!measured_.empty()) measured_.report(measurement);
    return {live::Arrival::Kind::measurement};
  }

  void send(std::span<const double> input) noexcept override {
    loaded_ = as_vector(input);
    if (!measured_.empty() && !plant_->take_load(as_span(measured_.sum()))) loaded_ += measured_.sum();
    plant_->advance(as_span(loaded_), disturbances_.next());
  }

  // No time passes for it after the last step.
  void stop(std::span<const double> /*safe_input*/) noexcept override {}

  [[nodiscard]] std::string failure() override {
    const std::string trouble = plant_->trouble();
    return trouble.empty() && !rt::all_finite(reading_) ? "The simulation diverged" : trouble;
  }

 private:
  std::unique_ptr<Plant> plant_;
  Disturbances disturbances_;
  std::vector<double> reading_;
  MeasuredLoads measured_;
  Vector loaded_;
};

live::Rough rough_of(const rt::ControlLaw& law, const std::optional<Matrix>& gain) {
  live::Rough rough{.input = law.setpoint_input, .gain = gain};
  for (std::size_t i = 0; i < law.states.size(); ++i) rough.setpoint.push_back({law.states[i], law.setpoint[i]});
  return rough;
}

}  // namespace

live::Rig rig_of(const Scenario& scenario, std::uint64_t seed, std::uint64_t trial) {
  validate(scenario);
  const Machine& nominal = scenario.machine;
  if (!nominal.dt) throw InputError("the scenario's plant needs a dt to stand for a machine");
  const rt::ControlLaw law = rough_law(scenario);
  for (std::size_t j = 0; j < nominal.inputs.size(); ++j) {
    if (std::isfinite(law.input_max[j] - law.input_min[j])) continue;
    throw InputError(fmt::format(R"(the scenario needs a finite input_min and input_max for "{}" under [design], )"
                                 "to stand for a machine",
                                 nominal.inputs[j]));
  }
  const Noise noise{seed, trial};
  const auto open = [machine = draw_machine(scenario, noise).value_or(nominal), start = scenario.start, noise,
                     measured = MeasuredLoads(scenario, noise)] {
    return std::make_unique<PlantLink>(machine, start, noise, measured);
  };
  return {.address = live::Simulation{scenario.files.empty() ? "a scenario" : scenario.files.front().string(), open},
          .states = nominal.states,
          .inputs = nominal.inputs,
          .dt = *nominal.dt,
          .input_min = law.input_min,
          .input_max = law.input_max,
          .safe_input = law.safe_input,
          .envelope = scenario.envelope,
          .rough = rough_of(law, scenario.data.gain),
          .weights = scenario.weights,
          .fit = scenario.fit,
          .design = scenario.design,
          .decimate = scenario.decimate,
          .files = scenario.files,
          .disturbances = law.disturbances};
}

live::Rig read_rig_or_scenario(const std::filesystem::path& path, std::uint64_t seed) {
  const auto root = live::read_toml(path);
  if (root.find("machine") || !root.find("plant")) return live::rig_in(root, path);
  return rig_of(read_with_todays_defaults(root, path), seed);
}

}  // namespace dualis::sim
