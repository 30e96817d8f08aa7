#pragma once

#include <array>
#include <cstdint>
#include <utility>

#include "dualis/sim/trials.hpp"

namespace dualis::sim {

inline constexpr std::size_t max_checkpoints = 20;

/// What one strategy did in one trial. It is plain bytes, so that ranks can exchange it.
struct Outcome {
  double explore = 0;
  double exploit = 0;
  Mishaps mishaps;  ///< Each is 0 or 1.
  std::array<double, max_checkpoints> regret{};
  std::int64_t designs = 0;
  std::int64_t unstable_designs = 0;
  bool counted = true;  ///< A results file of version 1 has neither count.
};

/// Every count of `Mishaps`, with its name in files.
inline constexpr std::array mishap_fields{
    std::pair{"unstable", &Mishaps::unstable}, std::pair{"infeasible", &Mishaps::infeasible},
    std::pair{"failed", &Mishaps::failed}, std::pair{"uncertified", &Mishaps::uncertified},
    std::pair{"diverged", &Mishaps::diverged}};

}  // namespace dualis::sim
