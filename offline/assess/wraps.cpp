#include "offline/assess/wraps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace dualis::trust {
namespace {

// Radians, degrees and their parts, and the counts of the usual encoders. Counters of 8 to 32 bits join them.
constexpr std::array usual_turns{2 * std::numbers::pi, 360.0, 2000.0, 3600.0, 4000.0, 10000.0, 36000.0};

// In turns. A jump is then at least seven standard deviations of the other steps.
constexpr double least_jump = 0.75;
constexpr double most_usual_step = 0.1;
constexpr double noisy_range = 1.05;
// A wrap falls short of a turn by one step of the motion, and by the blind arc of a potentiometer. A jolt has any size.
constexpr double most_steps_short = 6;
constexpr double seam_width = 0.06;

}  // namespace

WrapWatch::WrapWatch(const std::vector<std::string>& states, const std::vector<StateValue>& declared)
    : turns_(usual_turns.begin(), usual_turns.end()) {
  for (int bits = 8; bits <= 32; ++bits) turns_.push_back(std::ldexp(1.0, bits));
  std::ranges::sort(turns_);
  for (std::size_t i = 0; i < states.size(); ++i) {
    if (std::ranges::count(declared, states[i], &StateValue::state) == 0) {
      states_.push_back({i, std::vector<Jumps>(turns_.size())});
    }
  }
}

void WrapWatch::add(const LogSample& sample) {
  steps_ += sample.follows ? 1 : 0;
  for (State& state : states_) {
    const double value = sample.measurement[state.index];
    const double step = sample.follows ? std::abs(value - state.last) : 0;
    for (std::size_t unit = 0; unit < turns_.size() && step > least_jump * turns_[unit]; ++unit) {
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

// The readings of a turn cannot span more than that, so of two turns that are alike, the one that holds them is meant.
void WrapWatch::require_none(const SampleSource& source) const {
  for (const double most_range : {1.0, noisy_range}) {
    for (const State& state : states_) {
      for (std::size_t unit = 0; unit < turns_.size(); ++unit) {
        const Jumps& jumps = state.jumps[unit];
        const double turn = turns_[unit];
        if (jumps.count == 0 || state.high - state.low > most_range * turn) continue;
        const double usual_step =
            std::sqrt((state.squares - jumps.squares) / static_cast<double>(steps_ - jumps.count));
        const double jump = std::sqrt(jumps.squares / static_cast<double>(jumps.count));
        if (!(usual_step < most_usual_step * turn) || jump < (1 - seam_width) * turn - most_steps_short * usual_step)
          continue;
        const std::string& name = source.states()[state.index];
        throw UndeclaredWrap(fmt::format(
            R"("{0}" jumps from {1:.6g} to {2:.6g} at {3}, like an angle or a counter that wraps ({4} in all). No linear )"
            "model follows that. Give its period, which looks like this: --wrap {0}={5:.10g}, or `wrap` in a rig's "
            "[machine]. If the jump is real, give a period of 0",
            name, jumps.from, jumps.to, source.place(jumps.log, jumps.line),
            jumps.count == 1 ? "once" : fmt::format("{} times", jumps.count), turn));
      }
    }
  }
}

}  // namespace dualis::trust
