#include "cli/running.hpp"

#include <fmt/format.h>

#include "cli/output.hpp"

namespace dualis::cli {

void LoopFlags::declare(Flags& flags) {
  flags.add("--priority", "1-99", priority, "Ask for SCHED_FIFO at this priority");
  flags.add("--core", "N", core, "Ask to stay on this core");
  flags.toggle("--lock-memory", lock_memory, "Ask that memory is not paged out");
  flags.toggle("--hold-dma-latency", hold_dma_latency, "Ask that no processor sleeps deeply");
  flags.add("--spin", "SHARE", spin, "Wake early, and wait awake for at most this share of each period (0)");
}

void LoopFlags::apply(rt::SchedulingRequest& scheduling, double& spin_share) const {
  if (priority) scheduling.priority = *priority;
  if (core) scheduling.core = core;
  scheduling.lock_memory |= lock_memory;
  scheduling.hold_dma_latency |= hold_dma_latency;
  if (spin) spin_share = *spin;
}

void add_reference_flag(Flags& flags, std::optional<std::string>& file) {
  flags.add("--reference", "FILE", file,
            "Follow these targets: a log with a time column, and one for each state to set");
}

void add_dither_flags(Flags& flags, rt::Dither& dither) {
  const auto size =
      flags.add("--dither", "STD", dither.std_dev, "Add bounded noise to the inputs: one size for all, or one each");
  flags.add("--dither-hold", "STEPS", dither.hold, "Steps that each value of the dither lasts (1)").needs(size);
}

void add_state_flag(Flags& flags, std::optional<std::string>& file) {
  flags.add("--state", "FILE", file, "Learn, and save what is learnt here. If the file exists, go on from it");
}

void tell_event(const LearnerEvent& event) {
  if (event.kind == LearnerEvent::Kind::load) return;
  tell("warning", fmt::format("at step {}, {}", event.step, event.message));
}

void spread_dither(rt::Dither& dither, std::size_t inputs) {
  if (dither.std_dev.size() == 1) dither.std_dev = std::vector(inputs, dither.std_dev.front());
}

std::optional<std::string> refusal_to_run(const std::string& path, const ControllerFile& file) {
  const Certificate certificate = certificate_of(file);
  if (certificate.certified()) return std::nullopt;
  return path + " is not run, because " + explain(certificate);
}

Exit status_of_learning(const live::RunResult& result) {
  if (result.stop_reason) return fail(Exit::not_certified, "the run was stopped: " + *result.stop_reason);
  if (!result.undesigned) return Exit::done;
  return fail(result.failed > 0 ? Exit::failed : Exit::not_certified,
              "no design gave a controller, so the run only went on gathering data");
}

void ReplanTeller::operator()(const Replan& replan) {
  constexpr int most_told = 3;
  if (replan.message.empty() || told_ == most_told) return;
  ++told_;
  const bool kept = replan.outcome != Replan::Outcome::published;
  tell(kept ? "warning" : "note",
       fmt::format("{} step {}: {}", kept ? "no new controller at" : "the design at", replan.step, replan.message));
}

}  // namespace dualis::cli
