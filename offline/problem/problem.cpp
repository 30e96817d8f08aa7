#include "offline/problem/problem.hpp"

#include <cmath>
#include <limits>

#include "dualis/rt/error.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// [A B] with the rows that shift the lagged samples and sum the integrators, in the user's units.
Matrix augmented_dynamics(const Model& model, const std::vector<Integrator>& integrators) {
  const Index ny = model.A.rows();
  const Index nu = model.B.cols();
  const Index lagged = model.A.cols();
  const Index n = lagged + static_cast<Index>(integrators.size());
  const Index past_inputs = model.lags * ny;

  Matrix dynamics = Matrix::Zero(n, n + nu);
  dynamics.topLeftCorner(ny, lagged) = model.A;
  dynamics.topRightCorner(ny, nu) = model.B;
  for (Index row = ny; row < past_inputs; ++row) dynamics(row, row - ny) = 1;
  for (Index row = past_inputs; row < lagged; ++row) {
    dynamics(row, row < past_inputs + nu ? n + row - past_inputs : row - nu) = 1;
  }
  Index row = lagged;
  for (const Integrator& integrator : integrators) {
    dynamics(row, row) = 1;
    dynamics(row++, integrator.state) = model.dt.value_or(1);
  }
  return dynamics;
}

Matrix cholesky_of(const Matrix& M, const char* name) {
  auto factor = linalg::cholesky(M);
  if (!factor) throw InputError(std::string(name) + " is not positive definite to working precision");
  return *std::move(factor);
}

}  // namespace

Vector regressor_scale(const Model& model) {
  if (model.region) {
    return (model.region->gram.diagonal() / std::max(1.0, static_cast<double>(model.region->samples))).cwiseSqrt();
  }
  const Vector states = model.noise_covariance.diagonal().cwiseSqrt();
  const Index past_inputs = model.lags * states.size();
  const Index nu = model.B.cols();
  Vector reach = (states.cwiseInverse().asDiagonal() * model.B).colwise().norm().transpose();
  for (Index col = past_inputs; col < model.A.cols(); ++col) {
    reach[(col - past_inputs) % nu] += model.A.col(col).cwiseQuotient(states).norm();
  }
  const Vector inputs = (reach.array() > 0).select(reach.cwiseInverse(), 1.0);
  Vector scale(model.A.cols() + nu);
  scale << states.replicate(model.lags, 1), inputs.replicate(model.lags, 1);
  return scale;
}

Problem make_problem(const Model& model, const Weights& weights, const std::vector<Integrator>& integrators) {
  const Index ny = model.A.rows();
  const Index nu = model.B.cols();
  const Index lagged = model.A.cols();
  const Index n = lagged + static_cast<Index>(integrators.size());
  const Vector typical = regressor_scale(model);

  Problem problem;
  problem.scale.resize(n + nu);
  problem.scale.head(lagged) = typical.head(lagged);
  problem.scale.tail(nu) = typical.tail(nu);
  problem.weight.setZero(n + nu, n + nu);
  problem.weight.topLeftCorner(ny, ny) = linalg::symmetrised(weights.Q);
  problem.weight.bottomRightCorner(nu, nu) = linalg::symmetrised(weights.R);
  Index row = lagged;
  for (const Integrator& integrator : integrators) {
    problem.scale[row] = typical[integrator.state] * model.dt.value_or(1);
    problem.weight(row, row) = integrator.weight;
    ++row;
  }

  const Vector& scale = problem.scale;
  const Vector shrink = scale.head(n).cwiseInverse();
  problem.weight = scale.asDiagonal() * problem.weight * scale.asDiagonal();
  problem.dynamics = shrink.asDiagonal() * augmented_dynamics(model, integrators) * scale.asDiagonal();
  problem.noise.setZero(n, ny);
  problem.noise.topRows(ny) = shrink.head(ny).asDiagonal() * cholesky_of(model.noise_covariance, "noise_covariance");
  problem.selector.setZero(lagged + nu, n + nu);
  problem.selector.topLeftCorner(lagged, lagged).setIdentity();
  problem.selector.bottomRightCorner(nu, nu).setIdentity();
  if (model.region) {
    problem.radius = model.region->radius;
    const Vector factor = typical.cwiseInverse() / std::sqrt(problem.radius);
    problem.information = factor.asDiagonal() * model.region->gram * factor.asDiagonal();
  }

  // Designs square these numbers several times over.
  constexpr double kLargest = 1e50;
  for (const Matrix* M : {&problem.dynamics, &problem.noise, &problem.weight, &problem.information}) {
    if (!(M->array().abs() < kLargest).all()) {
      throw InputError("the model or the weights hold a number that exceeds 1e50 once the units are scaled out");
    }
  }
  return problem;
}

std::string state_name(const Model& model, const std::vector<Integrator>& integrators, Index index) {
  if (index < model.A.cols()) return regressor_name(model, index);
  return "the integral of " +
         regressor_name(model, integrators[static_cast<std::size_t>(index - model.A.cols())].state);
}

Matrix definite_weight(const Problem& problem) {
  const auto diagonal = problem.weight.diagonal().array();
  const double least = (diagonal > 0).select(diagonal, std::numeric_limits<double>::infinity()).minCoeff();
  const Matrix root = linalg::semidefinite_root(problem.weight);
  Matrix weight = linalg::product(Matrix(root.transpose()), root);
  weight.diagonal().array() += 1e-10 * diagonal.max(std::isfinite(least) ? least : 1e10);
  return weight;
}

Matrix gain_output(const Problem& problem, const Matrix& information) {
  return linalg::solve_lower(cholesky_of(information, "gram"), problem.selector);
}

Taps static_taps(const Matrix& K) {
  Taps taps(1, K.cols() + K.rows(), K.cols());
  taps.stack() << Matrix::Identity(K.cols(), K.cols()), K;
  return taps;
}

void store_taps(const Problem& problem, const Taps& taps, rt::ControlLaw& law) {
  const Index n = problem.states();
  const Index m = problem.inputs();
  const Matrix units = problem.scale.replicate(1, n).array().rowwise() / problem.scale.head(n).transpose().array();
  law.taps = static_cast<std::size_t>(taps.count());
  law.phi_x.resize(static_cast<std::size_t>(taps.count() * n * n));
  law.phi_u.resize(static_cast<std::size_t>(taps.count() * m * n));
  for (Index k = 0; k < taps.count(); ++k) {
    Eigen::Map<RowMajor>(law.phi_x.data() + k * n * n, n, n) = taps[k].topRows(n).cwiseProduct(units.topRows(n));
    Eigen::Map<RowMajor>(law.phi_u.data() + k * m * n, m, n) = taps[k].bottomRows(m).cwiseProduct(units.bottomRows(m));
  }
}

Taps load_taps(const Problem& problem, const rt::ControlLaw& law) {
  const Index n = problem.states();
  const Index m = problem.inputs();
  const Matrix units = problem.scale.replicate(1, n).array().rowwise() / problem.scale.head(n).transpose().array();
  Taps taps(static_cast<Index>(law.taps), n + m, n);
  for (Index k = 0; k < taps.count(); ++k) {
    taps[k].topRows(n) = Eigen::Map<const RowMajor>(law.phi_x.data() + k * n * n, n, n).cwiseQuotient(units.topRows(n));
    taps[k].bottomRows(m) =
        Eigen::Map<const RowMajor>(law.phi_u.data() + k * m * n, m, n).cwiseQuotient(units.bottomRows(m));
  }
  // The realisation never reads the first tap of Φx: it acts as the identity.
  taps[0].topRows(n).setIdentity();
  return taps;
}

}  // namespace dualis
