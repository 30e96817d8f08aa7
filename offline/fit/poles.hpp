#pragma once

#include <complex>
#include <vector>

#include "dualis/offline/model.hpp"

namespace dualis::trust {

/// A model's poles from the largest down, with each complex pair once. Of a long model with more than `most_for_all`,
/// only the largest few are found, but they include all unstable ones and a stable one.
std::vector<std::complex<double>> dominant_poles(const Model& model, Index most_for_all = 0);

/// The same for the recursion h(k) = `coefficients` [h(k-1); h(k-2); ...].
std::vector<std::complex<double>> dominant_poles(const Matrix& coefficients, Index most_for_all);

}  // namespace dualis::trust
