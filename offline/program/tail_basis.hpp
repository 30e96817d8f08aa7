#pragma once

#include "offline/program/trajectories.hpp"

namespace dualis {

/// The basis of `Trajectories`, turned so that all its columns but a few are at rest one step early. Only those few
/// can feed a tail. Nothing here depends on the base gain, so all the tails of a design share it.
struct TailBasis {
  /// Orthonormal in the weight. The last tap is zero in all but the last `late` columns.
  linalg::Taps basis;
  Index late = 0;
  Matrix transposed;  ///< Its stacked taps, a row for each column.
  /// Column l holds, in column-major order, the inner products of the basis with its late columns delayed by l steps.
  Matrix overlaps;
};

/// `weight` must be the one that `paths` was made with.
TailBasis tail_basis(const Trajectories& paths, const Matrix& weight, const Budget& budget = {});

}  // namespace dualis
