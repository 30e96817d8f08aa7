#include <array>

#include "dualis/rt/guard.hpp"

namespace dualis::rt {
namespace {

struct AlarmWords {
  const char* name;
  const char* after_signal;
};

constexpr std::array<AlarmWords, 7> alarm_words{{
    {"none", "shows nothing amiss"},
    {"glitch", "had one impossible reading, which was bridged. Check its wiring if that recurs"},
    {"oscillation",
     "oscillated, so the rough controller has taken over. The machine's gain or delay is not what the model has: tune "
     "it again where it now works"},
    {"no_response",
     "did not answer its input at the limit, so the safe input is latched. Its sensor may be loose, or the actuator "
     "stalled or overloaded"},
    {"wrong_way",
     "moved against its input at the limit, so the safe input is latched. Its sensor may be loose or reversed, or the "
     "actuator stalled or overloaded"},
    {"frozen",
     "stayed exactly the same while the commands should have moved it, so the safe input is latched. Its sensor may be "
     "frozen, or the machine jammed"},
    {"oscillation",
     "oscillated with no rough controller that could hold the machine, so the safe input is latched. The machine's "
     "gain "
     "or delay is not what the model has"},
}};

}  // namespace

const char* name(Alarm::Kind kind) noexcept { return alarm_words[static_cast<std::size_t>(kind)].name; }

std::string describe(const Alarm& alarm, const std::vector<std::string>& states,
                     const std::vector<std::string>& inputs) {
  return '"' + (alarm.is_swing() ? inputs : states).at(alarm.signal) + "\" " +
         alarm_words[static_cast<std::size_t>(alarm.kind)].after_signal;
}

}  // namespace dualis::rt
