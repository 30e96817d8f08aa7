#pragma once

#include <limits>

#include "dualis/offline/model.hpp"

namespace dualis {

/// u = -(numerator / denominator) y. Each holds the coefficients of z⁰, z⁻¹, …, and the denominator starts with 1.
struct Compensator {
  Vector numerator, denominator;
};

/// What a loop's frequency response shows. They are estimates on a grid, and no proof.
struct LoopFigures {
  double peak = std::numeric_limits<double>::infinity();  ///< Of |S| and |T|. It is infinite if the loop is unstable.
  double command_noise = 0;                               ///< The deviation that the sensor's noise alone causes.
  double delay_gain = 0;  ///< Below 1, the loop is stable with any more dead time up to two samples.
  /// The most, over the frequencies, that the model's error changes the return difference by: one standard deviation,
  /// as a share of it. The risk grows with this.
  double doubt = 0;
};

/// The transfer function b / a from a model's one input to one measurement, on which a compensator is quick to judge.
class SingleLoop {
 public:
  SingleLoop(const Model& model, Index state);

  /// The size of the plant's response at so many radians in a step.
  [[nodiscard]] double gain_at(double frequency) const;
  /// The doubt of any loop with an integrator, at the lowest frequencies.
  [[nodiscard]] double least_doubt() const;
  [[nodiscard]] LoopFigures figures(const Compensator& law) const;
  /// The sum of |y| after a unit step of load. The loop must be stable, and the compensator have an integrator.
  [[nodiscard]] double load_error(const Compensator& law) const;

 private:
  void find_doubt(const Model& model, Index state);
  [[nodiscard]] Vector characteristic(const Compensator& law) const;

  Vector a_, b_;
  Eigen::ArrayXd frequencies_, widths_, delay_error_;
  Eigen::ArrayXcd shifts_, plant_;      // z⁻¹ and b / a at each frequency.
  Eigen::ArrayXd doubt_aa_, doubt_bb_;  // The covariances of the errors in a and b, over |a|².
  Eigen::ArrayXcd doubt_ab_;
  double sensor_noise_;
};

}  // namespace dualis
