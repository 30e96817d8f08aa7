#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "dualis/rt/controller.hpp"
#include "rt/control/integrators.hpp"
#include "rt/control/lag_line.hpp"
#include "rt/control/realisation.hpp"
#include "rt/governor/governor.hpp"

namespace dualis::rt {

/// The sequence of a controller's steps, faults and gaps, around its linear part, its lags and its integrators.
///
/// A static gain on a long state is split. The linear part gets only its columns for the newest measurement and the
/// integrators, and `prepare` adds the sum over the past to the bias. So `act` costs the same for any number of lags.
///
/// A governor moves the operating point in `prepare`, and each lag keeps the point of its own step. The linear part
/// then sees only deviations from a trajectory of the model, so the loop is the one that was certified.
class Controller::State {
 public:
  /// The `plain` phases are the short path of a law with no lags, integrators or envelope, and the `split` phases that
  /// of a split gain with no integrators or envelope. `governed_ready` is either of those with a governor.
  enum class Phase : std::uint8_t {
    plain_ready,
    plain_acted,
    split_ready,
    split_acted,
    governed_ready,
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
  bool guard(std::span<const double> measurement, std::span<double> command) noexcept;
  void prepare() noexcept;
  void skip(std::int64_t periods) noexcept;
  void restart() noexcept;
  void reset() noexcept;
  bool set_setpoint(std::span<const double> wanted) noexcept;
  bool set_target(std::span<const double> samples) noexcept;
  void set_envelope(const Envelope& envelope);
  void take_over(State& previous) noexcept;

  /// The short path of a split gain, from `split_ready` and from `split_acted`.
  [[gnu::noinline]] Step act_split(const double* measurement, double* command) noexcept {
    phase = Phase::split_acted;
    return respond_and_keep(measurement, command);
  }
  [[gnu::noinline]] void prepare_split() noexcept {
    phase = Phase::split_ready;
    past_.push(sample_.data());
    sum_past();
  }

  /// The short path from `governed_ready`.
  [[gnu::noinline]] Step act_governed(const double* measurement, double* command) noexcept {
    phase = Phase::acted;
    return respond_and_keep(measurement, command);
  }

  [[nodiscard]] std::span<const double> reference() const noexcept { return point_.first(ny); }
  [[nodiscard]] std::span<const double> setpoint() const noexcept {
    return governor ? governor->setpoint() : reference();
  }

  const ControlLaw law;
  const std::size_t ny;
  const std::size_t nu;
  const bool split;
  Realisation linear;
  Phase phase = Phase::empty;
  std::int64_t saturated_steps = 0;
  std::optional<Governor> governor;

 private:
  Step respond_and_keep(const double* measurement, double* command) noexcept {
    const Step step = linear.respond(measurement, command);
    if (step != Step::ok) [[unlikely]]
      return step;
    for (std::size_t i = 0; i < ny; ++i) sample_[i] = measurement[i];
    for (std::size_t i = 0; i < nu; ++i) applied[i] = command[i];
    bridged_ = 0;
    return step;
  }
  static Step call_limit(void* state, const double* measurement, double* command) noexcept;
  Step limit(const double* measurement, double* command) noexcept;
  Step respond(std::span<double> command) noexcept;
  Step miss_measurement(std::span<double> command) noexcept;
  Step fail(Step fault, std::span<double> command) noexcept;
  bool bridge() noexcept;
  void forget() noexcept;
  void start_afresh() noexcept;
  void miss_steps(std::int64_t periods) noexcept;
  void start_reference(std::span<const double> measurement) noexcept;
  void take_reference(const State& previous) noexcept;
  void move_operating_point() noexcept;
  void follow_reference() noexcept;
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
  std::optional<LagLine> past_reference_;  // With a governor and lags.
  std::span<double> x_;                    // The state that the linear part acts on.
  std::span<double> sample_;               // [y; u] of the last step.
  std::span<double> point_;                // [y; u] at the operating point, with the banked load.
  std::span<double> scratch_;              // As long as a sample.
  std::span<double> load_;                 // [0; the banked load].
  std::span<double> bias_;                 // The linear part's.
  std::span<double> steady_bias_;          // Of a split gain: the bias, less the sum over the past.
  std::span<double> excess_;               // What the limits cut from the last saturated command.
  std::span<double> held_;                 // The machine's input, while a step is bridged.
  std::span<double> envelope_min_, envelope_max_;
  Integrators integrators_;
  std::int64_t bridged_ = 0;  // Predicted samples since the last measured one.
  bool has_envelope_ = false;
  bool setpoint_chosen_ = false;
  bool reference_started_ = false;  // The governor has started from a measurement, and has lost none for long.
  bool has_acted_ = false;          // With a governor.

 public:
  /// The last input that the machine got. Without lags it lies where the linear part leaves its command, so that the
  /// plain path keeps it up too.
  const std::span<double> applied = law.lags > 1 ? sample_.subspan(ny) : linear.command();
};

}  // namespace dualis::rt
