#pragma once

#include "dualis/live/run_result.hpp"
#include "report/page/page.hpp"

namespace dualis::report {

/// What a trace is of.
struct Signals {
  const std::vector<std::string>& states;
  const std::vector<std::string>& inputs;
  std::optional<double> dt;
  const char* clock;  ///< The name of the time axis.
};

/// A chart for each state and each input. The marks are at steps.
void add_trajectories(const Signals& signals, const live::Trace& trace, std::vector<Mark> marks, Page& page);

/// The page of a run. `remarks` follow its overview.
std::string run_page(const Signals& signals, const live::RunResult& result, const std::vector<std::string>& remarks,
                     const std::vector<std::string>& warnings);

}  // namespace dualis::report
