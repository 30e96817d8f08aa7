#include "tasks/running.hpp"

#include <fmt/format.h>

#include "dualis/offline/log.hpp"

namespace dualis::tasks {

Option decimate_option(std::optional<std::int64_t>& field) {
  return {"decimate", Option::Count{&field, 1, max_decimation}, Option::Reach::flag, "N",
          "Controllers hold each input for this many of the machine's periods (as their file, or [fit], says)"};
}

void LoopRequest::apply(rt::SchedulingRequest& scheduling, double& spin_share) const {
  if (priority) scheduling.priority = static_cast<int>(*priority);
  if (core) scheduling.core = static_cast<int>(*core);
  scheduling.lock_memory |= lock_memory;
  scheduling.hold_dma_latency |= hold_dma_latency;
  if (spin) spin_share = *spin;
}

OptionTable option_table(LoopRequest& request) {
  using enum Option::Reach;
  return {
      {"priority", any_int(request.priority), flag, "1-99", "Ask for SCHED_FIFO at this priority"},
      {"core", any_int(request.core), flag, "N", "Ask to stay on this core"},
      {"lock_memory", &request.lock_memory, flag, "", "Ask that memory is not paged out"},
      {"hold_dma_latency", &request.hold_dma_latency, flag, "", "Ask that no processor sleeps deeply"},
      {"spin", any_number(request.spin), flag, "SHARE",
       "Wake early, and wait awake for at most this share of each period (0)"},
  };
}

rt::Dither SessionRequest::dither_for(std::size_t inputs) const {
  return {.std_dev = dither.size() == 1 ? std::vector(inputs, dither.front()) : dither,
          .hold = dither_hold.value_or(1)};
}

OptionTable option_table(SessionRequest& request) {
  using enum Option::Reach;
  OptionTable table{
      {"state", &request.state, flag, "FILE", "Learn, and save what is learnt here. If the file exists, go on from it"},
      {"reference", &request.reference, flag, "FILE",
       "Follow these targets: a log with a time column, and one for each state to set"},
      {"steps", any_count(request.steps), flag, "N", "How long to run (the horizon, or until Ctrl-C)"},
      {"dither", Option::PerInput{&request.dither}, flag, "STD",
       "Add bounded noise to the inputs: one size for all, or one each"},
      {"dither_hold", any_count(request.dither_hold), flag, "STEPS", "Steps that each value of the dither lasts (1)",
       "dither"},
      decimate_option(request.decimate),
  };
  for (Option& option : option_table(request.loop)) table.push_back(std::move(option));
  return table;
}

std::optional<Failure> failure_of_learning(const live::RunResult& result) {
  using enum Failure::Kind;
  if (result.stop_reason) return Failure(not_certified, "the run was stopped: " + *result.stop_reason);
  if (!result.undesigned) return std::nullopt;
  return Failure(result.failed > 0 ? failed : not_certified,
                 "no design gave a controller, so the run only went on gathering data");
}

void tell_event(const LearnerEvent& event, const Tell& tell) {
  if (event.kind == LearnerEvent::Kind::load) return;
  tell(Remark::warning, fmt::format("at step {}, {}", event.step, event.message));
}

void tell_replan(const Replan& replan, const Tell& tell) {
  if (replan.message.empty()) return;
  const bool kept = replan.outcome != Replan::Outcome::published;
  tell(kept ? Remark::warning : Remark::note,
       fmt::format("{} step {}: {}", kept ? "no new controller at" : "the design at", replan.step, replan.message));
}

}  // namespace dualis::tasks
