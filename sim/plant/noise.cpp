#include "dualis/sim/noise.hpp"

#include <Random123/threefry.h>

#include <cmath>
#include <numbers>

namespace dualis::sim {
namespace {

threefry2x64_ctr_t draw(const Noise& noise, Purpose purpose, std::int64_t step, std::uint64_t place) {
  const threefry2x64_ctr_t counter{
      {static_cast<std::uint64_t>(step), static_cast<std::uint64_t>(purpose) << 56U | place}};
  const threefry2x64_key_t key{{noise.seed, noise.trial}};
  return threefry2x64(counter, key);
}

// In (0, 1).
double unit_share(std::uint64_t bits) { return (static_cast<double>(bits >> 12U) + 0.5) * 0x1p-52; }

}  // namespace

// Box and Muller's transform, since the standard library's differs from one to the next.
void Noise::normal(Purpose purpose, std::int64_t step, std::span<double> values) const noexcept {
  for (std::size_t i = 0; i < values.size(); i += 2) {
    const auto pair = draw(*this, purpose, step, i);
    const double radius = std::sqrt(-2 * std::log(unit_share(pair.v[0])));
    const double angle = 2 * std::numbers::pi * unit_share(pair.v[1]);
    values[i] = radius * std::cos(angle);
    if (i + 1 < values.size()) values[i + 1] = radius * std::sin(angle);
  }
}

void Noise::uniform(Purpose purpose, std::int64_t step, std::span<double> values) const noexcept {
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = unit_share(draw(*this, purpose, step, i).v[0]);
}

std::uint64_t Noise::bits(Purpose purpose) const noexcept { return draw(*this, purpose, -1, 0).v[0]; }

}  // namespace dualis::sim
