#pragma once

#include <optional>
#include <string>

#include "cli/command.hpp"
#include "dualis/live/run_result.hpp"
#include "dualis/offline/learner.hpp"
#include "dualis/rt/scheduling.hpp"

// What the commands that run a loop share.
namespace dualis::cli {

/// The flags that override a file's [loop].
struct LoopFlags {
  std::optional<int> priority;
  std::optional<int> core;
  bool lock_memory = false;
  bool hold_dma_latency = false;
  std::optional<double> spin;

  void declare(Flags& flags);
  void apply(rt::SchedulingRequest& scheduling, double& spin_share) const;
};

/// Adds --reference.
void add_reference_flag(Flags& flags, std::optional<std::string>& file);

/// Adds --dither and --dither-hold.
void add_dither_flags(Flags& flags, rt::Dither& dither);

/// Adds --state.
void add_state_flag(Flags& flags, std::optional<std::string>& file);

/// Tells of what a learner found or did. Loads may be many, so only the summary counts them.
void tell_event(const LearnerEvent& event);

/// Makes a single size of dither stand for all the inputs.
void spread_dither(rt::Dither& dither, std::size_t inputs);

/// Why a controller's file may not be run, if its certificate fails.
std::optional<std::string> refusal_to_run(const std::string& path, const ControllerFile& file);

/// Fails a run that was to learn, if it never found a controller.
Exit status_of_learning(const live::RunResult& result);

/// Tells of redesigns that have something to say. An endless run may fail to design without end, so only the first few
/// are told. The summary counts them all.
class ReplanTeller {
 public:
  void operator()(const Replan& replan);

 private:
  int told_ = 0;
};

}  // namespace dualis::cli
