#include "dualis/sim/run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <thread>

#include "dualis/support/error.hpp"
#include "live/account/alarms.hpp"
#include "live/account/ledger.hpp"
#include "live/account/start.hpp"
#include "live/account/tracer.hpp"
#include "live/account/tracking.hpp"
#include "sim/episode/episode.hpp"
#include "sim/episode/gather.hpp"
#include "sim/plant/true_loop.hpp"
#include "sim/scenario/changes.hpp"
#include "sim/strategy/builtin.hpp"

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
  std::shared_ptr<const Model> model{};  // That the first controller is certified on.
  std::optional<Certificate> certificate{};
  std::string origin{};
};

Estimator no_data(const Machine& machine) { return {machine.states, machine.inputs, machine.dt}; }

Start start_from_scenario(Setting& setting, const Machine& machine, const Noise& noise,
                          const std::atomic<bool>* cancel) {
  const Scenario& scenario = setting.scenario;
  if (scenario.strategy.fixed) {
    ControllerFile file = *scenario.strategy.fixed;
    std::vector<std::string> warnings = setting.adopt(file).warnings;
    return {{.first = file.controller}, no_data(machine), std::move(warnings)};
  }
  Player player = player_on(machine, scenario.strategy, scenario, noise);
  if (player.policy && !scenario.weights) throw InputError("the scenario has no [cost] to design for");
  Estimator data = player.policy ? gather(scenario, machine, noise, cancel) : no_data(machine);
  return {std::move(player), std::move(data)};
}

// The file decides the setpoint, and how its successors are designed.
Start start_from_file(Setting& setting, ControllerFile file, bool learn, const Noise& noise) {
  const Scenario& scenario = setting.scenario;
  auto [certificate, warnings] = setting.adopt(file, true);
  Start start{{}, no_data(scenario.machine), std::move(warnings), nullptr, std::move(certificate)};
  if (!scenario.weights && file.weights) setting.weights = *file.weights;
  start.player.first = file.controller;
  start.model = std::make_shared<const Model>(file.model.value());
  if (!learn) return start;

  setting.design = file.options;
  setting.design.solver = scenario.design.solver;
  Schedule& schedule = setting.schedule;
  live::follow_plan(file, schedule);
  Policy policy = scenario.strategy.start(scenario, noise).policy;
  live::require_redesigns(schedule, true, "scenario");
  start.player.policy = policy ? std::move(policy) : dual_policy();
  start.data = Estimator(*start.model);
  return start;
}

Start start_of(Setting& setting, const Machine& machine, const RunOptions& options) {
  const Noise noise{options.seed, options.trial};
  const auto first = live::first_controller(options.controller, options.state, machine.states, machine.inputs);
  Start start = first.file ? start_from_file(setting, *first.file, options.learn || options.state, noise)
                           : start_from_scenario(setting, machine, noise, options.cancel);
  start.origin = first.origin;
  start.warnings.insert(start.warnings.begin(), first.warnings.begin(), first.warnings.end());
  if (options.state && !start.player.policy) {
    throw InputError(
        fmt::format(R"(the strategy "{}" does not learn, so it has no state)", setting.scenario.strategy.name));
  }
  return start;
}

double rate_of(const Scenario& scenario, const rt::ControlLaw& law) {
  if (scenario.rate_hz) return *scenario.rate_hz;
  if (const auto dt = scenario.machine.dt ? scenario.machine.dt : law.dt) return 1 / *dt;
  throw InputError("the plant has no dt to be paced at: give a rate, or run without pacing");
}

// A slow loop sleeps for long between its ticks, and only `Loop::stop` wakes it.
std::jthread relay_cancel(const RunOptions& options, rt::Loop& loop) {
  if (options.cancel == nullptr || !options.paced) return {};
  return std::jthread([&options, &loop](const std::stop_token& done) {
    constexpr std::chrono::milliseconds poll{20};  // As often as the loop looks while it sleeps.
    while (!done.stop_requested() && !*options.cancel) std::this_thread::sleep_for(poll);
    loop.stop();
  });
}

}  // namespace

