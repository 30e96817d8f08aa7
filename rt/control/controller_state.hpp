#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "dualis/rt/controller.hpp"
#include "rt/control/core_law.hpp"
#include "rt/control/linear_part.hpp"

namespace dualis::rt {

/// A law, the core that runs it, and the kernels under that.
///
/// Where the core would only pass a step on to the kernel, a short path calls the kernel itself. That is so for a law
/// with no integrator, derivative, wrap, range, disturbance, feedforward or envelope, until a reading is impossible, or
/// a command is beyond the limits or not finite. The core then finishes it.
class Controller::State {
 public:
  /// `whole` is the core's own. `plain` is for a law with no lags, `split` for a split gain, `governed` for either
  /// of those with a governor, and `guarded` for any of them with a guard. On those paths the core's phase is not kept
  /// up.
  enum class Path : std::uint8_t {
    whole,
    plain_ready,
    plain_acted,
    split_ready,
    split_acted,
    governed_ready,
    governed_acted,
    guarded_ready,
    guarded_acted
  };

  /// The law must be valid.
  State(ControlLaw valid, Simd simd);

  /// Leaves any short path, for a call to the core that depends on its phase.
  dualis_core* in_core() noexcept {
    if (path == Path::whole) return &core;
    const bool acted = path == Path::plain_acted || path == Path::split_acted || path == Path::governed_acted ||
                       path == Path::guarded_acted;
    core.phase = acted ? HAS_ACTED : IS_READY;
    path = Path::whole;
    return &core;
  }

  /// The core's `prepare`, after which the next step takes a short path if it can.
  void prepare() noexcept;

  /// `act` from `split_ready` or `governed_ready`.
  [[gnu::noinline]] Step act_and_keep(Path acted, const double* measurement, double* command) noexcept {
    path = acted;
    const Step step = linear.taps.respond(measurement, command);
    if (step != Step::ok) [[unlikely]]
      return step;
    for (std::size_t i = 0; i < ny; ++i) core.measured[i] = measurement[i];
    for (std::size_t i = 0; i < nu; ++i) core.applied[i] = command[i];
    core.bridged = 0;
    return step;
  }
  [[gnu::noinline]] void prepare_split() noexcept {
    path = Path::split_ready;
    linear.push_split();
  }

  [[gnu::noinline]] Step act_guarded(const double* measurement, double* command) noexcept {
    const double* jump = core.law.sensor_rules + RULE_JUMP;
    for (std::size_t i = 0; i < ny; ++i, jump += RULE_RIVALS + nu) {
      if (!(std::abs(measurement[i] - core.sensors[i].expected) <= *jump)) [[unlikely]]
        return static_cast<Step>(dualis_core_act(in_core(), measurement, command));
      core.measured[i] = measurement[i];
    }
    path = Path::guarded_acted;
    core.bridged = 0;
    const Step step = linear.taps.respond(measurement, command);
    for (std::size_t i = 0; i < nu; ++i) core.applied[i] = command[i];
    return step;
  }
  /// `prepare` after that, with no governor.
  [[gnu::noinline]] void prepare_guarded() noexcept {
    path = Path::guarded_ready;
    linear.split ? linear.push_split() : linear.taps.advance();
    dualis_core_watch(&core);
    if (core.phase != IS_READY || core.guard.handed_over != 0) [[unlikely]]
      path = Path::whole;
  }

  /// Whether a measurement has the length of the states, with or without the disturbances.
  [[nodiscard]] bool takes(std::span<const double> measurement) const noexcept {
    return measurement.size() == ny || measurement.size() == ny + core.law.nv;
  }
  /// `act` on the core's own path. The feedforward may be null.
  Step act_whole(std::span<const double> measurement, std::span<double> command, const double* feedforward) noexcept;
  /// `act` for spans of the wrong length.
  Step refuse_sizes(std::span<double> command) noexcept;

  /// As the members of `Controller` with these names.
  bool set_setpoint(std::span<const double> wanted) noexcept;
  bool set_target(std::span<const double> samples) noexcept;
  void set_envelope(const Envelope& envelope);
  void take_over(State& previous) noexcept;
  [[nodiscard]] std::span<const double> setpoint() const noexcept {
    return {law.guide ? target_.data() : core.point, ny};
  }

  const ControlLaw law;
  const CoreTables tables;
  dualis_core core;
  const std::size_t ny;
  const std::size_t nu;
  Path path = Path::whole;
  LinearPart linear;

 private:
  static Step beyond_limits(void* owner, const double* measurement, double* command) noexcept;
  // For a call to the core that reads its phase, and leaves that as it is.
  template <class Call>
  int on_any_path(Call call) noexcept {
    const Path before = path;
    in_core();
    path = before;
    return call();
  }
  void keep_target(std::span<const double> y) noexcept;
  void take_reference(State& previous) noexcept;

  std::vector<double> target_;  // With a governor, the equilibrium y of the present target.
  std::vector<dualis_core_sensor> sensors_;
  std::vector<dualis_core_swing> swings_;
  bool has_envelope_ = false;
  bool setpoint_chosen_ = false;
};

}  // namespace dualis::rt
