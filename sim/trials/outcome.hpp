#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <utility>

#include "dualis/sim/trials.hpp"

namespace dualis::sim {

inline constexpr std::size_t max_checkpoints = 20;

/// How the judged state answered. A figure that does not apply is NaN.
struct Response {
  double overshoot = 0;
  double settling_time = 0;  ///< Infinite if it never settled.
  double tracking_error = 0;
  double saturation = 0;
  double beyond_limits = 0;
};

/// Each of those, with its name in files.
inline constexpr std::array response_fields{
    std::pair{"overshoot", &Response::overshoot}, std::pair{"settling_time", &Response::settling_time},
    std::pair{"tracking_error", &Response::tracking_error}, std::pair{"saturation", &Response::saturation},
    std::pair{"beyond_limits", &Response::beyond_limits}};

/// What one strategy did in one trial. It is plain bytes, so that ranks can exchange it.
struct Outcome {
  double explore = 0;
  double exploit = 0;
  Mishaps mishaps;  ///< Each is 0 or 1.
  std::array<double, max_checkpoints> regret{};
  std::int64_t designs = 0;
  std::int64_t unstable_designs = 0;
  std::optional<std::int64_t> alarms{};  ///< Older results files lack them.
  bool counted = true;                   ///< A results file of version 1 has neither count.
  std::optional<Response> response{};    ///< Nor has it this.
  std::array<char, 200> trouble{};       ///< The simulator's warning, with a zero after it.
};

/// Every count of `Mishaps`, with its name in files.
inline constexpr std::array mishap_fields{
    std::pair{"unstable", &Mishaps::unstable}, std::pair{"infeasible", &Mishaps::infeasible},
    std::pair{"failed", &Mishaps::failed},     std::pair{"uncertified", &Mishaps::uncertified},
    std::pair{"diverged", &Mishaps::diverged}, std::pair{"alarmed", &Mishaps::alarmed}};

}  // namespace dualis::sim
