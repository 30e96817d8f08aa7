#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "offline/fit/distributions.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/fit/trust/checks.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis::trust {
namespace {

// What is left of an exact relation once the log has rounded it to six digits.
constexpr double rounding_share = 2e-5;
constexpr double least_independent_share = 0.02;
constexpr double least_variation = 0.05;  // Of the mean.
constexpr double insignificant = 0.05;

// For each input, the share of it that the current states and the other current inputs leave unexplained.
Vector independent_shares(const Moments& moments, const Model& model) {
  const Index ny = model.B.rows();
  const Index nu = model.B.cols();
  if (moments.samples <= ny + nu) return Vector::Ones(nu);
  std::vector<Index> current;
  current.reserve(static_cast<std::size_t>(ny + nu));
  for (Index j = 0; j < ny + nu; ++j) current.push_back(j < ny ? j : model.A.cols() + j - ny);
  Matrix columns = moments.root(Eigen::all, current);
  Matrix R = Matrix::Zero(ny + nu, ny + nu);
  regression::absorb(R, columns);
  regression::check_independent(R, model, current, ny, rounding_share);
  R.colwise().normalize();
  return linalg::solve_upper(R.bottomRightCorner(nu, nu), Matrix::Identity(nu, nu)).rowwise().norm().cwiseInverse();
}

// For each input, the square root of Wald's statistic for "it has no effect at any lag".
Vector effects(const Moments& moments, const Model& model) {
  const Index ny = model.B.rows();
  const Index nu = model.B.cols();
  const Index nz = model.A.cols() + nu;
  const Matrix R = regression::fitted_root(moments, model.region->mean.has_value());
  // Row j of C holds the whitened coefficients of regressor j, and the rows covary as U Uᵀ.
  const Matrix U = linalg::solve_upper(R.topLeftCorner(nz, nz), Matrix::Identity(nz, nz));
  Matrix theta(ny, nz);
  theta << model.A, model.B;
  const Matrix C = linalg::solve_lower(linalg::cholesky(model.noise_covariance).value(), theta).transpose();
  Vector result(nu);
  for (Index j = 0; j < nu; ++j) {
    const auto lagged = Eigen::seqN(model.lags * ny + j, model.lags, nu);
    Matrix errors = U(lagged, Eigen::all).transpose();
    Matrix root = Matrix::Zero(model.lags, model.lags);
    regression::absorb(root, errors);
    result(j) = linalg::solve_lower(root.transpose(), C(lagged, Eigen::all)).norm();
  }
  return result;
}

// A small variation about a large level is fine in itself. But without an offset the level passes for excitation, and
// with noise that is not white the variation may be the sensor's own.
std::optional<std::string> weakness(const InputAssessment& input, const Model& model) {
  const bool correlated = std::any_of(model.warnings.begin(), model.warnings.end(),
                                      [](const Warning& warning) { return warning.code == correlated_code; });
  if (input.deviation < least_variation * std::abs(input.mean) && (correlated || !model.region->mean)) {
    return fmt::format("it hardly varies ({:.3g} about a mean of {:.3g})", input.deviation, input.mean);
  }
  if (input.independent_share < least_independent_share) {
    return fmt::format("all but {:.2g}% of it follows from the states and the other inputs, as under feedback",
                       100 * input.independent_share);
  }
  const auto coefficients = static_cast<double>(model.lags * model.B.rows());
  if (stats::chi2_tail(coefficients, std::pow(std::min(input.effect, 1e6), 2)) > insignificant) {
    return "its effect on the states cannot be told from the noise";
  }
  return std::nullopt;
}

}  // namespace

void check_excitation(const Moments& moments, Assessment& assessment) {
  Model& model = assessment.model;
  const Vector shares = independent_shares(moments, model);
  const Vector sizes = effects(moments, model);
  for (Index j = 0; j < model.B.cols(); ++j) {
    const Index regressor = model.A.cols() + j;
    const double deviation = moments.root.col(regressor).norm() / std::sqrt(static_cast<double>(moments.samples));
    assessment.inputs.push_back({moments.mean(regressor), deviation, shares(j), sizes(j)});
    if (const std::optional<std::string> cause = weakness(assessment.inputs.back(), model)) {
      model.warnings.push_back(
          {"weak-input", fmt::format("the log says little about the input \"{}\": {}, so even the sign of its effect "
                                     "may be wrong. Record again with more dither on it, such as random steps",
                                     regressor_name(model, regressor), *cause)});
    }
  }
}

}  // namespace dualis::trust
