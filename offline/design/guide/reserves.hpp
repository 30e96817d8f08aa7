#pragma once

#include "dualis/offline/model.hpp"
#include "dualis/rt/control_law.hpp"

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

}  // namespace dualis
