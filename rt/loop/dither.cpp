#include "dualis/rt/dither.hpp"

#include <Random123/threefry.h>

#include <algorithm>
#include <numbers>
#include <string>

#include "dualis/support/error.hpp"
#include "rt/control/checks.hpp"

namespace dualis::rt {

void validate(const Dither& dither, std::size_t inputs) {
  if (!dither.std_dev.empty()) check_finite("the dither's std_dev", dither.std_dev, inputs);
  for (const double std_dev : dither.std_dev) {
    if (std_dev >= 0 && std_dev <= 1e100) continue;
    throw InputError("the dither's std_dev is " + shortest(std_dev) + ", but must be from 0 to 1e100");
  }
  if (dither.hold < 1) {
    throw InputError("the dither's hold is " + std::to_string(dither.hold) + ", but must be at least 1 tick");
  }
}

void add_dither(const Dither& dither, std::int64_t tick, std::span<double> command) noexcept {
  constexpr std::uint64_t purpose = 0x646974686572;  // "dither": apart from other streams with the same seed.
  const threefry2x64_key_t key{{dither.seed, purpose}};
  for (std::size_t i = 0; i < std::min(command.size(), dither.std_dev.size()); ++i) {
    if (dither.std_dev[i] == 0) continue;
    const threefry2x64_ctr_t counter{{static_cast<std::uint64_t>(tick / dither.hold), i}};
    const std::uint64_t bits = threefry2x64(counter, key).v[0];
    const double uniform = (static_cast<double>(bits >> 12) + 0.5) * 0x1p-51 - 1;  // In (-1, 1).
    command[i] += std::numbers::sqrt3 * dither.std_dev[i] * uniform;
  }
}

}  // namespace dualis::rt
