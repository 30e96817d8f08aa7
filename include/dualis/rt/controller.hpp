#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "dualis/rt/control_law.hpp"
#include "dualis/rt/simd.hpp"

namespace dualis::rt {

/// The most periods in a row that a controller fills in from its model. It bounds the time that `skip` takes, and how
/// far a prediction with no measurement can drift.
inline constexpr std::int64_t max_bridged_periods = 10;

/// The outcome of `Controller::act`. With anything but `ok`, the command is the safe input.
enum class Step : std::uint8_t {
  ok,               ///< The command is the controller's, clamped to the limits.
  bad_measurement,  ///< A measurement is NaN or infinite.
  overflow,         ///< The measurement is finite, but the command it asks for is not.
  stopped,          ///< A measurement left the envelope, now or earlier. Only `reset` clears this,
  no_response,      ///< or these, which are the guard's alarms of the same names.
  wrong_way,
  frozen,
  oscillation,
  wrong_size,  ///< A span has the wrong length. As much of the safe input is written as fits.
};

/// The outcome while the stop is latched, after this last alarm.
constexpr Step stop_after(const Alarm& alarm) noexcept {
  const int past_first = static_cast<int>(alarm.kind) - static_cast<int>(Alarm::Kind::no_response);
  return alarm.latches() ? static_cast<Step>(static_cast<int>(Step::no_response) + past_first) : Step::stopped;
}

/// A few words on an outcome, for people.
std::string_view describe(Step step) noexcept;

/// The box that the measurements must stay in. Use an infinity for a side that is open.
struct Envelope {
  std::vector<double> min;  ///< One entry for each state.
  std::vector<double> max;  ///< One entry for each state.
};

/// Runs a control law: call `act`, write the command to the machine, then call `prepare`.
///
/// One thread at a time may use it. The `noexcept` members never allocate, lock or make a system call, and neither
/// does a move or a swap.
class Controller {
 public:
  /// Throws `InputError` if the law is not valid or the processor lacks `simd`. It asks for no certificate.
  explicit Controller(ControlLaw law, Simd simd = supported_simd().front());
  /// A controller that was moved from may only be assigned to or destroyed.
  Controller(Controller&& other) noexcept;
  /// Frees the controller that is replaced, so keep it off the loop's thread.
  Controller& operator=(Controller&& other) noexcept;
  ~Controller();

  /// Turns a measurement into a command, in a time that does not depend on the number of taps.
  /// A bad measurement is bridged as in `skip`. After any other fault, the next good measurement restarts it.
  /// It stays `ok` through a glitch and a hand-over, which `alarm` tells of.
  /// Any disturbances follow the states. One that is not finite, or all if they are left out, keep their last values.
  Step act(std::span<const double> measurement, std::span<double> command) noexcept;

  /// The same with a feedforward of your own for each input, which is added inside the limits. The feedback does not
  /// take it for its own doing, and nothing winds up. One that is not finite gives `Step::overflow`.
  Step act(std::span<const double> measurement, std::span<double> command,
           std::span<const double> feedforward) noexcept;

  /// Does the work for the next `act`. If it is left out, that `act` does the work itself; repeats do nothing.
  void prepare() noexcept;

  /// The same, when the machine got `applied` instead of the command, as with dither. A law with lags needs to know.
  /// An `applied` that has the wrong length or is not finite is ignored.
  void prepare(std::span<const double> applied) noexcept;

  /// For a measurement between two steps: latches the stop if it is outside the envelope. Returns whether the stop is
  /// latched, and `command` is then the safe input. A reading that `act` would bridge is passed over.
  bool guard(std::span<const double> measurement, std::span<double> command) noexcept;

  /// Moves each measurement that wraps by whole turns, to where `act` takes it to be. `act` needs no such call.
  void unwrap(std::span<double> measurement) noexcept;

  /// Call when `periods` passed without an `act`, while the machine kept its last input. A law with lags and a
  /// predictor fills in up to `max_bridged_periods` samples in a row from its model. Otherwise this is `restart`.
  /// Does nothing unless `periods` is positive.
  void skip(std::int64_t periods) noexcept;

  /// Empties the history, and refills the lags from the next measurement.
  /// The load that the integrators hold is kept. A governor starts again from that measurement.
  void restart() noexcept;

  /// Clears a latched stop or a hand-over, and starts afresh, without the integrators' load. The setpoint and the
  /// envelope stay.
  void reset() noexcept;

  /// Regulates about another equilibrium, also after a swap. Returns false, and changes nothing, if `setpoint` has the
  /// wrong length, is not finite or is outside the law's range, or with no integrator if its input breaks the limits.
  /// With a governor this is `set_target` for the followed states, so `course` says whether the limits allow it.
  [[nodiscard]] bool set_setpoint(std::span<const double> setpoint) noexcept;

  /// Before `act`: the target of the guide's states for this step, and then for as many of the next as are known. Give
  /// it on every step while it moves. With `lookahead` further samples it is followed with no lag, and more are not
  /// read. Returns false, and leaves the last target in force, if a sample is not finite, not whole or outside the
  /// law's range, or there is no governor.
  [[nodiscard]] bool set_target(std::span<const double> samples) noexcept;

  /// Makes `act` latch `Step::stopped` outside the envelope, also after a swap. Throws `InputError` if it is malformed.
  void set_envelope(const Envelope& envelope);

  /// For a caller that has its own answer to an oscillation, as a learner may: where there is no rough controller, the
  /// guard no longer latches for one, also after a swap.
  void leave_swings_to_supervisor() noexcept;

  /// Continues where `previous` left off: with its lags, load, chosen setpoint, reference, envelope, stop, alarms and
  /// count, and also its history if the taps are the same. Returns false, and changes nothing, if the numbers of
  /// signals differ.
  [[nodiscard]] bool take_over(Controller& previous) noexcept;

  /// The law as it was given.
  [[nodiscard]] const ControlLaw& law() const noexcept;
  /// The setpoint in force.
  [[nodiscard]] std::span<const double> setpoint() const noexcept;
  /// The measurement that the next `act` regulates about. A governor leads it to the setpoint.
  [[nodiscard]] std::span<const double> reference() const noexcept;
  /// What the measured disturbances added to each input of the last command.
  [[nodiscard]] std::span<const double> compensation() const noexcept;
  /// Whether that has arrived, or cannot.
  [[nodiscard]] Course course() const noexcept;
  /// Samples after the present one that `set_target` can use now. It grows with the speed, to `max_lookahead` at most.
  [[nodiscard]] std::size_t lookahead() const noexcept;
  /// Whether the stop is latched, by the envelope or by the guard.
  [[nodiscard]] bool stopped() const noexcept;
  /// The guard's last alarm since a reset. They are raised in `prepare`.
  [[nodiscard]] Alarm alarm() const noexcept;
  /// Times that an input at its limit did not bring a measurement back, as under a push, and control went on.
  [[nodiscard]] std::int64_t overloads() const noexcept;
  /// Whether the rough controller has taken over.
  [[nodiscard]] bool handed_over() const noexcept;
  /// Whether the last `act` took a reading for impossible, and did without it.
  [[nodiscard]] bool bridged() const noexcept;
  /// Steps on which a limit cut the command. The certificate does not cover them.
  [[nodiscard]] std::int64_t saturated_steps() const noexcept;
  /// The taps and the history, for `RealTimeScope::lock`.
  [[nodiscard]] std::span<const std::byte> memory() const noexcept;

  /// Exchanges two controllers without freeing either.
  friend void swap(Controller& a, Controller& b) noexcept { a.state_.swap(b.state_); }

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace dualis::rt
