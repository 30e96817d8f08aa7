#pragma once

#include "offline/fit/nested_fits.hpp"

namespace dualis {

/// A Gaussian prior under which the coefficients of each signal fade with their lag.
struct FadingPrior {
  Matrix precision;  ///< What it adds to the Gram matrix's diagonal, for each signal (rows) at each lag (columns).
  double log_evidence = 0;  ///< Up to a constant of the windows.
};

/// The least precision that keeps the Gram matrix of `lags` definite: a trace for every regressor, and enough to fix
/// the coefficient of a redundant one. Arranged as in `FadingPrior`.
Matrix least_precision(const LagGram& gram, const NestedFits& all, Index lags);

/// The prior that the evidence favours, for a model of `lags` on these windows.
FadingPrior fit_prior(const LagGram& gram, const NestedFits& all, Index lags, bool offset);

}  // namespace dualis
