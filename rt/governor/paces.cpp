// Along a move, a signal needs what holds the followed state where it is, and an excess that moves it. One move is
// limited by the peak of that excess. At a steady speed the moves overlap, and the plan must always be able to stop:
// the excess is then the sum over the moves that have yet to finish.
#include "rt/governor/paces.hpp"

#include <algorithm>
#include <cmath>

#include "rt/governor/guide.hpp"
#include "support/numbers.hpp"

namespace dualis::rt {
namespace {

// Each width is a quarter more than the last, so the best loses at most that share of a move's time.
constexpr std::size_t widths_per_doubling = 4;
// A wider move is worth having if it is this much faster.
constexpr double worthwhile_speed = 1.02;
// Of a range.
constexpr double least_room_share = 0.25;

struct Pace {
  double reach = infinity;
  double speed = infinity;

  void allow_for(const std::vector<double>& excess, const std::vector<double>& doubt, double room) {
    if (!(room > 0) || room == infinity) return;
    double unfinished = 0;
    for (std::size_t t = excess.size(); t-- > 0;) {
      unfinished += excess[t];
      reach = std::min(reach, room / (std::abs(excess[t]) + doubt[t]));
      speed = std::min(speed, room / std::abs(unfinished));
    }
  }
};

// The way from the setpoint to the nearer limit, since a move must both start and stop. A machine that rests near one
// limit does not stay there.
double typical_room(const ControlLaw& law, std::size_t signal) {
  const auto [low, high, margin] = bounds_of(law, signal);
  const std::size_t ny = law.states.size();
  const double rest = signal < ny ? law.setpoint[signal] : law.setpoint_input[signal - ny];
  return std::max(std::min(high - rest, rest - low), std::isfinite(high - low) ? least_room_share * (high - low) : 0);
}

Pace pace_of(const ControlLaw& law, const dualis_core& core, std::size_t followed, std::size_t width) {
  const Guide& guide = *law.guide;
  std::vector<double> unit(guide.states.size());
  unit[followed] = 1;
  const auto track_of = [&](std::size_t track) {
    std::vector<double> values(guide.steps + 2 * (width - 1));
    dualis_core_track(&core, unit.data(), width, track, values.data());
    return values;
  };
  const std::vector<double> progress = track_of(guide.states[followed]);
  const std::vector<double> no_doubt(progress.size());
  Pace pace;
  for (std::size_t signal = 0; signal < guide.signals(); ++signal) {
    if (std::ranges::count(guide.states, signal) > 0) continue;
    const std::vector<double> track = track_of(signal);
    const double steady = guide.steady[followed * guide.signals() + signal];
    std::vector<double> excess = track;
    for (std::size_t t = 0; t < track.size(); ++t) excess[t] -= steady * progress[t];
    std::vector<double> doubt = no_doubt;
    const auto [first, count] = doubts_of(guide, signal);
    for (std::size_t k = first; k < first + count; ++k) {
      const std::vector<double> error = track_of(k);
      for (std::size_t t = 0; t < error.size(); ++t) doubt[t] += std::abs(error[t]);
    }
    pace.allow_for(excess, doubt, typical_room(law, signal));
    if (signal < law.states.size()) continue;
    for (std::size_t t = 0; t < track.size(); ++t) excess[t] = track[t] - (t == 0 ? -steady : track[t - 1]);
    pace.allow_for(excess, no_doubt, largest_change(law, signal - law.states.size()));
  }
  return pace;
}

}  // namespace

Paces paces_of(const ControlLaw& law, const dualis_core& core) {
  const Guide& guide = *law.guide;
  const std::size_t count = guide.states.size();
  Paces paces;
  std::vector<Pace> fastest(count, {0, 0});
  std::size_t kept = 1;
  for (std::size_t width = 1; width <= max_move_width; width += 1 + width / widths_per_doubling) {
    paces.widths.push_back(width);
    for (std::size_t h = 0; h < count; ++h) {
      const Pace pace = pace_of(law, core, h, width);
      paces.reach.push_back(pace.reach);
      paces.speed.push_back(pace.speed);
      const auto [low, high, margin] = bounds_of(law, guide.states[h]);
      if (!(pace.speed > worthwhile_speed * fastest[h].speed) || fastest[h].reach >= high - low) continue;
      fastest[h] = pace;
      kept = paces.widths.size();
    }
  }
  paces.widths.resize(kept);
  paces.reach.resize(kept * count);
  paces.speed.resize(kept * count);
  return paces;
}

}  // namespace dualis::rt
