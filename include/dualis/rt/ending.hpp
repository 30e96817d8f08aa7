#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "dualis/rt/guard.hpp"

namespace dualis::rt {

/// Why a run ended.
enum class Ending : std::uint8_t {
  finished,     ///< It did all that was asked.
  stopped,      ///< Another thread asked it to stop.
  signal,       ///< A signal did.
  envelope,     ///< A measurement left the envelope, and `on_tick` did not reset the controller.
  silence,      ///< No line was accepted from a rig within its timeout.
  closed,       ///< The machine died, or was unplugged.
  wrong_rate,   ///< The machine's periods are not the rig's.
  uncertified,  ///< No controller was certified any more, and the fallback is to stop.
  no_response,  ///< The guard found a measurement that does not answer, goes the wrong way or is frozen,
  oscillation,  ///< or an oscillation that no rough controller could end.
};

/// Its name in summaries, such as "wrong_rate".
constexpr const char* name(Ending ending) noexcept {
  constexpr std::array names{"finished", "stopped",    "signal",      "envelope",    "silence",
                             "closed",   "wrong_rate", "uncertified", "no_response", "oscillation"};
  return names[static_cast<std::size_t>(ending)];
}

/// The ending for a stop that is latched, after this last alarm.
constexpr Ending ending_after(const Alarm& alarm) noexcept {
  if (!alarm.latches()) return Ending::envelope;
  return alarm.is_swing() ? Ending::oscillation : Ending::no_response;
}

}  // namespace dualis::rt