live::RunResult run(const Scenario& scenario, const RunOptions& options) {
  validate(scenario);
  const Noise noise{options.seed, options.trial};
  const std::optional<Machine> drawn = draw_machine(scenario, noise);
  const Machine& machine = drawn ? *drawn : scenario.machine;
  Setting nominal(scenario);
  Start start = start_of(nominal, machine, options);
  Setting setting = nominal.on(machine);
  Ledger ledger([&](const rt::ControlLaw& law, std::int64_t step) {
    return true_cost(machine_at(machine, setting.legs, step), setting.weights, law);
  });
  ledger.describe(0, start.player.first.value_or(setting.rough),
                  start.model && start.model->region ? start.model->region->samples : 0, start.certificate);
  // In lock step the designs hold up the loop, which would otherwise see a signal only after them.
  if (setting.design.cancel == nullptr)
    setting.design.cancel = options.cancel != nullptr ? options.cancel : &rt::StopSignals::flag();
  live::RunResult result;
  result.warnings = std::move(start.warnings);
  if (options.paced) result.rate_hz = rate_of(scenario, start.player.first.value_or(setting.rough));
  const bool needs_design = !start.player.first;
  const auto on_replan = [&](const Replan& replan) {
    ledger.add(replan);
    if (options.on_replan) options.on_replan(replan);
  };
  std::atomic<bool> stopped{false};
  const auto on_event = [&](const LearnerEvent& event) {
    ledger.add(event);
    if (options.on_event) options.on_event(event);
    if (event.kind == LearnerEvent::Kind::stop) stopped = true;
  };
  Episode episode(
      setting, std::move(start.player), start.data,
      {noise, options.dither, options.paced, on_replan, true, on_event, options.state, start.model, start.origin});
  rt::Stepper& stepper = episode.stepper();

  const rt::Controller& controller = stepper.controller();
  live::TrackingMeter tracking = meter_for(setting, controller.law());
  if (scenario.criteria.state || scenario.draw) tracking.watch(judged_state(scenario));
  std::optional<live::Tracer> tracer;
  if (options.trace) tracer.emplace(setting.weights.Q.rows(), setting.weights.R.rows());
  // The signals stay caught until the log is complete.
  std::optional<rt::StopSignals> signals;
  if (options.cancel == nullptr) signals.emplace();
  if (options.record) {
    episode.session().record(*options.record, stepper.decimation() > 1 ? scenario.machine.dt : std::nullopt);
  }

  const auto steps = options.steps ? options.steps : scenario.schedule.horizon;
  LockStepClock lock_step;
  std::optional<rt::Loop> loop;
  live::AlarmLog alarms(controller.law());
  const auto on_tick = [&](const rt::Tick&) {
    alarms.add(controller, episode.steps() - 1);
    ledger.add(stepper.mailbox().received(), episode.step_cost());
    tracking.add(controller, stepper.measurement(), stepper.input(), as_span(episode.target()));
    if (tracer) tracer->add(stepper.measurement(), stepper.input(), as_span(episode.target()));
    if (controller.stopped()) return;
    if (episode.diverged() || stopped || (options.cancel != nullptr && *options.cancel)) return loop->stop();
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
                               .stop_on_signals = signals.has_value(),
                               .clock = options.paced ? nullptr : &lock_step,
                               .on_tick = on_tick,
                               .spin = options.paced ? scenario.spin : 0});
  {
    const std::jthread relay = relay_cancel(options, *loop);
    result.ending = loop->run();
  }

  result.lost = episode.session().finish();
  result.take_timings(*loop);
  ledger.settle(result);
  alarms.settle(result);
  tracking.settle(controller.law(), result);
  if (std::string trouble = episode.trouble(); !trouble.empty()) result.warnings.push_back(std::move(trouble));
  result.diverged = episode.diverged();
  result.undesigned = needs_design && stepper.mailbox().received() == 0 && result.infeasible + result.failed > 0;
  result.refused_setpoints = episode.refused_setpoints();
  if (tracer) result.trace = tracer->result();
  return result;
}

}  // namespace dualis::sim
