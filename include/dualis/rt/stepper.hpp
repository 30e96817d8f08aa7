#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "dualis/rt/controller.hpp"
#include "dualis/rt/dither.hpp"
#include "dualis/rt/mailbox.hpp"
#include "dualis/rt/sample_queue.hpp"

namespace dualis::rt {

/// What happened on one tick.
struct Tick {
  std::int64_t index = 0;  ///< Periods since the start, skipped ones included.
  Step step = Step::ok;    ///< With anything but `ok`, the safe input was written and no sample was taken.
  bool swapped = false;    ///< This was the first tick of a new controller, number `mailbox().received()`.
};

/// One tick of a loop, with no clock and no thread: swap, read, act, dither, write, sample, prepare.
/// `Loop` paces it; a simulator or a loop of your own may call `tick` directly.
///
/// Only the mailbox and the queues may be used from other threads while it runs.
class Stepper {
 public:
  /// Throws `InputError` if the law or the dither is not valid. `open_loop_law` gives a law for running without a
  /// controller.
  explicit Stepper(ControlLaw law, Dither dither = {});

  /// Adds a queue that gets every sample from now on, for one consumer such as a learner or a recorder.
  /// It lives as long as the stepper. This allocates, so call it at set-up.
  SampleQueue& add_queue(std::size_t capacity = 16384);

  /// Calls `read(std::span<double>)` to fill in the measurement, then `write(std::span<const double>)` with the input
  /// to apply. An entry that `read` leaves unset is a bad measurement, or a disturbance that is missing. Only they can
  /// throw, allocate or block.
  template <class Read, class Write>
  Tick tick(Read&& read, Write&& write) {
    begin();
    read(readings());
    decide();
    write(input());
    return finish();
  }

  /// Tells it that `ticks` periods passed without a tick. The controller bridges a short gap and restarts after a long
  /// one, and no pair of samples spans it. Does nothing unless `ticks` is positive.
  void skip(std::int64_t ticks) noexcept;
  /// The same for a simulated plant that stood still meanwhile, so that the controller has missed nothing.
  void pause(std::int64_t ticks) noexcept;
  /// The same for a gap of unknown length: the controller restarts at the next tick.
  void restart() noexcept;

  /// Ticks `factor` times in each of the law's periods, as a law from a decimated log needs. The controller acts on
  /// ticks whose index is a multiple of it, and the others repeat its input. Every tick checks the envelope.
  /// Call it at set-up. Throws `InputError`.
  void decimate(std::int64_t factor);
  /// That factor, or 1.
  [[nodiscard]] std::int64_t decimation() const noexcept { return decimation_; }

  /// Switches the dither off or on again, between ticks. It starts on.
  void enable_dither(bool enabled) noexcept { dithering_ = enabled; }
  /// Between ticks: adds these to the commands from now on, as dither is added. There is one for each input, or none.
  void offset_commands(std::span<const double> offsets) noexcept;

  /// Between ticks: the feedforward that `Controller::act` gets from now on. There is one for each input, or none.
  void feed_forward(std::span<const double> inputs) noexcept;

  /// The dither that it was last given. Not while another thread ticks.
  [[nodiscard]] const Dither& dither() const noexcept { return dither_; }

  /// Keeps a dither in reserve. This allocates, so call it at set-up. Throws `InputError` if it is not valid.
  void reserve_dither(Dither reserve);
  /// While this is on, no input has less dither than the reserve. Any thread may call.
  void raise_dither(bool raised) noexcept { raises_dither_.store(raised, std::memory_order_relaxed); }

  /// Between ticks: while this is off, a law that is published waits. It starts on.
  void admit_swaps(bool admitted) noexcept { admits_swaps_ = admitted; }

  /// Keeps a copy of the running law to go back to. This allocates, so call it at set-up.
  void keep_fallback() { fallback_.emplace(controller_.law()); }
  /// Between ticks: lets that copy take over, until the next law is published.
  void fall_back() noexcept;
  /// Between ticks: gives the loop back to the controller that it took over from.
  void resume() noexcept;

  /// From now on a tick adds no sample to the queues. The caller does, for a machine that says later what it applied.
  void withhold_samples() noexcept { withholds_ = true; }
  /// Adds a sample to every queue. Only the loop's thread may call.
  void share_sample(std::int64_t tick, std::span<const double> measurement, std::span<const double> input) noexcept;

  /// The running controller, for its setpoint, envelope and counts. The reference stays valid across swaps.
  [[nodiscard]] Controller& controller() noexcept { return controller_; }
  /// Where to publish a new law. It takes over at the start of the next tick.
  [[nodiscard]] Mailbox& mailbox() noexcept { return mailbox_; }
  /// The outcome of the last tick, or within `write` of this one.
  [[nodiscard]] Step step() const noexcept { return tick_.step; }
  /// The last tick's states, unwrapped.
  [[nodiscard]] std::span<const double> measurement() const noexcept { return std::span(sampled_).first(states_); }
  /// What its sample takes for a measurement: that, and with any disturbances those and their compensation.
  [[nodiscard]] std::span<const double> sampled() const noexcept { return sampled_; }
  /// The input that the last tick wrote.
  [[nodiscard]] std::span<const double> input() const noexcept { return input_; }
  /// The blocks that a tick touches, for `RealTimeScope::lock`.
  [[nodiscard]] std::vector<std::span<const std::byte>> memory() const;

 private:
  [[nodiscard]] std::span<double> readings() noexcept {
    return std::span(sampled_).first(states_ + disturbances_.size());
  }
  void trade_with_fallback() noexcept;
  const Dither& dither_in_force() noexcept;
  void begin() noexcept;
  void decide() noexcept;
  Tick finish() noexcept;
  [[nodiscard]] bool acts() const noexcept { return decimation_ == 1 || tick_.index % decimation_ == 0; }
  // The controller's periods that begin before tick `index`.
  [[nodiscard]] std::int64_t periods_before(std::int64_t index) const noexcept {
    return (index + decimation_ - 1) / decimation_;
  }

  Controller controller_;
  Mailbox mailbox_;
  Dither dither_;
  bool dithering_ = true;
  std::vector<std::unique_ptr<SampleQueue>> queues_;
  std::size_t states_;
  std::vector<double> disturbances_;  // The last that were finite.
  std::vector<double> sampled_;
  std::vector<double> input_;
  std::vector<double> offsets_;
  std::vector<double> feedforward_;
  bool feeds_forward_ = false;
  Tick tick_;
  std::int64_t decimation_ = 1;
  std::optional<Controller> fallback_;  // While that runs, this holds the controller that it replaced.
  bool fallen_back_ = false;
  bool withholds_ = false;
  bool admits_swaps_ = true;
  std::vector<double> reserve_;
  Dither raised_;
  std::atomic<bool> raises_dither_{false};
};

}  // namespace dualis::rt
