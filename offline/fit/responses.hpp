#pragma once

#include <vector>

#include "dualis/offline/model.hpp"

// A model's own responses to its inputs, with no controller.
namespace dualis::trust {

/// The measurements (rows) at steps 0 to `steps` - 1 after a unit step of one input from rest, for coefficients [A B].
Matrix step_response(const Matrix& theta, const Layout& layout, Index input, Index steps);

/// The measurements (rows) under a unit sine of one input, at each frequency in radians per step.
Eigen::MatrixXcd frequency_response(const Matrix& theta, const Layout& layout, Index input,
                                    const std::vector<double>& frequencies);

/// Coefficients [A B] drawn from a fitted model's posterior, with its Σ taken as known. They are the same every time.
std::vector<Matrix> posterior_sample(const Model& model, int count);

}  // namespace dualis::trust
