#include "sim/trials/trial.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "dualis/support/error.hpp"
#include "offline/certificate/proof_memo.hpp"
#include "offline/certificate/verdict.hpp"
#include "sim/episode/gather.hpp"
#include "sim/plant/true_loop.hpp"
#include "sim/scenario/changes.hpp"
#include "sim/trials/commissioned.hpp"

namespace dualis::sim {
namespace {

// The strategies share the disturbances of at most so many steps, which keeps their memory small.
constexpr std::int64_t most_shared_steps = 1 << 14;

// It runs one controller throughout, and needs neither a cost nor the scenario's data.
bool is_fixed(const Strategy& strategy) { return strategy.fixed != nullptr || strategy.tunes; }

bool has_criteria(const Criteria& criteria) {
  return criteria.state || criteria.overshoot || criteria.settling_time || criteria.tracking_error ||
         criteria.saturation;
}

void count_design(bool stable, Outcome& outcome) {
  ++outcome.designs;
  if (stable) return;
  ++outcome.unstable_designs;
  outcome.mishaps.unstable = 1;
}

// On the plant as it is when the controller takes over.
void count_design(const Setting& setting, const rt::ControlLaw& law, std::int64_t step, Outcome& outcome) {
  count_design(stabilises(law, machine_at(*setting.machine, setting.legs, step), setting.weights).value_or(true),
               outcome);
}

// On every plant that the run meets, up to the horizon.
bool stays_stable(const Setting& setting, const StateSpace& controller, std::int64_t periods) {
  const auto stable_on = [&](const Machine& machine) { return is_stable(machine, controller, periods).value_or(true); };
  return stable_on(machine_at(*setting.machine, setting.legs, 0)) &&
         std::ranges::all_of(setting.legs, [&](const Leg& leg) {
           return !leg.changed || leg.first_step >= setting.schedule.horizon || stable_on(*leg.changed);
         });
}

Response response_of(const live::TrackingMeter& meter, Episode& episode, const std::string& state) {
  const rt::Controller& controller = episode.stepper().controller();
  live::RunResult run;
  meter.settle(controller.law(), run);
  Response response{NAN, NAN, NAN,
                    static_cast<double>(controller.saturated_steps()) / static_cast<double>(episode.steps()),
                    static_cast<double>(run.beyond_limits)};
  const auto found = std::ranges::find(run.tracking, state, &live::Tracking::state);
  if (found == run.tracking.end()) return response;
  response.tracking_error = std::fmin(found->rms_error, max_step_cost);
  if (!found->overshoot) return response;
  response.overshoot = *found->overshoot;
  response.settling_time = episode.ended() ? infinity : found->settling_time.value_or(infinity);
  return response;
}

}  // namespace

TrialPlayer::TrialPlayer(const Scenario& scenario, const TrialOptions& options)
    : setting_(scenario), state_(judged_state(scenario)) {
  const std::string source = scenario.files.empty() ? "the scenario" : scenario.files.front().string() + ": the file";
  const bool all_fixed = std::ranges::all_of(scenario.strategies, is_fixed);
  if (!scenario.weights && !all_fixed) throw InputError(source + " needs a [cost] for trials");
  if (!scenario.schedule.horizon) throw InputError(source + " needs a horizon in [schedule]: the steps of each trial");
  const auto weighted =
      std::ranges::find_if(scenario.strategies, [](const Strategy& s) { return s.fixed && s.fixed->weights; });
  if (!scenario.weights && weighted != scenario.strategies.end()) setting_.weights = weighted->fixed->weights.value();
  setting_.design.threads = 1;
  setting_.design.cancel = options.cancel;

  const std::int64_t horizon = *scenario.schedule.horizon;
  const std::int64_t count = std::min<std::int64_t>(horizon, max_checkpoints);
  for (std::int64_t i = 1; i <= count; ++i) blank_.checkpoints.push_back(horizon * i / count);
  blank_.seed = options.seed;
  blank_.explore_steps = std::min(horizon, scenario.schedule.next_after(0).value_or(0));
  const bool has_one_oracle = !scenario.draw && !changes_plant(scenario) && !all_fixed;
  blank_.judged =
      !has_one_oracle || has_criteria(scenario.criteria) || std::ranges::any_of(scenario.strategies, is_fixed);
  blank_.state = scenario.machine.states[state_];
  blank_.dt = scenario.machine.dt;
  blank_.criteria = scenario.criteria;
  blank_.tolerances = scenario.tolerances;
  for (const Strategy& strategy : scenario.strategies) {
    blank_.strategies.push_back({strategy.name});
    fixed_.push_back(strategy.fixed ? std::optional(fixed_for(strategy)) : std::nullopt);
  }
  try {
    if (has_one_oracle) oracle_ = builtin_strategy("oracle").start(scenario, {});
  } catch (const InputError&) {
    oracle_.reset();
  }
  blank_.reference = oracle_ ? "oracle" : scenario.strategies.front().name;
}

TrialPlayer::Fixed TrialPlayer::fixed_for(const Strategy& strategy) {
  ControllerFile file = *strategy.fixed;
  Setting setting = setting_;
  bool certified = false;
  try {
    const auto [certificate, warnings] = setting.adopt(file);
    certified = certificate.certified();
    for (const std::string& warning : warnings) {
      blank_.warnings.push_back(fmt::format("{}: {}", strategy.name, warning));
    }
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", strategy.name, error.what()));
  }
  const rt::ControlLaw& law = file.controller;
  if (file.model && !certified) blank_.warnings.push_back(strategy.name + " is not certified on its own model");
  return {std::move(setting), law, state_space(law), certified};
}

// The data says nothing of a law at another period than its own.
bool TrialPlayer::certified(const rt::ControlLaw& law, const Estimator& data) const {
  const Scenario& scenario = setting_.scenario;
  const auto model = decimation_of(law, scenario.machine) == scenario.decimate ? data.try_model() : std::nullopt;
  return model &&
         check(*model, setting_.weights, law, {}, proof_of(with_defaults(scenario.design, *model))).certified();
}

// It leaves in `regret` the plain cost up to each checkpoint.
void TrialPlayer::run(const Setting& setting, Player player, Trial& trial, Outcome& outcome,
                      const OnStep& on_step) const {
  Mishaps& mishaps = outcome.mishaps;
  EpisodeOptions options;
  options.noise = trial.noise;
  options.disturbances = &trial.disturbances;
  options.on_event = [](const LearnerEvent&) {};
  options.on_replan = [&](const Replan& replan) {
    if (replan.controller) {
      if (!replan.certificate.certified()) mishaps.uncertified = 1;
      count_design(setting, *replan.controller, replan.step, outcome);
    } else if (replan.outcome != Replan::Outcome::kept) {
      (replan.outcome == Replan::Outcome::failed ? mishaps.failed : mishaps.infeasible) = 1;
    }
  };
  Episode episode(setting, std::move(player), trial.data, std::move(options));
  rt::Stepper& stepper = episode.stepper();
  live::TrackingMeter meter = meter_for(setting, stepper.controller().law());
  meter.watch(state_);

  // After its last redesign, a learner that neither supervises nor adapts can change nothing that a trial counts.
  const bool acts_at_any_time =
      setting.schedule.supervise || setting.schedule.adapts() || !setting.scenario.relearn_dither.empty();
  const std::int64_t horizon = blank_.checkpoints.back();
  bool learns = true;

  std::int64_t step = 0;
  for (std::size_t i = 0; i < blank_.checkpoints.size(); ++i) {
    for (; step < blank_.checkpoints[i] && !cancelled(); ++step) {
      if (!episode.ended()) {
        if (learns) {
          episode.session().catch_up();
          learns = acts_at_any_time || episode.session().next_update().value_or(horizon) < horizon;
        }
        stepper.tick([&](std::span<double> y) { episode.read(y); },
                     [&](std::span<const double> u) { episode.write(u); });
        meter.add(stepper.controller(), stepper.measurement(), stepper.input(), as_span(episode.target()));
        if (on_step) on_step(step, episode);
      }
      (step < blank_.explore_steps ? outcome.explore : outcome.exploit) += episode.step_cost();
    }
    outcome.regret[i] = outcome.explore + outcome.exploit;
  }
  if (episode.refused_setpoints() > 0) mishaps.failed = 1;
  mishaps.diverged = episode.diverged() ? 1 : 0;
  outcome.alarms = stepper.controller().alarm().count;
  mishaps.alarmed = outcome.alarms > 0 ? 1 : 0;
  const bool swung = stepper.controller().alarm().is_swing();
  if (!setting.machine->linear && (swung || episode.diverged())) mishaps.unstable = 1;
  outcome.response = response_of(meter, episode, blank_.state);
  episode.trouble().copy(outcome.trouble.data(), outcome.trouble.size() - 1);
}

// A machine that gets no controller keeps its rough one.
void TrialPlayer::play_tuned(const Machine& machine, Trial& trial, Outcome& outcome, const OnStep& on_step) const {
  live::Commissioning result = commission_trial(setting_.scenario, trial.noise, setting_.design.cancel);
  Setting adopted = setting_;
  ControllerFile file{.controller = setting_.rough};
  if (result.tuned) {
    auto& [design, weights, options, pid, effort] = result.tuned->tuning;
    file = {design.controller, result.tuned->model, weights, design.integral_weights, {}, options};
    adopted.adopt(file);
  }
  const Setting setting = adopted.on(machine);
  run(setting, {.first = file.controller}, trial, outcome, on_step);
  if (result.tuned)
    count_design(stays_stable(setting, state_space(file.controller), decimation_of(file.controller, machine)), outcome);
  outcome.mishaps.infeasible = result.tuned ? 0 : 1;
  if (result.drive.run.ending == rt::Ending::envelope) outcome.mishaps.diverged = 1;
}

Outcome TrialPlayer::play(std::size_t strategy, Trial& trial, const OnStep& on_step) const {
  const Scenario& scenario = setting_.scenario;
  const Machine& machine = trial.drawn ? *trial.drawn : scenario.machine;
  const std::optional<Fixed>& fixed = fixed_[strategy];
  const Setting setting = (fixed ? fixed->setting : setting_).on(machine);
  Outcome outcome;
  if (scenario.strategies[strategy].tunes) {
    play_tuned(machine, trial, outcome, on_step);
  } else if (fixed) {
    run(setting, {.first = fixed->law}, trial, outcome, on_step);
    outcome.mishaps.uncertified = fixed->certified ? 0 : 1;
    count_design(stays_stable(setting, fixed->system, decimation_of(fixed->law, machine)), outcome);
  } else {
    const Player player = player_on(machine, scenario.strategies[strategy], scenario, trial.noise, trial.openings);
    run(setting, player, trial, outcome, on_step);
    if (player.first && !cancelled()) {
      if (!certified(*player.first, trial.data)) outcome.mishaps.uncertified = 1;
      count_design(setting, *player.first, 0, outcome);
    }
  }
  if (outcome.mishaps.unstable > 0 && outcome.designs > 0) {
    outcome.unstable_designs = std::max<std::int64_t>(outcome.unstable_designs, 1);
  }
  return outcome;
}

TrialPlayer::Trial TrialPlayer::set_up(std::int64_t number) const {
  const Scenario& scenario = setting_.scenario;
  const Noise noise{blank_.seed, static_cast<std::uint64_t>(number)};
  std::optional<Machine> drawn = draw_machine(scenario, noise);
  const Machine& machine = drawn ? *drawn : scenario.machine;
  Estimator data = std::ranges::all_of(scenario.strategies, is_fixed)
                       ? Estimator(machine.states, machine.inputs, machine.dt)
                       : gather(scenario, machine, noise, setting_.design.cancel);
  return {noise, std::move(drawn), std::move(data)};
}

void TrialPlayer::play(std::int64_t number, std::span<Outcome> outcomes) const {
  Trial trial = set_up(number);
  const auto steps = static_cast<std::size_t>(std::min(blank_.checkpoints.back(), most_shared_steps));
  if (!trial.drawn) trial.disturbances.reserve(steps * setting_.machine->disturbances);
  const ProofMemo proofs;
  for (std::size_t i = 0; i < outcomes.size() && !cancelled(); ++i) outcomes[i] = play(i, trial);
  Outcome reference = oracle_ ? Outcome() : outcomes.front();
  if (oracle_) run(setting_, *oracle_, trial, reference);
  for (Outcome& outcome : outcomes) {
    for (std::size_t i = 0; i < max_checkpoints; ++i) outcome.regret[i] -= reference.regret[i];
  }
}

Matrix TrialPlayer::trace(std::int64_t number, std::size_t strategy, std::span<const double> steps) const {
  Matrix trace = Matrix::Constant(2, std::ssize(steps), NAN);
  std::size_t next = 0;
  Trial trial = set_up(number);
  std::ignore = play(strategy, trial, [&](std::int64_t step, Episode& episode) {
    if (next == steps.size() || static_cast<double>(step) < steps[next]) return;
    trace.col(static_cast<Index>(next++)) << episode.stepper().measurement()[state_],
        episode.target()[static_cast<Index>(state_)];
  });
  return trace;
}

}  // namespace dualis::sim
