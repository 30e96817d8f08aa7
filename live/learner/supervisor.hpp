#pragma once

#include <memory>

#include "dualis/offline/learner.hpp"
#include "live/learner/probation.hpp"
#include "live/learner/standing.hpp"

namespace dualis {

/// A controller, and all that it takes to publish it again.
struct Deployment {
  rt::ControlLaw law;
  std::shared_ptr<const Model> model{};  ///< That it is certified on. Null for a law of the caller's own.
  Certificate certificate{};
  std::vector<double> dither{};
  std::optional<std::int64_t> hold{};
};

/// Which controller runs, and which one to go back to. Under supervision it puts each on probation. Times are ticks.
class Supervisor {
 public:
  /// `first` is running already. The weights and the options must outlive it.
  Supervisor(rt::Stepper& stepper, Deployment first, const Weights& weights, const LearnerOptions& options);

  /// Publishes a new controller, and returns its number.
  std::int64_t promote(Deployment next);
  /// The running controller is certified on this later model too.
  void confirm(std::shared_ptr<const Model> model, const Certificate& certificate);
  /// The machine has changed, so no certificate so far holds.
  void forget();

  /// Takes a sample, with the error of its prediction and the part of that which is a load.
  void add(std::span<const double> measurement, std::span<const double> input, const Vector& error, const Vector& load);
  /// After a batch of samples: starts and ends probations, and says so if it has withdrawn a controller.
  std::optional<LearnerEvent> supervise(std::int64_t step);
  /// Under supervision: lets the last good controller or the fallback take over from one with no certificate.
  /// Says nothing if it has nothing to add to what it said before.
  std::optional<LearnerEvent> replace(const std::string& reason, std::int64_t step, bool may_return);

  [[nodiscard]] const Deployment& running() const { return running_; }
  /// The one before the running one that passed its probation, if the machine has not changed since.
  [[nodiscard]] const std::optional<Deployment>& predecessor() const { return predecessor_; }
  /// The last controller that proved itself, or null if it has no certificate that still holds.
  [[nodiscard]] const Deployment* proven() const;
  [[nodiscard]] bool is(Standing standing) const { return supervision_.standing() == standing; }
  /// Whether it is too soon for another swap.
  [[nodiscard]] bool waits(std::int64_t step) const { return is(Standing::probation) || step < next_swap_; }

 private:
  std::optional<LearnerEvent> withdraw(const std::string& reason, std::int64_t step, bool may_return, bool is_news);
  void publish(Deployment next);
  [[nodiscard]] Deployment fallback() const;

  rt::Mailbox& mailbox_;
  const Weights& weights_;
  const LearnerOptions& options_;
  std::int64_t decimation_;
  Deployment running_;
  std::optional<Deployment> predecessor_;
  std::optional<rt::ControlLaw> rough_;
  Fallback fallback_;    // With `withdraw` settled.
  std::int64_t number_;  // Of the running one in the mailbox.
  Supervision supervision_;
  bool predecessor_doubted_ = false;
  std::optional<Probation> probation_;  // Of the running one. It goes on afterwards, to measure its cost.
  double accustomed_ = 0;               // That cost of the one before.
  std::int64_t next_swap_ = 0;
  int failures_ = 0;  // Probations in a row.
};

}  // namespace dualis
