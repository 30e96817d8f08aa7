#include "sim/trials/trial.hpp"

#include <cmath>

#include "dualis/rt/error.hpp"
#include "offline/certificate/verdict.hpp"
#include "sim/episode/gather.hpp"
#include "sim/plant/true_loop.hpp"

namespace dualis::sim {

TrialPlayer::TrialPlayer(const Scenario& scenario, const TrialOptions& options) : setting_(scenario) {
  const std::string source = scenario.files.empty() ? "the scenario" : scenario.files.front().string() + ": the file";
  if (!scenario.weights) throw InputError(source + " needs a [cost] for trials");
  if (!scenario.schedule.horizon) throw InputError(source + " needs a horizon in [schedule]: the steps of each trial");
  setting_.design.threads = 1;
  setting_.design.cancel = options.cancel;

  const std::int64_t horizon = *scenario.schedule.horizon;
  const std::int64_t count = std::min<std::int64_t>(horizon, max_checkpoints);
  for (std::int64_t i = 1; i <= count; ++i) blank_.checkpoints.push_back(horizon * i / count);
  blank_.seed = options.seed;
  blank_.explore_steps = std::min(horizon, scenario.schedule.next_after(0).value_or(0));
  for (const Strategy& strategy : scenario.strategies) blank_.strategies.push_back({strategy.name});
  try {
    oracle_ = builtin_strategy("oracle").start(scenario, {});
    blank_.reference = "oracle";
  } catch (const InputError&) {
    blank_.reference = scenario.strategies.front().name;
  }
}

void TrialPlayer::count_design(const rt::ControlLaw& law, Outcome& outcome) const {
  ++outcome.designs;
  if (!std::isinf(true_cost(setting_.scenario.machine, setting_.weights, law).value_or(0))) return;
  ++outcome.unstable_designs;
  outcome.mishaps.unstable = 1;
}

// The data says nothing of a law at another period than its own.
bool TrialPlayer::certified(const rt::ControlLaw& law, const Estimator& data) const {
  const Scenario& scenario = setting_.scenario;
  const auto model = decimation_of(law, scenario.machine) == scenario.decimate ? data.try_model() : std::nullopt;
  return model && check(*model, setting_.weights, law, {}, proof_of(scenario.design)).certified();
}

// Its `regret` is still the plain cost up to each checkpoint.
Outcome TrialPlayer::play(Player player, const Estimator& data, const Noise& noise) const {
  Outcome outcome;
  Mishaps& mishaps = outcome.mishaps;
  const auto on_replan = [&](const Replan& replan) {
    if (!replan.controller) {
      (replan.outcome == Replan::Outcome::failed ? mishaps.failed : mishaps.infeasible) = 1;
      return;
    }
    if (!replan.certificate.certified()) mishaps.uncertified = 1;
    count_design(*replan.controller, outcome);
  };
  const bool has_first = player.first.has_value();
  EpisodeOptions options;
  options.noise = noise;
  options.on_replan = on_replan;
  Episode episode(setting_, std::move(player), data, std::move(options));

  std::int64_t step = 0;
  for (std::size_t i = 0; i < blank_.checkpoints.size(); ++i) {
    for (; step < blank_.checkpoints[i]; ++step) {
      if (cancelled()) return outcome;
      if (!episode.diverged()) {
        episode.session().catch_up();
        episode.stepper().tick([&](std::span<double> y) { episode.read(y); },
                               [&](std::span<const double> u) { episode.write(u); });
      }
      (step < blank_.explore_steps ? outcome.explore : outcome.exploit) += episode.step_cost();
    }
    outcome.regret[i] = outcome.explore + outcome.exploit;
  }
  if (episode.refused_setpoints() > 0) mishaps.failed = 1;
  mishaps.diverged = episode.diverged() ? 1 : 0;
  if (!setting_.scenario.machine.linear) {
    mishaps.unstable = mishaps.diverged;
    outcome.unstable_designs = outcome.designs > 0 || has_first ? mishaps.diverged : 0;
  }
  return outcome;
}

void TrialPlayer::play(std::int64_t trial, std::span<Outcome> outcomes) const {
  const Scenario& scenario = setting_.scenario;
  const Noise noise{blank_.seed, static_cast<std::uint64_t>(trial)};
  const Estimator data = gather(scenario, noise, setting_.design.cancel);
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    if (cancelled()) return;
    const Player player = scenario.strategies[i].start(scenario, noise);
    outcomes[i] = play(player, data, noise);
    if (!player.first || cancelled()) continue;
    if (!certified(*player.first, data)) outcomes[i].mishaps.uncertified = 1;
    count_design(*player.first, outcomes[i]);
  }
  const auto reference = (oracle_ ? play(*oracle_, data, noise) : outcomes.front()).regret;
  for (Outcome& outcome : outcomes) {
    for (std::size_t i = 0; i < max_checkpoints; ++i) outcome.regret[i] -= reference[i];
  }
}

}  // namespace dualis::sim
