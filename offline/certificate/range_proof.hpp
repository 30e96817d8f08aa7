#pragma once

#include <functional>

#include "dualis/offline/certificate.hpp"

namespace dualis {

/// The verdict on a linear law and a model with no knots.
using Prover = std::function<Certificate(const Model& model, const rt::ControlLaw& law)>;

/// The worst verdict on a law with a range, frozen at each of a model's knots and at levels between them. On a fitted
/// model with no knots, it is that at the level of the model's log, and has no `levels`.
Certificate prove_over_range(const Model& model, const rt::ControlLaw& law, const Prover& prove);

}  // namespace dualis
