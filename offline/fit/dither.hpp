#pragma once

#include <optional>
#include <vector>

#include "offline/fit/nested_fits.hpp"

// Whether each input has something of its own at every step. Where it has not, the data cannot tell its effect from
// that of whatever it follows from.
namespace dualis {

/// Inputs that are a linear function of earlier values, to within the log's rounding.
struct Dependence {
  std::vector<Index> inputs;
  Index order = 0;  ///< The least at which that holds for one of them.
};

/// For each signal, the variance that its digits in the log leave in doubt.
Vector rounding_variances(const Excerpts& excerpts);

/// The inputs that follow from the inputs' past alone, as a sine does. `own` are the fits of the inputs alone.
std::optional<Dependence> follows_own_past(const LagGram& gram, const NestedFits& own, const Vector& rounding);

/// The inputs that follow from the measurements and past inputs, as under feedback with no dither, to within `slack`
/// times what rounding would leave.
std::optional<Dependence> follows_feedback(const LagGram& gram, const NestedFits& own, const NestedFits& all,
                                           const Vector& rounding, double slack);

/// How clearly an input's own part shows in the measurements: a χ² statistic, which is near `degrees` if it does not.
struct Faintness {
  Index input;
  double own_share;  ///< Of the variance of the input's changes.
  double statistic;
  double degrees;
};

/// That figure for the first `lags` of each input whose changes are mostly feedback.
std::vector<Faintness> fed_back_inputs(const LagGram& gram, const NestedFits& own, const NestedFits& all, Index lags);

}  // namespace dualis
