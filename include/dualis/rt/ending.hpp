#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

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
};

/// Its name in summaries, such as "wrong_rate".
constexpr const char* name(Ending ending) noexcept {
  constexpr std::array names{"finished", "stopped", "signal",     "envelope",
                             "silence",  "closed",  "wrong_rate", "uncertified"};
  return names[static_cast<std::size_t>(ending)];
}

}  // namespace dualis::rt
