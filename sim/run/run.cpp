#include "dualis/sim/run.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dualis/rt/error.hpp"
#include "live/account/ledger.hpp"
#include "live/account/start.hpp"
#include "live/account/tracer.hpp"
#include "live/account/tracking.hpp"
#include "sim/episode/episode.hpp"
#include "sim/episode/gather.hpp"
#include "sim/plant/true_loop.hpp"

namespace dualis::sim {
namespace {

using live::Ledger;

// Time passes only while the loop sleeps, so no deadline is missed and nothing waits.
class LockStepClock final : public rt::Clock {
 public:
  std::chrono::nanoseconds now() noexcept override { return now_; }
  void sleep_until(std::chrono::nanoseconds time) noexcept override { now_ = std::max(now_, time); }

 private:
  std::chrono::nanoseconds now_{};
};

struct Start {
  Player player;
  Estimator data;
  std::vector<std::string> warnings{};
};

Start start_from_scenario(const Setting& setting, const Noise& noise, Ledger& ledger) {
  const Scenario& scenario = setting.scenario;
  Player player = scenario.strategy.start(scenario, noise);
  if (player.policy && !scenario.weights) throw InputError("the scenario has no [cost] to design for");
  ledger.describe(0, player.first.value_or(setting.rough), 0, std::nullopt);
  const Machine& machine = scenario.machine;
  Estimator data = player.policy ? gather(scenario, noise) : Estimator(machine.states, machine.inputs, machine.dt);
  return {std::move(player), std::move(data)};
}

std::vector<std::string> departures(const Scenario& scenario, const rt::ControlLaw& law) {
  std::vector<std::string> warnings;
  const rt::ControlLaw wanted = limits_of(scenario);
  for (std::size_t i = 0; i < law.inputs.size(); ++i) {
    if (law.input_min[i] >= wanted.input_min[i] && law.input_max[i] <= wanted.input_max[i]) continue;
    warnings.push_back(fmt::format(
        R"(the controller lets "{}" go from {} to {}, beyond the scenario's {} to {}. Design it with those limits)",
        law.inputs[i], law.input_min[i], law.input_max[i], wanted.input_min[i], wanted.input_max[i]));
  }
  for (std::string& warning : live::setpoint_departures(scenario.design.setpoint, law, "scenario")) {
    warnings.push_back(std::move(warning));
  }
  return warnings;
}

// The file decides the setpoint, and how its successors are designed.
Start start_from_file(Setting& setting, ControllerFile file, bool learn, const Noise& noise, Ledger& ledger) {
  const Scenario& scenario = setting.scenario;
  const rt::ControlLaw& law = file.controller;
  const Machine& machine = scenario.machine;
  Estimator no_data(machine.states, machine.inputs, decimation_of(law, machine) > 1 ? law.dt : machine.dt);
  require_compatible(no_data.shape(), law);
  const Certificate certificate = certificate_of(file);
  if (!certificate.certified()) throw InputError("the controller is not certified: " + explain(certificate));
  std::vector<std::string> warnings = live::fit_governor(file, scenario.design, scenario.reference);
  std::ranges::move(departures(scenario, law), std::back_inserter(warnings));
  if (!scenario.weights && file.weights) setting.weights = *file.weights;
  setting.legs = legs_of(scenario, {as_vector(law.setpoint), as_vector(law.setpoint_input)});
  ledger.describe(0, law, file.model && file.model->region ? file.model->region->samples : 0, certificate);
  if (!learn) return {{.first = law}, std::move(no_data), std::move(warnings)};

  if (!file.model) throw InputError("the controller's file has no \"model\" to go on learning from");
  setting.design = file.options;
  setting.design.solver = scenario.design.solver;
  Schedule& schedule = setting.schedule;
  live::follow_plan(file, schedule);
  Policy policy = scenario.strategy.start(scenario, noise).policy;
  if (!schedule.next_after(0)) throw InputError("to learn, the scenario's [schedule] needs explore or replan_every");
  return {{policy ? std::move(policy) : dual_policy(), law}, Estimator(*file.model), std::move(warnings)};
}

double rate_of(const Scenario& scenario, const rt::ControlLaw& law) {
  if (scenario.rate_hz) return *scenario.rate_hz;
  if (const auto dt = scenario.machine.dt ? scenario.machine.dt : law.dt) return 1 / *dt;
  throw InputError("the plant has no dt to be paced at: give a rate, or run without pacing");
}

}  // namespace

RunResult run(const Scenario& scenario, const RunOptions& options) {
  validate(scenario);
  const Noise noise{options.seed, options.trial};
  Setting setting(scenario);
  Ledger ledger([&](const rt::ControlLaw& law) { return true_cost(scenario.machine, setting.weights, law); });
  Start start = options.controller ? start_from_file(setting, *options.controller, options.learn, noise, ledger)
                                   : start_from_scenario(setting, noise, ledger);
  // In lock step the designs hold up the loop, which would otherwise see a signal only after them.
  if (setting.design.cancel == nullptr) setting.design.cancel = &rt::StopSignals::flag();
  RunResult result;
  result.warnings = std::move(start.warnings);
  if (options.paced) result.rate_hz = rate_of(scenario, start.player.first.value_or(setting.rough));
  const bool needs_design = !start.player.first;
  const auto on_replan = [&](const Replan& replan) {
    ledger.add(replan);
    if (options.on_replan) options.on_replan(replan);
  };
  Episode episode(setting, std::move(start.player), start.data,
                  {noise, options.dither, options.paced, on_replan, true});
  rt::Stepper& stepper = episode.stepper();

  const rt::Controller& controller = stepper.controller();
  live::TrackingMeter tracking(controller.law(), scenario.reference, tick_period(scenario, controller.law()));
  std::optional<live::Tracer> tracer;
  if (options.trace) tracer.emplace(setting.weights.Q.rows(), setting.weights.R.rows());
  // The signals stay caught until the log is complete.
  const rt::StopSignals signals;
  if (options.record) {
    episode.session().record(*options.record, stepper.decimation() > 1 ? scenario.machine.dt : std::nullopt);
  }

  const auto steps = options.steps ? options.steps : scenario.schedule.horizon;
  LockStepClock lock_step;
  std::optional<rt::Loop> loop;
  const auto on_tick = [&](const rt::Tick&) {
    ledger.add(stepper.mailbox().received(), episode.step_cost());
    tracking.add(controller, stepper.measurement(), stepper.input(), as_span(episode.target()));
    if (tracer) tracer->add(stepper.measurement(), stepper.input(), as_span(episode.target()));
    if (episode.diverged()) return loop->stop();
    if (!options.paced && episode.steps() != steps) episode.session().catch_up();
  };
  loop.emplace(stepper,
               rt::PlantIo{.read = [&](std::span<double> y) { episode.read(y); },
                           .write = [&](std::span<const double> u) { episode.write(u); },
                           .stop = [](std::span<const double>) {},
                           .simulated = true,
                           .waits = true},
               rt::LoopOptions{.period = rt::Seconds(1 / result.rate_hz.value_or(1e6)),
                               .steps = steps,
                               .scheduling = options.paced ? scenario.scheduling : rt::SchedulingRequest(),
                               .clock = options.paced ? nullptr : &lock_step,
                               .on_tick = on_tick,
                               .spin = options.paced ? scenario.spin : 0});
  result.ending = loop->run();

  result.lost = episode.session().finish();
  result.statistics = loop->statistics();
  ledger.settle(result);
  tracking.settle(controller.law(), result);
  result.diverged = episode.diverged();
  result.undesigned = needs_design && stepper.mailbox().received() == 0 && result.infeasible + result.failed > 0;
  result.refused_setpoints = episode.refused_setpoints();
  if (tracer) result.trace = tracer->result();
  result.wake_times = loop->wake_times().filled();
  result.act_times = loop->act_times().filled();
  result.step_times = loop->step_times().filled();
  return result;
}

}  // namespace dualis::sim
