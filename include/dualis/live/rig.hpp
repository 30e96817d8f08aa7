#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "dualis/live/link.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/design_options.hpp"
#include "dualis/offline/fit.hpp"
#include "dualis/offline/reference.hpp"
#include "dualis/offline/schedule.hpp"
#include "dualis/offline/weights.hpp"
#include "dualis/rt/controller.hpp"
#include "dualis/rt/scheduling.hpp"

namespace dualis::live {

using rt::Pid;

/// What runs without a controller: u = input + gain (y - setpoint), and any PIDs. The rig's owner answers for it.
struct Rough {
  std::vector<double> input{};         ///< By default the safe input.
  std::vector<StateValue> setpoint{};  ///< Zero for a state that it does not name.
  std::optional<Matrix> gain{};        ///< inputs x states.
  std::vector<Pid> pids{};

  [[nodiscard]] bool has_feedback() const { return (gain && !gain->isZero(0)) || !pids.empty(); }
  /// As a guard runs it, about the setpoint of the controller that it replaces. Nothing without a feedback.
  [[nodiscard]] std::optional<rt::RoughLaw> for_guard(const std::vector<double>& safe_input) const;
};

/// How a rig's learner designs.
enum class RigStrategy : std::uint8_t {
  dual,
  nominal,
  rough,  ///< It does not.
};

/// A real machine: how to reach it, what it may never be asked, and how to learn from it.
struct Rig {
  Address address{};
  std::vector<std::string> states{};  ///< Names of the measurements, in the order of the machine's lines.
  std::vector<std::string> inputs{};  ///< Names of the inputs, likewise.
  double dt = 0;                      ///< The period in seconds.

  /// One finite entry for each input. These three bind whatever a controller says.
  std::vector<double> input_min{};
  std::vector<double> input_max{};
  std::vector<double> safe_input{};
  std::optional<rt::Envelope> envelope{};  ///< A measurement outside ends the run.
  std::optional<double> timeout{};         ///< Seconds without an accepted line that end it. See `timeout_of`.
  double start_timeout = 10;               ///< The same before the first line, unless that is longer.

  Rough rough{};
  std::optional<Weights> weights{};
  FitOptions fit{};        ///< Its `wrap` holds for every controller that runs, too.
  DesignOptions design{};  ///< Its limits can only tighten the rig's.
  int decimate = 1;        ///< Models and their controllers have this many times the period.
  Schedule schedule{};
  std::optional<RigStrategy> strategy{};  ///< Naming one that designs asks `drive` to learn. By default it is dual.
  rt::SchedulingRequest scheduling{};
  double spin = 0;  ///< For a plugin: the largest share of each period that the loop may spend awake, waiting.

  std::vector<std::filesystem::path> files{};  ///< That it was read from.
  std::optional<Reference> reference{};        ///< For `drive` to follow.
  std::vector<double> relearn_dither{};        ///< As the learner's option.
  /// Names of the signals that are measured and cannot be set. They follow the states in the machine's lines.
  std::vector<std::string> disturbances{};
};

/// Reads a rig file, and opens no link. Throws `InputError` with the line.
Rig read_rig(const std::filesystem::path& path);

/// Throws `InputError` unless the parts of a rig are each valid and fit one another.
void validate(const Rig& rig);

/// The rig's timeout, or else five periods, and no less than 0.1 s, or 1 s for a command.
double timeout_of(const Rig& rig);

/// Opens the rig's link. Throws `InputError`.
std::unique_ptr<Link> open_link(const Rig& rig);

/// The rough controller within the rig's limits, for a period of `decimation` times the rig's. It remembers at
/// least `lags` samples, which a law that takes over from it starts with.
rt::ControlLaw rough_law(const Rig& rig, std::int64_t decimation = 1, std::size_t lags = 1);

/// A controller as a user gives it.
struct GivenController {
  ControllerFile file;
  bool pid = false;  ///< It has no model, and its owner answers for it.
};

/// Reads a controller's file, or one that holds {"pid": {...}} with the keys of a rig's, or a list of those. A PID has
/// the names, the period and the limits of `machine`. Throws `InputError`.
GivenController read_controller_or_pid(const std::filesystem::path& path, const rt::ControlLaw& machine);

/// The options with the tighter of their own limits and the rig's, and with its envelope and any rough controller.
/// Throws `InputError` if that leaves no room.
DesignOptions within_limits(const Rig& rig, DesignOptions options);
/// The same for a law, which also takes the rig's wraps, and whose certificate this does not touch.
rt::ControlLaw within_limits(const Rig& rig, rt::ControlLaw law);

}  // namespace dualis::live
