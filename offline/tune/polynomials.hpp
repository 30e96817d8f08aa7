#pragma once

#include "dualis/offline/model.hpp"
#include "dualis/rt/control_law.hpp"
#include "offline/linalg/batch_algebra.hpp"

// A model and a static gain on lags, as polynomials in z⁻¹ that act on the signals [y; u].
namespace dualis {

using linalg::Batch;
using linalg::Lanes;
using linalg::Taps;

/// The polynomial that gives the same sums as these coefficients of a model's regressors z(t).
Taps signal_taps(const Matrix& on_regressors, const Layout& layout);

/// [A(z) -B(z)], which gives the prediction errors w.
Taps plant_taps(const Model& model);

/// B(z) for one input: the prediction errors after an unseen pulse on it, with a column for each step.
Matrix pulse_errors(const Model& model, Index input);

/// A law with one tap is `taps` [y; u] + `integral` y z⁻¹ / (1 - z⁻¹) = 0, and the first tap of u is the identity.
struct LawPolynomial {
  Taps taps;
  Matrix integral;

  /// Both parts at the frequencies of `delays`.
  [[nodiscard]] Batch at(const Batch& delays) const;
};
/// The law must have no derivatives.
LawPolynomial polynomial_of(const rt::ControlLaw& law);

/// The same feedback as a gain on so many lags, as far as those hold each derivative's filter.
rt::ControlLaw without_derivatives(rt::ControlLaw law, Index lags);

/// The same gain on more lags.
rt::ControlLaw with_lags(rt::ControlLaw law, Index lags);

/// The gain that adds Q(z) w to the commands of `base`, where w are the model's prediction errors. It is on the inputs
/// that were applied, so a limit disturbs no prediction.
rt::ControlLaw with_error_taps(rt::ControlLaw base, const Model& model, const Taps& Q);

}  // namespace dualis
