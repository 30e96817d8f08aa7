#pragma once

#include <map>

#include "offline/problem/budget.hpp"
#include "offline/tune/loop_limits.hpp"

namespace dualis {

/// A model's LQRs by their bandwidth. Each is found once.
class LqrLadder {
 public:
  /// They have the given weights if there are any, and choose the weight of each integral that has NaN for one. The
  /// model and its spectrum must outlive it.
  LqrLadder(const Model& model, const PlantSpectrum& plant, std::optional<Weights> weights, DesignOptions options)
      : model_(model), plant_(plant), given_(std::move(weights)), options_(std::move(options)) {}

  /// The one that suits the aims best. Its error is infinite if none is stable. Throws `Interruption`.
  Draft best(const Aims& aims, const Budget& budget);
  /// The one that is so many octaves slower than that last was.
  [[nodiscard]] Draft slower(int octaves, const Aims& aims);

 private:
  void judge(double octave, const Aims& aims, Draft& rung) const;

  const Model& model_;
  const PlantSpectrum& plant_;
  std::optional<Weights> given_;
  DesignOptions options_;
  double best_ = 0;
  std::map<double, Draft> rungs_;  // By the octave, from 1 radian in a step.
};

}  // namespace dualis
