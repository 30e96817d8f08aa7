#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/fit.hpp"
#include "dualis/offline/policy.hpp"
#include "dualis/rt/stepper.hpp"

namespace dualis {

/// What came of one redesign.
struct Replan {
  enum class Outcome {
    published,     ///< A new controller is in the mailbox.
    infeasible,    ///< The data gives no model or no certified controller. The running one stays.
    failed,        ///< A solver or the policy failed, or memory ran out. The running controller stays.
    contradicted,  ///< The new samples do not fit the model so far. They are dropped, and the controller stays.
  };

  Outcome outcome = Outcome::failed;
  std::int64_t step = 0;                     ///< Steps that the loop had run.
  std::int64_t samples = 0;                  ///< Pairs in the fit.
  std::int64_t lost = 0;                     ///< Samples so far that did not fit in the queue.
  double seconds = 0;                        ///< For the fit, the design and the certificate.
  std::string message;                       ///< Why nothing was published, or else any note.
  std::optional<rt::ControlLaw> controller;  ///< The one that was published,
  std::int64_t number = 0;                   ///< its number in the mailbox,
  Certificate certificate;                   ///< and what the learner proved of it on the new model.
};

/// How a learner works.
struct LearnerOptions {
  Schedule schedule{};
  Policy policy = dual_policy();
  /// Told of every redesign, in the learner's thread. By default failures and losses are printed on standard error.
  std::function<void(const Replan&)> on_replan{};
  /// Work in a thread of its own. Otherwise call `update` between ticks, and swaps come exactly on schedule.
  bool background = true;
  std::size_t queue_capacity = 16384;  ///< Samples that may pile up during one design.
  /// Decide once before the first tick, in the constructor, instead of starting with the running controller.
  bool decide_first = false;
  /// The plant is simulated, so a policy's controller is published even if it fails the certificate.
  bool simulated = false;
  /// Give every certificate a risk: where none was asked for, the bound that its gain gives.
  bool report_risk = false;
};

/// Improves a running controller from the loop's own samples: it refits, designs, certifies and publishes on schedule.
/// Whatever goes wrong in it, the loop keeps its rate and its controller.
///
///     rt::Stepper stepper(file.controller);
///     Learner learner(stepper, file, {.schedule = {.replan_every = 1000}});
class Learner {
 public:
  /// Goes on from `data`, which may be empty. Limits, a safe input, a setpoint and integrators that `design` leaves
  /// out are the running controller's. Make it before the loop starts; the stepper must outlive it. Throws
  /// `InputError`.
  Learner(rt::Stepper& stepper, Estimator data, Weights weights, DesignOptions design, LearnerOptions options);
  /// Goes on from the model in a controller's file, and designs as that controller was designed. Proves the file's
  /// certificate again, and throws `InputError` if that fails.
  Learner(rt::Stepper& stepper, const ControllerFile& file, LearnerOptions options);
  Learner(const Learner&) = delete;
  Learner& operator=(const Learner&) = delete;
  ~Learner() { stop(); }

  /// Takes the queued samples, and redesigns if that is due. If several redesigns are overdue, one stands for all.
  /// Only for a learner that is not in the `background`.
  void update();

  /// Abandons any design in progress, and ends the thread.
  void stop();

  /// The fit of all the samples that were taken. Not while the thread runs. Throws as `Estimator::model` does.
  [[nodiscard]] Model model() const { return data_.model(); }

  /// Samples that did not fit in the queue. No pair spans them. Any thread may call.
  [[nodiscard]] std::int64_t lost() const noexcept { return queue_->lost(); }

 private:
  void replan(std::int64_t step);
  std::optional<Model> refit(Replan& result);
  void decide(const Model& model, Replan& result);
  void take_samples();

  rt::Mailbox& mailbox_;
  Estimator data_;
  Estimator agreed_;  // The data as it was at the last redesign that it did not contradict.
  Weights weights_;
  DesignOptions design_;
  std::vector<double> inherited_setpoint_;  // Empty if the design names its own.
  LearnerOptions options_;
  std::int64_t decimation_;
  rt::SampleQueue* queue_ = nullptr;
  rt::Sample sample_;
  std::int64_t taken_ = 0;
  std::optional<std::int64_t> due_;
  std::atomic<bool> stopping_{false};
  std::thread thread_;
};

}  // namespace dualis
