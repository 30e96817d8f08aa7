// Turns peaks of one input's sensitivity into rows of the least-norm problem (docs/method.md, "Margins"). At a peak ω,
// S = 1 + (origin + basis Ξ)(ω) y in the input's row, where y is the push as the numerator gets it.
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

void PeakSeparator::impose(linalg::LeastNorm& least_norm, Matrix& rows) {
  const ResponseSpace& space = *stage_.space;
  const Index taps = space.origin().count();
  const Index r = space.freedom();
  const auto span = space.span().middleRows(taps * map_.row(), taps);
  for (std::size_t first = 0; first < scan_.peaks().size(); first += linalg::lane_count) {
    const Index count = std::min(linalg::lane_count, static_cast<Index>(scan_.peaks().size() - first));
    scan_.visit_peaks(taps_, first);
    rows.setZero();
    linalg::Lanes bounds;
    for (Index lane = 0; lane < count; ++lane) {
      const std::complex<double> turn = std::polar(2 / limit_, -std::arg(scan_.response().get(lane, 0)));
      const Eigen::VectorXcd y = turn * map_.reach().lazyProduct(scan_.filter().lane(lane));
      const Eigen::VectorXcd spanned = span.transpose().lazyProduct(scan_.delays().lane(lane));
      const Matrix slope = spanned.head(r).lazyProduct(y.transpose()).real() / std::sqrt(stage_.weight);
      rows.row(lane).head(space.dimension()) = slope.reshaped();
      bounds[lane] = 2 - (turn + spanned.tail(y.size()).cwiseProduct(y).sum()).real();
    }
    space.whiten(rows.leftCols(space.dimension()));
    least_norm.add(rows, bounds.data(), count, label);
  }
}

}  // namespace dualis
