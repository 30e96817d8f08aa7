#include "dualis/offline/learner.hpp"

#include <fmt/format.h>

#include <chrono>
#include <utility>

#include "dualis/rt/scheduling.hpp"
#include "dualis/support/error.hpp"
#include "live/learner/cycle.hpp"
#include "support/descriptor.hpp"

namespace dualis {
namespace {

// The loop may not signal a waiting thread, so the learner polls.
constexpr std::chrono::microseconds poll_period{500};

void print_trouble(const Replan& replan, std::int64_t& lost_before) {
  std::string text;
  if (replan.outcome != Replan::Outcome::published && replan.outcome != Replan::Outcome::kept) {
    text += fmt::format("warning: the controller stays at step {}: {}\n", replan.step, replan.message);
  }
  if (replan.lost > std::exchange(lost_before, replan.lost)) {
    text += fmt::format("warning: the learner has lost {} samples to a full queue\n", replan.lost);
  }
  file::print_error(text);
}

void print_event(const LearnerEvent& event) {
  if (event.kind == LearnerEvent::Kind::load) return;
  file::print_error(fmt::format("warning: at step {}, {}\n", event.step, event.message));
}

LearnerOptions completed(LearnerOptions options) {
  validate(options.schedule);
  options.schedule.relearns = options.schedule.relearns || !options.relearn_dither.empty();
  if (!options.policy) throw InputError("the learner needs a policy");
  if (!options.on_replan) {
    options.on_replan = [lost = std::int64_t{0}](const Replan& replan) mutable { print_trouble(replan, lost); };
  }
  if (!options.on_event) options.on_event = print_event;
  return options;
}

template <class Part>
const Part& needed(const std::optional<Part>& part, const char* name) {
  if (!part) throw InputError(fmt::format("the controller's file has no \"{}\" for the learner to go on from", name));
  return *part;
}

Estimator data_of(const ControllerFile& file) {
  const Model& model = needed(file.model, "model");
  require_proved(file);
  return Estimator(model);
}

LearnerOptions with_first_model(LearnerOptions options, const ControllerFile& file, rt::Stepper& stepper) {
  if (file.model && stepper.controller().law().phi_u == file.controller.phi_u) {
    options.first_model = std::make_shared<const Model>(*file.model);
  }
  return options;
}

}  // namespace

Learner::Learner(rt::Stepper& stepper, Estimator data, Weights weights, DesignOptions design, LearnerOptions options) {
  const bool background = options.background;
  cycle_ = std::make_unique<LearningCycle>(stepper, std::move(data), std::move(weights), std::move(design),
                                           completed(std::move(options)));
  if (!background) return;
  thread_ = std::thread([this] {
    rt::leave_real_time();
    while (!cycle_->interrupted()) {
      try {
        update();
      } catch (...) {
        file::print_error("warning: the learner's on_replan or on_event threw an exception\n");
      }
      std::this_thread::sleep_for(poll_period);
    }
  });
}

Learner::Learner(rt::Stepper& stepper, const ControllerFile& file, LearnerOptions options)
    : Learner(stepper, data_of(file), needed(file.weights, "weights"), file.options,
              with_first_model(std::move(options), file, stepper)) {}

Learner::~Learner() { stop(); }

void Learner::update() { cycle_->update(); }

void Learner::stop() {
  cycle_->interrupt();
  if (thread_.joinable()) thread_.join();
  cycle_->finish();
}

std::int64_t Learner::next_update() const { return cycle_->next_update(); }

Model Learner::model() const { return cycle_->experience().data().model(); }

std::int64_t Learner::lost() const noexcept { return cycle_->lost(); }

}  // namespace dualis
