#include "offline/assess/wraps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace dualis::trust {
namespace {

constexpr std::array<double, 2> turns{2 * std::numbers::pi, 360};

// In turns. A jump is then at least seven standard deviations of the other steps.
constexpr double least_jump = 0.75;
constexpr double most_usual_step = 0.1;
constexpr double most_range = 1.05;
// A wrap falls short of a turn by one step of the motion, and by the blind arc of a potentiometer. A jolt has any size.
constexpr double most_steps_short = 6;
constexpr double seam_width = 0.06;

}  // namespace

void WrapWatch::add(const LogSample& sample) {
  steps_ += sample.follows ? 1 : 0;
  for (std::size_t i = 0; i < states_.size(); ++i) {
    State& state = states_[i];
    const double value = sample.measurement[i];
    const double step = sample.follows ? std::abs(value - state.last) : 0;
    for (std::size_t unit = 0; unit < turns.size() && step > least_jump * turns[unit]; ++unit) {
      Jumps& jumps = state.jumps[unit];
      if (jumps.count == 0) jumps = {0, 0, sample.log, sample.line, state.last, value};
      ++jumps.count;
      jumps.squares += step * step;
    }
    state.squares += step * step;
    state.low = std::min(state.low, value);
    state.high = std::max(state.high, value);
    state.last = value;
  }
}

std::vector<Warning> WrapWatch::warnings(const SampleSource& source) const {
  std::vector<Warning> found;
  for (std::size_t i = 0; i < states_.size(); ++i) {
    const State& state = states_[i];
    for (std::size_t unit = 0; unit < turns.size(); ++unit) {
      const Jumps& jumps = state.jumps[unit];
      if (jumps.count == 0 || state.high - state.low > most_range * turns[unit]) continue;
      const double usual_step = std::sqrt((state.squares - jumps.squares) / static_cast<double>(steps_ - jumps.count));
      const double jump = std::sqrt(jumps.squares / static_cast<double>(jumps.count));
      if (!(usual_step < most_usual_step * turns[unit])) continue;
      if (jump < (1 - seam_width) * turns[unit] - most_steps_short * usual_step) continue;
      found.push_back(
          {Finding::angle_wraps,
           fmt::format(
               "\"{}\" jumps from {:.4g} to {:.4g} at {}, like an angle that wraps ({} in all). No linear model "
               "follows that. Unwrap it, or measure it from the operating point so that the seam is far away",
               source.states()[i], jumps.from, jumps.to, source.place(jumps.log, jumps.line),
               jumps.count == 1 ? "once" : fmt::format("{} times", jumps.count))});
    }
  }
  return found;
}

}  // namespace dualis::trust
