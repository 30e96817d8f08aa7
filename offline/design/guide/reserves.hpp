#pragma once

#include <vector>

#include "dualis/offline/model.hpp"
#include "dualis/rt/control_law.hpp"
#include "offline/problem/budget.hpp"

// How far a stable loop strays from its reference.
namespace dualis {

/// A reserve is this many standard deviations.
inline constexpr double reserved_deviations = 3;

/// How a loop answers a step of load, in steps.
struct LoopTimes {
  Index answer;    ///< Until the quickest input has done half of the most that it does.
  Index settling;  ///< Until every signal has settled.
  bool settles = true;
};
LoopTimes loop_times(const Model& model, const rt::ControlLaw& law);

/// Standard deviations under the model's noise.
struct LoopNoise {
  Vector signals;  ///< Of [y; u].
  Vector changes;  ///< Of each input's change in one step.
};
LoopNoise loop_noise(const Model& model, const rt::ControlLaw& law, const LoopTimes& times);

/// The `count` main ways in which a fitted model's error takes the `doubted` signals off each move, at
/// `reserved_deviations`. For each move there are `count` rows for each of those signals, and as many steps as it has.
std::vector<Matrix> move_doubts(const Model& model, const rt::ControlLaw& law, const std::vector<Matrix>& moves,
                                const std::vector<std::size_t>& doubted, Index count, const Budget& budget);

}  // namespace dualis
