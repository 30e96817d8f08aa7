#pragma once

#include <vector>

#include "offline/program/response_space.hpp"

namespace dualis::csdp {

/// One input's sensitivity as the row g = constant + slopes ξ, on a state s that an unseen push d drives. It is at most
/// 1 at all frequencies exactly when some Y ⪰ gᵀ g has ⟨Y, covariances[j]⟩ = variances[j] for every j.
struct PeakBlock {
  Vector constant;
  Matrix slopes;
  std::vector<Matrix> covariances;  ///< They span those of s, over all spectra of d.
  Vector variances;                 ///< Of d, under each of them.
};

/// About the length of s.
Index peak_block_size(const Problem& problem, const ResponseSpace& space);

/// Throws `LostPrecision`.
PeakBlock peak_block(const Problem& problem, const ResponseSpace& space, Index input, const Budget& budget);

}  // namespace dualis::csdp
