// Turns peaks of one input's sensitivity into cuts (docs/method.md, "Margins"). At a peak ω,
// S = 1 + Φ(ω) a in the input's row, where a is the noise that the push amounts to.
#include "offline/solver/native/peak_separator.hpp"

#include <algorithm>
#include <cmath>

namespace dualis {

PeakSeparator::PeakSeparator(const Program& program, Index input, int fineness)
    : stage_(program.stages.front()), limit_(program.peak_limit.value()), map_(*program.problem, *stage_.space, input) {
  scan_.prepare(map_.tail(), stage_.space->origin().count(), fineness);
}

double PeakSeparator::separate(const Vector& xi, double level) {
  stage_.space->numerator(xi, numerator_);
  taps_ = map_.taps(numerator_);
  return std::sqrt(scan_.find_peaks(taps_, std::pow(level * limit_, 2))) / limit_;
}

void PeakSeparator::impose(linalg::LeastNorm& least_norm, Matrix& normals) {
  const ResponseSpace& space = *stage_.space;
  for (std::size_t first = 0; first < scan_.peaks().size(); first += linalg::lane_count) {
    const Index count = std::min(linalg::lane_count, static_cast<Index>(scan_.peaks().size() - first));
    scan_.visit_peaks(taps_, first);
    probes_.reset(space, count);
    linalg::Lanes bounds = linalg::Lanes::Zero();
    for (Index lane = 0; lane < count; ++lane) {
      const std::complex<double> turn = std::polar(2 / limit_, -std::arg(scan_.response().get(lane, 0)));
      const Eigen::VectorXcd state = scan_.filter().lane(lane);
      probes_.set(lane, scan_.delays(), turn * Eigen::VectorXcd::Unit(space.origin().rows(), map_.row()),
                  map_.as_noise().lazyProduct(state), map_.reach().lazyProduct(state));
      bounds[lane] = 2 - turn.real();
    }
    const auto gradients = normals.topLeftCorner(space.dimension(), count);
    bounds -= probes_.linearise(1 / std::sqrt(stage_.weight), gradients);
    least_norm.add(gradients, bounds.data(), label);
  }
}

}  // namespace dualis
