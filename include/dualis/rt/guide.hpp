#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace dualis::rt {

inline constexpr std::size_t max_move_steps = 4096;      ///< The longest that a guide's move may be,
inline constexpr std::size_t max_stopping_steps = 1024;  ///< the most that a governor looks beyond that for a stop,
inline constexpr std::size_t max_foresight = 1024;       ///< and beyond that for a target that will outrun the machine.
inline constexpr std::size_t max_lookahead = max_move_steps + max_stopping_steps + max_foresight;  ///< In samples.

/// What a reference governor needs, as plain data in the user's units: the limits, and the model's quickest smooth move
/// of each followed state by one unit. docs/tracking.md says how it is used.
///
/// The signals are the measurements and then the inputs.
struct Guide {
  std::vector<std::size_t> states;  ///< The measurements that take targets, as ascending indices.

  std::vector<double> state_min;   ///< Per measurement; -infinity where there is no limit.
  std::vector<double> state_max;   ///< Per measurement; +infinity where there is no limit.
  std::vector<double> input_rate;  ///< Per input, in its units per second; +infinity where there is no limit.

  std::vector<double> reserve;       ///< Per signal: how far from its limits a move stays, for the noise.
  std::vector<double> rate_reserve;  ///< Per input: the same for its rate.
  /// The inputs keep their reserves at rest too, as an unstable machine needs. Otherwise it rests up to their limits.
  bool keeps_reserve = false;
  double doubt = 0;  ///< A move may take a limited state further than the model says, by this share.

  std::size_t memory = 1;  ///< A quarter of the steps in which the loop settles. Its deviation is averaged over these.

  std::size_t steps = 0;          ///< Of a move.
  std::vector<double> steady;     ///< states x signals: where each move ends.
  std::vector<double> transient;  ///< states x signals x steps: each move, less where it ends.

  [[nodiscard]] std::size_t signals() const noexcept { return reserve.size(); }

  bool operator==(const Guide&) const = default;
};

/// Coulomb friction, and any dead band of the input that works against it. Both are in that input's units.
struct Friction {
  std::size_t state = 0;    ///< The measurement that shows the motion,
  bool is_position = true;  ///< by its change, or else as the speed itself.
  std::size_t input = 0;
  double force = 0;      ///< The input that overcomes it while the speed is positive.
  double dead_band = 0;  ///< The input does nothing within this of zero.
  /// An integrator rests while its error is within this of zero, since it would hunt. Only a position has one.
  double rest_band = 0;
  std::optional<double> viscous{};  ///< The input for a speed of 1 in each step, where the log shows that alone.

  bool operator==(const Friction&) const = default;
};

/// How a governed controller stands with its target.
enum class Course : std::uint8_t {
  arrived,  ///< The reference is at rest on the target. A controller with no governor always says this.
  moving,   ///< It is on its way.
  limited,  ///< The target cannot be held within the limits, so the reference goes as near as it can.
};

}  // namespace dualis::rt
