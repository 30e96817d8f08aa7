#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/fit.hpp"
#include "dualis/offline/learner_state.hpp"
#include "dualis/offline/policy.hpp"
#include "dualis/rt/stepper.hpp"

namespace dualis {

class LearningCycle;

/// What came of one redesign.
struct Replan {
  enum class Outcome {
    published,     ///< A new controller is in the mailbox.
    infeasible,    ///< The data gives no model or no certified controller. The running one stays if it
                   ///< is still certified, or the learner does not supervise.
    failed,        ///< A solver or the policy failed, or memory ran out. The running controller stays.
    contradicted,  ///< The new samples do not fit the model so far. They are dropped, and the controller stays.
    kept,          ///< The new controller would gain nothing. Only a learner that supervises or adapts says so.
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

/// What a learner found or did, apart from its redesigns.
struct LearnerEvent {
  enum class Kind : std::uint8_t {
    load,      ///< The machine has a new steady load.
    change,    ///< Its dynamics have changed.
    rollback,  ///< A controller was withdrawn, and the last good one has returned.
    fallback,  ///< The running controller has lost its certificate. It stays, or the rough one has taken over.
    stop,      ///< The same, and the safe input has taken over for good. End the run.
    unsaved,   ///< Its state could not be written.
  };

  Kind kind = Kind::load;
  std::int64_t step = 0;
  std::string message{};                       ///< For people.
  std::optional<rt::ControlLaw> controller{};  ///< The one that took over, if any did,
  std::int64_t number = 0;                     ///< its number in the mailbox,
  std::optional<Certificate> certificate{};    ///< and its certificate, unless it is the caller's own.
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
  /// Told of each event, in the learner's thread. By default all but loads are printed on standard error.
  std::function<void(const LearnerEvent&)> on_event{};
  /// To fall back on. By default the first law, if it has no certificate.
  std::optional<rt::ControlLaw> rough{};
  /// Where to save its state, after each redesign and when it stops. If the file exists, it goes on from the data in
  /// it. To go on with its controller too, start the stepper with that: `saved_state` gives it.
  std::optional<std::filesystem::path> state_file{};
  /// The model on which the first law was certified, if it was. With it, that law has a probation too.
  std::shared_ptr<const Model> first_model{};
  /// After a change, the dither of each input may be raised to this standard deviation until the machine is known
  /// again.
  std::vector<double> relearn_dither{};
  std::string origin{};  ///< For its state: the `fingerprint` of the controller that the learning began with.
};

/// Improves a running controller from the loop's own samples: it refits, designs, certifies and publishes on schedule.
/// Whatever goes wrong in it, the loop keeps its rate. It withdraws a controller that has lost its certificate.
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
  ~Learner();

  /// Takes the queued samples, and redesigns if that is due. If several redesigns are overdue, one stands for all.
  /// Only for a learner that is not in the `background`.
  void update();

  /// Abandons any design in progress, and ends the thread.
  void stop();

  /// The step by which `update` should next be called. A caller that holds up a simulator can let it run until then.
  [[nodiscard]] std::int64_t next_update() const;

  /// The fit of the samples that it has kept. Not while the thread runs. Throws as `Estimator::model` does.
  [[nodiscard]] Model model() const;

  /// Samples that did not fit in the queue. No pair spans them. Any thread may call.
  [[nodiscard]] std::int64_t lost() const noexcept;

 private:
  std::unique_ptr<LearningCycle> cycle_;
  std::thread thread_;
};

}  // namespace dualis
