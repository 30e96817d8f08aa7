#pragma once

#include <complex>
#include <vector>

#include "dualis/offline/margins.hpp"

namespace dualis {

/// The poles of a model, and of its loop with a controller: from the largest down, with each complex pair once. Of a
/// very long loop's, only the largest few are there.
struct LoopPoles {
  std::vector<std::complex<double>> open;
  std::vector<std::complex<double>> closed;
};
LoopPoles loop_poles(const Model& model, const rt::ControlLaw& controller);

/// Each input's sensitivity S over frequency, of which the loop gain at that input is 1 / S - 1.
struct LoopShape {
  std::vector<double> frequencies;  ///< Radians per step, rising from near 0 to π.
  /// A row for each frequency and a column for each input. The first is on the model, and any others on plants drawn
  /// from its posterior.
  std::vector<Eigen::MatrixXcd> sensitivities;
};

/// The frequencies reach below those of the margins, and include them. The loop need not be stable.
LoopShape loop_shape(const Model& model, const rt::ControlLaw& controller, const std::vector<Margins>& margins);

/// The standard deviation of each command under the model's noise. Empty if the loop is unstable.
Vector command_noise(const Model& model, const rt::ControlLaw& controller);

}  // namespace dualis
