#pragma once

#include <atomic>

#include "dualis/offline/learner.hpp"
#include "live/learner/agenda.hpp"
#include "live/learner/experience.hpp"
#include "live/learner/supervisor.hpp"

namespace dualis {

/// What a `Learner` does, apart from its thread: it takes samples, reacts to what they show, and redesigns.
class LearningCycle {
 public:
  /// The options are valid, and have all their callables.
  LearningCycle(rt::Stepper& stepper, Estimator data, Weights weights, DesignOptions design, LearnerOptions options);

  void update();
  [[nodiscard]] std::int64_t next_update() const;
  /// Takes the last samples, and saves its state.
  void finish() noexcept;

  /// From any thread: abandons the design in progress.
  void interrupt() noexcept { interrupted_ = true; }
  [[nodiscard]] bool interrupted() const noexcept { return interrupted_; }
  [[nodiscard]] std::int64_t lost() const noexcept { return queue_->lost(); }
  [[nodiscard]] const Experience& experience() const { return experience_; }

 private:
  void start_relearn_dither(const Model& shape);
  void resume(const Model& shape);
  void take_samples();
  void learn_from_unjudged();
  void react(std::int64_t step);
  void replan(std::int64_t step);
  std::shared_ptr<const Model> refit(Replan& result);
  std::optional<Deployment> propose(const std::shared_ptr<const Model>& model, Replan& result);
  [[nodiscard]] bool gains(const Deployment& next, const Certificate& of_running) const;
  void choose(const std::shared_ptr<const Model>& model, Replan& result);
  void tell(const std::optional<LearnerEvent>& event) const;
  void save(std::int64_t step);

  rt::Stepper& stepper_;
  Weights weights_;
  DesignOptions design_;
  LearnerOptions options_;
  std::int64_t decimation_;
  Experience experience_;
  Supervisor supervisor_;
  Agenda agenda_;
  std::vector<double> inherited_setpoint_;  // Empty if the design names its own.
  rt::SampleQueue* queue_ = nullptr;
  rt::Sample sample_;
  std::deque<Watch::Reading> unjudged_;  // Held back while the first of them may be a wild reading.
  bool follows_ = false;                 // The next sample that is learnt follows the last.
  std::int64_t taken_ = 0;
  Experience::News news_ = Experience::News::none;  // The gravest since the last reaction.
  bool unsaved_ = false;
  bool finished_ = false;
  std::optional<LearnerEvent> replacement_;  // Of the last redesign, to be told after it.
  std::atomic<bool> interrupted_{false};
  std::vector<std::string> fed_forward_;  // Each successor takes these two from the first controller.
  rt::Compensation compensation_;
};

}  // namespace dualis
