#pragma once

#include <Eigen/Core>

namespace dualis {

using Matrix = Eigen::MatrixXd;  ///< Every matrix of the library.
using Vector = Eigen::VectorXd;  ///< Every vector of the library.
using Index = Eigen::Index;      ///< Sizes of, and indices into, both.

}  // namespace dualis
