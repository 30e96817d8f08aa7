#include "tasks/trials.hpp"

#include <fmt/format.h>

#include "support/cells.hpp"
#include "support/digest.hpp"
#include "tasks/running.hpp"
#include "tasks/time_limit.hpp"

namespace dualis::tasks {

sim::TrialOptions TrialsRequest::options() const {
  return {.trials = trials.value_or(sim::TrialOptions().trials),
          .seed = static_cast<std::uint64_t>(seed.value_or(0)),
          .threads = static_cast<int>(threads.value_or(0)),
          .csv = csv,
          .resume = resume};
}

OptionTable option_table(TrialsRequest& request) {
  using enum Option::Reach;
  return {
      {"trials", any_count(request.trials), flag, "N", "How many (1000)"},
      {"seed", any_count(request.seed), flag, "N", "Decides all data and noise (0)"},
      {"strategies", &request.strategies, flag, "A,B",
       "In place of the scenario's; the others are compared with the first"},
      {"threads", any_int(request.threads), flag, "N", "At most this many in each process (one for each core)"},
      {"solver", Option::Word(&request.solver, &solver_words), flag, "", "In place of the scenario's"},
      {"csv", &request.csv, flag, "FILE", "Write each trial's results as they come"},
      {"resume", &request.resume, flag, "", "Take the trials that the CSV file already holds", "csv"},
      decimate_option(request.decimate),
      time_limit_option(request.time_limit),
  };
}

sim::Scenario study_for(const std::string& path, const TrialsRequest& request) {
  sim::Scenario scenario = sim::read_scenario(path);
  if (request.solver) scenario.design.solver = *request.solver;
  if (request.decimate && *request.decimate != scenario.decimate) {
    scenario.decimate = static_cast<int>(*request.decimate);
    // A given controller has its own period, so only what is learnt depends on this.
    if (request.strategies || request.controllers.empty()) {
      scenario.fingerprint = digest(fmt::format("decimate {}", scenario.decimate), scenario.fingerprint);
      scenario.former_fingerprint.reset();
    }
  }
  if (request.strategies || !request.controllers.empty()) scenario.strategies.clear();
  for (const auto& controller : request.controllers) {
    const auto* file = std::get_if<std::string>(&controller);
    scenario.strategies.push_back(file != nullptr
                                      ? sim::read_fixed_strategy(scenario.files.emplace_back(*file), scenario)
                                      : std::get<sim::Strategy>(controller));
  }
  if (!request.strategies) return scenario;
  for (const std::string& name : file::split_names(*request.strategies)) {
    scenario.strategies.push_back(sim::builtin_strategy(name));
  }
  return scenario;
}

void conclude(const sim::Study& study, const TrialsRequest& request, const Tell& tell) {
  for (const std::string& warning : study.warnings) tell(Remark::warning, warning);
  if (study.resumed > 0)
    tell(Remark::note, fmt::format("{} trials came from {}", study.resumed, request.csv.value_or("")));
  if (study.trials >= request.options().trials) return;
  throw Failure(Failure::Kind::interrupted, fmt::format("interrupted after {} trials. {}", study.trials,
                                                        request.csv ? "Run the same command with --resume to go on."
                                                                    : "With --csv, a study can be resumed."));
}

}  // namespace dualis::tasks
