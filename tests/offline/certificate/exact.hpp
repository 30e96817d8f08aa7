#pragma once

#include "dualis/offline/model.hpp"
#include "dualis/rt/control_law.hpp"

// A law's loop with a model, from the numbers as they stand in their files, in 113-bit arithmetic. It shares no code
// with the certificate. The law must have the model's lags, and whole taps.
namespace dualis::test {

/// The largest gain that a search over frequency finds, and so at most the true one. Infinite if the Gram matrix is not
/// definite.
double exact_gain(const Model& model, const rt::ControlLaw& law);

/// Whether the loop is stable on the model.
bool exactly_stable(const Model& model, const rt::ControlLaw& law);

}  // namespace dualis::test
