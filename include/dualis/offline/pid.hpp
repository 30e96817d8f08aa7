#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "dualis/offline/option.hpp"
#include "dualis/rt/guard.hpp"

namespace dualis {

/// The PIDs of other programs, each with its own difference equation and units. docs/pid.md has those.
enum class PidBlock : std::uint8_t { parallel, ideal, arduino, simplefoc, wpilib, ros2, klipper, marlin };

inline constexpr Option::Words<PidBlock, 8> pid_block_words{{{"parallel", PidBlock::parallel},
                                                             {"ideal", PidBlock::ideal},
                                                             {"arduino", PidBlock::arduino},
                                                             {"simplefoc", PidBlock::simplefoc},
                                                             {"wpilib", PidBlock::wpilib},
                                                             {"ros2", PidBlock::ros2},
                                                             {"klipper", PidBlock::klipper},
                                                             {"marlin", PidBlock::marlin}}};

constexpr std::string_view name(PidBlock block) { return pid_block_words.at(static_cast<std::size_t>(block)).first; }

/// A PID that was tuned for one block.
struct TunedPid {
  PidBlock block = PidBlock::parallel;
  rt::Pid terms{};  ///< The same feedback in a rig's form. It is exactly that of the `settings`.
  std::vector<std::pair<std::string, double>> settings{};  ///< Under the block's own names, and in its units.
  std::vector<std::string> lines{};                        ///< To paste into it.
};

}  // namespace dualis
