#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace dualis::rt {

inline constexpr std::size_t max_move_steps = 4096;  ///< The longest that a guide's move may be,
inline constexpr std::size_t max_move_width = 2048;  ///< and the widest average that a governor slows it with.
inline constexpr std::size_t max_doubts = 6;         ///< The most directions of model error that a guide may hold.
inline constexpr std::size_t max_lookahead = max_move_steps + max_move_width;  ///< Samples of a target.

/// What a reference governor needs, as plain data in the user's units: the limits, and the model's quickest smooth move
/// of each followed state by one unit. docs/tracking.md says how it is used.
///
/// The signals are the measurements and then the inputs. A move has a track for each signal, and then `doubts` tracks
/// for each of `doubted`, which say how far the loop may stray from the move because the model is wrong.
struct Guide {
  std::vector<std::size_t> states;  ///< The measurements that take targets, as ascending indices.

  std::vector<double> state_min;   ///< Per measurement; -infinity where there is no limit.
  std::vector<double> state_max;   ///< Per measurement; +infinity where there is no limit.
  std::vector<double> input_rate;  ///< Per input, in its units per second; +infinity where there is no limit.

  std::vector<double> reserve;       ///< Per signal: how far from its limits a move stays, for the noise.
  std::vector<double> rate_reserve;  ///< Per input: the same for its rate.

  std::size_t memory = 1;  ///< Steps over which the loop's deviation is averaged, to find a load.

  std::size_t steps = 0;             ///< Of a move.
  std::size_t lead = 0;              ///< Steps from its start to its middle.
  std::vector<std::size_t> doubted;  ///< Ascending indices of signals.
  std::size_t doubts = 0;
  std::vector<double> steady;     ///< states x signals: where each move ends.
  std::vector<double> transient;  ///< states x tracks x steps: each move, less where it ends.

  [[nodiscard]] std::size_t signals() const noexcept { return reserve.size(); }
  [[nodiscard]] std::size_t tracks() const noexcept { return signals() + doubted.size() * doubts; }

  bool operator==(const Guide&) const = default;
};

/// How a governed controller stands with its target.
enum class Course : std::uint8_t {
  arrived,  ///< The reference is at rest on the target. A controller with no governor always says this.
  moving,   ///< It is on its way.
  limited,  ///< The target cannot be held within the limits, so the reference goes as near as it can.
};

}  // namespace dualis::rt
