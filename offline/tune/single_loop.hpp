#pragma once

#include "offline/tune/aims.hpp"

namespace dualis {

/// u = -(numerator / denominator) y. Each holds the coefficients of z⁰, z⁻¹, …, and the denominator starts with 1.
struct Compensator {
  Vector numerator, denominator;
};

/// The transfer function b / a from a model's one input to one measurement, on which a compensator is quick to judge.
class SingleLoop {
 public:
  SingleLoop(const Model& model, Index state);

  /// Lets `figures` allow for the model's error, from a few plants of its posterior.
  void find_doubt(const Model& model);
  /// The size of the plant's response at so many radians in a step.
  [[nodiscard]] double gain_at(double frequency) const;
  /// The same limits as `LoopLimits` has, with an error of 1 unless the loop is unstable.
  [[nodiscard]] Figures figures(const Compensator& law, const Aims& aims) const;
  /// The sum of |y| after a unit step of load. The loop must be stable, and the compensator have an integrator.
  [[nodiscard]] double load_error(const Compensator& law) const;

 private:
  [[nodiscard]] Vector characteristic(const Compensator& law) const;

  Index state_;
  Vector a_, b_;
  Grid grid_;
  Eigen::ArrayXd delay_error_;
  Eigen::ArrayXcd shifts_, plant_;      // z⁻¹ and b / a at each frequency.
  Eigen::ArrayXd doubt_aa_, doubt_bb_;  // The covariances of the errors in a and b, over |a|².
  Eigen::ArrayXcd doubt_ab_;
  Eigen::ArrayXd plant_doubt_;  // `doubted_deviations` of the error in b / a.
};

}  // namespace dualis
