#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "dualis/sim/trials.hpp"
#include "tasks/outcome.hpp"

namespace dualis::tasks {

/// How to run a study.
struct TrialsRequest {
  std::optional<std::int64_t> trials{};
  std::optional<std::int64_t> seed{};
  std::optional<std::string> strategies{};
  std::optional<std::int64_t> threads{};
  std::optional<Solver> solver{};
  std::optional<std::string> csv{};
  bool resume = false;
  /// To be tried as they are: each a file's path, or a fixed strategy.
  std::vector<std::variant<std::string, sim::Strategy>> controllers{};
  std::optional<double> time_limit{};
  std::optional<std::int64_t> decimate{};

  [[nodiscard]] sim::TrialOptions options() const;
};

/// Its options by name, but for the controllers.
OptionTable option_table(TrialsRequest& request);

/// Reads a scenario, and gives it the request's strategies and solver.
sim::Scenario study_for(const std::string& path, const TrialsRequest& request);

/// Tells a study's remarks. Throws a `Failure` if it was cut short.
void conclude(const sim::Study& study, const TrialsRequest& request, const Tell& tell);

}  // namespace dualis::tasks
