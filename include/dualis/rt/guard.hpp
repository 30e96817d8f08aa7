#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace dualis::rt {

/// A guard's work grows with the square of the signals, so a law with more than this has none.
inline constexpr std::size_t max_guarded_signals = 32;

/// The thresholds by which a controller tells that its loop has failed. They follow from its model, its log and its
/// limits, and docs/guard.md says how.
struct Guard {
  /// For each measurement: the steps in which a full command moves it clearly, or 0 if its response is not judged.
  std::vector<std::size_t> response_steps;
  std::vector<double> sensor_rules;  ///< A row for each measurement,
  std::vector<double> swing_rules;   ///< and one for each input. Exported code names their columns.

  bool operator==(const Guard&) const = default;
};

/// Adds kp e + ki ∫e dt - kd dy/dt to one input, where e = setpoint - y and time is in seconds.
struct Pid {
  double kp = 0;
  double ki = 0;
  double kd = 0;
  double filter = 0;  ///< The time constant of a first-order filter on the derivative.
  std::size_t state = 0;
  std::size_t input = 0;

  bool operator==(const Pid&) const = default;
};

/// The controller that a guard hands an oscillating loop to. Nothing certifies it, and its owner answers for it.
struct RoughLaw {
  std::vector<double> input;  ///< The command with no error, for each input.
  std::vector<Pid> terms;

  bool operator==(const RoughLaw&) const = default;
};

/// What a log has shown of its machine. All are empty where that is not known.
struct Coverage {
  std::vector<double> low;            ///< The least of each measurement, and then of each input,
  std::vector<double> high;           ///< and the most.
  std::vector<double> resolution;     ///< Of each measurement: its least change from one sample to the next, or 0,
  std::vector<double> longest_still;  ///< and the most samples in a row that repeated the one before.

  bool operator==(const Coverage&) const = default;
};

/// The last thing that a guard has found.
struct Alarm {
  /// Those from `no_response` on latch the safe input.
  enum class Kind : std::uint8_t {
    none,
    glitch,       ///< The reading before the last was impossible, and was bridged.
    hand_over,    ///< An input oscillated, and the rough controller has taken over.
    no_response,  ///< A measurement does not answer an input at its limit,
    wrong_way,    ///< or goes against it.
    frozen,       ///< A reading stays exactly the same, while the commands should move it.
    oscillation,  ///< An input oscillates, and there is no rough controller that holds the machine.
  };

  Kind kind = Kind::none;
  std::size_t signal = 0;  ///< An input for an oscillation or a hand-over, and else a measurement.
  std::int64_t count = 0;  ///< Of all alarms so far, so it changes with each new one.

  [[nodiscard]] constexpr bool latches() const noexcept { return kind >= Kind::no_response; }
  [[nodiscard]] constexpr bool is_swing() const noexcept {
    return kind == Kind::hand_over || kind == Kind::oscillation;
  }
};

/// The name in summaries of what was seen, such as "wrong_way". For a hand-over it is "oscillation".
const char* name(Alarm::Kind kind) noexcept;

/// For people: the signal, what was seen, its likely cause, and what the guard did.
std::string describe(const Alarm& alarm, const std::vector<std::string>& states,
                     const std::vector<std::string>& inputs);

}  // namespace dualis::rt
