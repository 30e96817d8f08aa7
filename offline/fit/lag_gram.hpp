#pragma once

#include <cstdint>

#include "dualis/offline/fit.hpp"
#include "offline/fit/excerpts.hpp"

namespace dualis {

/// The moments of the windows [s(t); s(t-1); ...; s(t-lags)] of the samples s = [y; u], over all that lie within a run.
/// They hold the least-squares fit of every order up to `lags`.
struct LagGram {
  Index ny = 0;
  Index width = 0;  ///< Of a sample.
  Index lags = 0;
  std::int64_t count = 0;  ///< Windows.
  Vector mean;
  Matrix scatter;  ///< Σ (v - mean)(v - mean)ᵀ.
  /// For each signal, what its entry of `scatter` would be if it varied in the windows as it does in all the samples.
  Vector typical;

  /// Where a signal lies in a window.
  [[nodiscard]] Index index(Index signal, Index lag) const { return lag * width + signal; }
  /// The layout of the regressors of the longest fit.
  [[nodiscard]] Layout layout() const { return {ny, width - ny, lags}; }
};

/// The windows of the samples before `end`, in time that is linear in the lags. If there are none, only
/// `count` means anything.
LagGram lag_gram(const Excerpts& excerpts, Index lags, Index end);

/// The moments of the longest fit.
Moments moments_of(const LagGram& gram);

/// The moments after a prior has added its own sums of squares and products.
Moments with_prior(Moments moments, const Matrix& prior);

}  // namespace dualis
