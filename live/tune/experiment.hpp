#pragma once

#include <exception>

#include "dualis/live/commission.hpp"
#include "live/drive/operation.hpp"
#include "live/tune/excitation.hpp"
#include "live/tune/pilot.hpp"

namespace dualis::live {

/// Thrown through a commissioning when its run ends beneath it.
struct RunEnded : std::exception {};

/// Thrown when going on would be of no use. Its text says why, and what to change.
struct GaveUp : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The things that a commissioning does to its machine, each from start to end. It belongs to the procedure's thread.
/// Each may throw `RunEnded` or `GaveUp`.
///
/// Those that return a `bool` return false if a controller on trial misbehaved. The rough one is then back, and the
/// machine has come to rest under it.
class Experiment {
 public:
  /// All must outlive it. Make it before the first tick.
  Experiment(const Rig& rig, Operation& operation, Pilot& pilot, rt::Mailbox& mailbox)
      : rig_(rig), operation_(operation), pilot_(pilot), mailbox_(mailbox), excitation_(rig) {
    pilot.give(order_for(0));
  }

  /// Waits, with no dither, until the machine is at rest under the rough controller.
  void listen();
  /// Raises the dither as far as the machine has room for.
  bool excite();
  /// Goes on with the dither for this many steps.
  bool record(std::int64_t steps);
  /// Lets it settle with no dither.
  bool pause();
  /// Hands a settled machine to a certified law, and leads it to its setpoint. `noise` is the share of an input's
  /// range by which its commands should swing.
  bool try_out(const rt::ControlLaw& law, double noise);
  /// Goes on with the dither for one window, and announces nothing.
  bool probe() { return dither_for(excitation_.window()) != Outcome::misbehaved; }
  /// Watches the law on trial with no dither, and then lets it pass.
  bool conclude_trial();
  /// Gives the machine back to the rough controller, and waits until it is at rest.
  void withdraw(const std::string& reason);

  [[nodiscard]] Excitation& excitation() { return excitation_; }
  [[nodiscard]] const std::vector<Phase>& phases() const { return phases_; }
  /// A number of steps as a time, for people.
  [[nodiscard]] std::string time_of(std::int64_t steps) const;

 private:
  enum class Outcome : std::uint8_t { calm, too_far, misbehaved };

  void begin(Phase::Kind kind, std::string what);
  [[nodiscard]] Order order_for(double dither_scale, Order::Move move = Order::Move::none) const;
  void give(Order order);
  void order(double dither_scale, Order::Move move = Order::Move::none) { give(order_for(dither_scale, move)); }
  void wait(std::int64_t steps);
  Outcome watch(std::int64_t steps);
  Outcome dither_for(std::int64_t steps);
  void come_to_rest();

  const Rig& rig_;
  Operation& operation_;
  Pilot& pilot_;
  rt::Mailbox& mailbox_;
  Excitation excitation_;
  double at_rest_ = 0;                          // The excursion with no dither.
  double noise_ = 0;                            // Of the controller on trial.
  std::shared_ptr<rt::Controller> understudy_;  // The loop may use it until it has taken the next order.
  std::vector<Phase> phases_;
};

}  // namespace dualis::live
