#include "dualis/sim/trials.hpp"

#include <fmt/format.h>

#include <chrono>
#include <nlohmann/json.hpp>
#include <thread>

#include "offline/model/checks.hpp"
#include "sim/trials/fan.hpp"
#include "sim/trials/fingerprint.hpp"
#include "sim/trials/results_file.hpp"
#include "sim/trials/rounds.hpp"
#include "sim/trials/tally.hpp"

namespace dualis::sim {
namespace {

Study lead(const Scenario& scenario, const TrialOptions& options, const Study& blank, Rounds& rounds) {
  Tally tally(scenario, blank);
  const auto take = [&](std::span<const Outcome> trial) {
    if (tally.trials() < options.trials) tally.add(trial);
  };
  std::optional<ResultsFile> file;
  if (options.csv)
    file.emplace(*options.csv, scenario, blank, fingerprints_of(scenario, options), options.resume, take);
  const std::int64_t resumed = tally.trials();

  // Rounds grow until one is long enough to keep every thread busy nearly throughout, but little to lose.
  constexpr std::chrono::milliseconds long_enough{150};
  constexpr std::int64_t largest_allowed = 1 << 15;
  const std::int64_t cores = std::max(1U, std::thread::hardware_concurrency());
  std::int64_t size = 4 * cores * (options.cluster != nullptr ? options.cluster->size() : 1);
  while (tally.trials() < options.trials) {
    const auto start = std::chrono::steady_clock::now();
    const auto outcomes =
        rounds.play(tally.trials(), std::min({size, largest_allowed, options.trials - tally.trials()}));
    if (!outcomes) break;
    if (file) file->append(*outcomes);
    for (std::size_t i = 0; i < outcomes->size(); i += blank.strategies.size())
      take(std::span(*outcomes).subspan(i, blank.strategies.size()));
    if (options.progress) options.progress(tally.trials());
    if (std::chrono::steady_clock::now() - start < long_enough && size < largest_allowed) size *= 2;
  }
  if (file) file->close();
  Study study = std::move(tally).finish();
  study.resumed = resumed;
  return study;
}

}  // namespace

Study run_trials(const Scenario& scenario, const TrialOptions& options) {
  checks::within("trials", options.trials, 1, max_trials);
  checks::within("threads", options.threads, 0, 1 << 16);
  validate(scenario);
  const TrialPlayer player(scenario, options);
  Rounds rounds(player, options);
  if (options.cluster != nullptr && options.cluster->rank() != 0) {
    rounds.serve();
    return player.blank();
  }
  Study study;
  try {
    study = lead(scenario, options, player.blank(), rounds);
  } catch (...) {
    rounds.dismiss();
    throw;
  }
  rounds.dismiss();
  for (std::size_t i = 0; options.fans && study.judged && i < study.strategies.size() && !player.cancelled(); ++i) {
    study.strategies[i].acceptance.fan = fan_of(player, study, i, options.threads);
  }
  return study;
}

}  // namespace dualis::sim
