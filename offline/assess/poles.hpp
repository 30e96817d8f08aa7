#pragma once

#include <complex>
#include <vector>

#include "dualis/offline/model.hpp"

namespace dualis::trust {

/// A model's poles from the largest down, with each complex pair once. Of a long model's, only the largest few are
/// found, but they include all unstable ones and a stable one.
std::vector<std::complex<double>> dominant_poles(const Model& model);

}  // namespace dualis::trust
