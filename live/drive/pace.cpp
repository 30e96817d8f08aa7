#include "live/drive/pace.hpp"

#include <algorithm>
#include <cmath>

namespace dualis::live {
namespace {

// A ceramic resonator is within 0.5%, and a microcontroller's own oscillator within a few percent.
constexpr double clock_tolerance = 0.05;
// Lines are held up on their way, by this much and by this many periods.
constexpr double transit_seconds = 0.25;
constexpr double transit_periods = 2;

// A real machine that catches up after a stall is fast for a few lines, and not on the whole.
constexpr double simulator_speed = 2;
constexpr double fewest_lines = 16;

}  // namespace

// A cumulative sum, which leaks at the tolerated rate. A stall puts the machine behind once. A wrong period goes on.
bool RateCheck::add(std::int64_t periods, double seconds) noexcept {
  const double counted = static_cast<double>(periods) * dt_;
  const double before = lead_;
  lead_ += counted - seconds;
  lead_ -= std::clamp(lead_, -clock_tolerance * seconds, clock_tolerance * seconds);
  if (lead_ * before <= 0) periods_ = seconds_ = 0;
  periods_ += static_cast<double>(periods);
  seconds_ += seconds;
  longest_wait_ = std::max(longest_wait_, seconds);
  const double transit = transit_seconds + transit_periods * dt_;
  return lead_ <= transit + clock_tolerance * longest_wait_ && -lead_ <= transit + longest_wait_;
}

void SimulatorCheck::add(double seconds) noexcept {
  ++lines_;
  seconds_ += seconds;
}

bool SimulatorCheck::is_simulator() const noexcept {
  return lines_ >= fewest_lines && lines_ * dt_ > simulator_speed * seconds_;
}

}  // namespace dualis::live
