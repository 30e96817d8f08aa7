#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "dualis/rt/controller.hpp"
#include "rt/control/integrators.hpp"
#include "rt/control/lag_line.hpp"
#include "rt/control/realisation.hpp"

namespace dualis::rt {

/// The sequence of a controller's steps, faults and gaps, around its linear part, its lags and its integrators.
///
/// A static gain on a long state is split. The linear part gets only its columns for the newest measurement and the
/// integrators, and `prepare` adds the sum over the past to the bias. So `act` costs the same for any number of lags.
class Controller::State {
 public:
  /// The `plain` phases are the short path of a law with no lags, integrators or envelope, and the `split` phases that
  /// of a split gain with no integrators or envelope.
  enum class Phase : std::uint8_t {
    plain_ready,
    plain_acted,
    split_ready,
    split_acted,
    empty,      ///< The next measurement fills the lags.
    ready,      ///< Prepared for `act`.
    acted,      ///< Waiting for `prepare`.
    saturated,  ///< Waiting for `prepare`, after a command that was cut.
    stopped,
  };

  /// The law must be valid.
  State(ControlLaw valid, Simd simd);

  /// These are the long paths of the `Controller` members of the same names.
  Step act(std::span<const double> measurement, std::span<double> command) noexcept;
  void prepare() noexcept;
  void skip(std::int64_t periods) noexcept;
  void restart() noexcept;
  void reset() noexcept;
  bool set_setpoint(std::span<const double> wanted) noexcept;
  void set_envelope(const Envelope& envelope);
  void take_over(State& previous) noexcept;

  /// The short path of a split gain, from `split_ready` and from `split_acted`.
  [[gnu::noinline]] Step act_split(const double* measurement, double* command) noexcept {
    phase = Phase::split_acted;
    const Step step = linear.respond(measurement, command);
    if (step != Step::ok) [[unlikely]]
      return step;
    for (std::size_t i = 0; i < ny; ++i) sample_[i] = measurement[i];
    for (std::size_t i = 0; i < nu; ++i) applied[i] = command[i];
    bridged_ = 0;
    return step;
  }
  [[gnu::noinline]] void prepare_split() noexcept {
    phase = Phase::split_ready;
    past_.push(sample_.data());
    sum_past();
  }

  [[nodiscard]] std::span<const double> setpoint() const noexcept { return point_.first(ny); }

  const ControlLaw law;
  const std::size_t ny;
  const std::size_t nu;
  const bool split;
  Realisation linear;
  Phase phase = Phase::empty;
  std::int64_t saturated_steps = 0;

 private:
  static Step call_limit(void* state, const double* measurement, double* command) noexcept;
  Step limit(const double* measurement, double* command) noexcept;
  Step respond(std::span<double> command) noexcept;
  Step miss_measurement(std::span<double> command) noexcept;
  Step fail(Step fault, std::span<double> command) noexcept;
  bool bridge() noexcept;
  void forget() noexcept;
  void move_operating_point() noexcept;
  void recall_past() noexcept;
  void sum_past() noexcept {
    for (std::size_t i = 0; i < nu; ++i) bias_[i] = steady_bias_[i] + past_.feedback(i);
  }
  void take_load(const State& previous, bool keeps_integrals) noexcept;
  [[nodiscard]] Phase ready_phase() const noexcept;
  [[nodiscard]] bool outside_envelope(std::span<const double> measurement) const noexcept;
  std::span<double> take(std::size_t size) noexcept;

  std::span<double> unused_;  // What `take` has yet to hand out of the linear part's block.
  LagLine past_;
  std::span<double> x_;            // The state that the linear part acts on.
  std::span<double> sample_;       // [y; u] of the last step.
  std::span<double> point_;        // [y; u] at the operating point, with the banked load.
  std::span<double> scratch_;      // As long as a sample.
  std::span<double> bias_;         // The linear part's.
  std::span<double> steady_bias_;  // Of a split gain: the bias, less the sum over the past.
  std::span<double> excess_;       // What the limits cut from the last saturated command.
  std::span<double> held_;         // The machine's input, while a step is bridged.
  std::span<double> envelope_min_, envelope_max_;
  Integrators integrators_;
  std::int64_t bridged_ = 0;  // Predicted samples since the last measured one.
  bool has_envelope_ = false;
  bool setpoint_chosen_ = false;

 public:
  /// The last input that the machine got. Without lags it lies where the linear part leaves its command, so that the
  /// plain path keeps it up too.
  const std::span<double> applied = law.lags > 1 ? sample_.subspan(ny) : linear.command();
};

}  // namespace dualis::rt
