// The sensitivity is 1 + Φu z⁻¹ B(z), in one input's row and column (docs/method.md, "Margins"). With a tail, the push
// drives the base gain's loop, whose state the numerator takes. A finite response takes the whitened push itself.
#include "offline/program/sensitivity_map.hpp"

#include "offline/linalg/linalg.hpp"

namespace dualis {

SensitivityMap::SensitivityMap(const Problem& problem, const ResponseSpace& space, Index input)
    : row_(problem.states() + input), direct_(space.tail().loop.rows()) {
  const Index ny = problem.layout.ny;
  const Index lags = problem.layout.lags;
  const Index size = direct_ + lags + 1;
  const Matrix push = push_taps(problem).by_tap().middleCols(input * ny, ny).transpose();
  tail_ = {Matrix::Zero(size, size), Vector::Unit(size, direct_)};
  tail_.loop.block(direct_ + 1, direct_, lags, lags).setIdentity();
  as_noise_.setZero(ny, size);
  as_noise_.rightCols(lags + 1) = linalg::solve_lower(problem.noise.topRows(ny), push);
  if (space.tail().empty()) {
    reach_ = as_noise_;
    return;
  }
  tail_.loop.topLeftCorner(direct_, direct_) = space.tail().loop;
  tail_.loop.block(0, direct_, ny, lags) = push.rightCols(lags);
  reach_ = Matrix::Identity(direct_, size);
}

Taps SensitivityMap::taps(const Taps& numerator) const {
  Taps result = numerator.middle_rows(row_, 1) * reach_;
  result[0](0, direct_) += 1;
  return result;
}

}  // namespace dualis
