// From the user's model and weights to the scaled problem, and taps there and back (docs/method.md, "The model and its
// region"). The region is widened and the noise raised by their rounding (docs/rounding.md, step 2).
#include "offline/problem/problem.hpp"

#include <cmath>
#include <limits>

#include "dualis/support/error.hpp"
#include "offline/linalg/allowances.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// [A B] with the rows that shift the lagged samples and sum the integrators, in the user's units.
Matrix augmented_dynamics(const Model& model, const Layout& layout, const std::vector<Integrator>& integrators) {
  Matrix dynamics = Matrix::Zero(layout.states(), layout.size());
  dynamics.topLeftCorner(layout.ny, layout.lagged()) = model.A;
  dynamics.topRightCorner(layout.ny, layout.nu) = model.B;
  for (Index row = layout.ny; row < layout.lagged(); ++row) {
    const auto [signal, lag] = layout.entry(row);
    dynamics(row, layout.index({signal, lag - 1})) = 1;
  }
  Index row = layout.integrator();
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

bool identical(const Matrix& a, const Matrix& b) { return a.rows() == b.rows() && a.cols() == b.cols() && a == b; }

// The binding stops compiling if a field is added, which must then be compared too.
bool identical(const Problem& a, const Problem& b) {
  const auto& [dynamics, noise, weight, selector, information, radius, scale, layout, degrees] = a;
  return identical(dynamics, b.dynamics) && identical(noise, b.noise) && identical(weight, b.weight) &&
         identical(selector, b.selector) && identical(information, b.information) && radius == b.radius &&
         scale == b.scale && layout.ny == b.layout.ny && layout.nu == b.layout.nu && layout.lags == b.layout.lags &&
         degrees == b.degrees;
}

// A typed region may not say how many samples stand behind it. Its Σ is then all that there is to go by.
std::optional<std::int64_t> noise_degrees(const Model& model) {
  if (!model.region || model.region->noise_known) return std::nullopt;
  const std::int64_t degrees = model.region->samples - model.layout().size() - (model.region->mean ? 1 : 0);
  return degrees >= model.A.rows() ? std::optional(degrees) : std::nullopt;
}

Vector regressor_scale(const Model& model) {
  if (model.region) {
    return (model.region->gram.diagonal() / std::max(1.0, static_cast<double>(model.region->samples))).cwiseSqrt();
  }
  const Vector states = model.noise_covariance.diagonal().cwiseSqrt();
  const Layout layout = model.layout();
  Vector reach = (states.cwiseInverse().asDiagonal() * model.B).colwise().norm().transpose();
  for (Index lag = 1; lag < layout.lags; ++lag) {
    for (Index j = 0; j < layout.nu; ++j) reach[j] += model.A.col(layout.input(lag, j)).cwiseQuotient(states).norm();
  }
  Vector signals(layout.ny + layout.nu);
  signals << states, (reach.array() > 0).select(reach.cwiseInverse(), 1.0);
  return Vector::NullaryExpr(layout.size(), [&](Index i) { return signals[layout.entry(i).signal]; });
}

Problem make_problem(const Model& model, const Weights& weights, const std::vector<Integrator>& integrators) {
  Problem problem;
  problem.layout = model.layout();
  problem.layout.integrators = std::ssize(integrators);
  problem.degrees = noise_degrees(model);
  const Index ny = problem.layout.ny;
  const Index nu = problem.layout.nu;
  const Index lagged = problem.layout.lagged();
  const Index n = problem.layout.states();
  const Vector typical = regressor_scale(model);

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
  problem.dynamics = shrink.asDiagonal() * augmented_dynamics(model, problem.layout, integrators) * scale.asDiagonal();
  Matrix covariance =
      shrink.head(ny).asDiagonal() * linalg::symmetrised(model.noise_covariance) * shrink.head(ny).asDiagonal();
  covariance.diagonal() *= 1 + 2 * allowance::definite(ny);
  problem.noise.setZero(n, ny);
  problem.noise.topRows(ny) = cholesky_of(covariance, "noise_covariance");
  problem.selector.setZero(lagged + nu, n + nu);
  problem.selector.topLeftCorner(lagged, lagged).setIdentity();
  problem.selector.bottomRightCorner(nu, nu).setIdentity();
  if (model.region) {
    problem.radius = model.region->radius;
    const Vector factor = typical.cwiseInverse() / std::sqrt(problem.radius);
    problem.information = factor.asDiagonal() * linalg::symmetrised(model.region->gram) * factor.asDiagonal();
    problem.information.diagonal() *= 1 - allowance::definite(lagged + nu);
  }

  // Designs square these numbers several times over.
  constexpr double largest_allowed = 1e50;
  for (const Matrix* M : {&problem.dynamics, &problem.noise, &problem.weight, &problem.information}) {
    if (!(M->array().abs() < largest_allowed).all()) {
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
  // Most signals of a long state cost nothing, and have a row of zeros.
  Matrix columns(root.cols(), (root.diagonal().array() > 0).count());
  for (Index i = 0, filled = 0; i < root.rows(); ++i) {
    if (root(i, i) > 0) columns.col(filled++) = root.row(i);
  }
  Matrix weight = linalg::product(columns, columns.transpose());
  weight.diagonal().array() += weight_ridge * diagonal.max(std::isfinite(least) ? least : 1 / weight_ridge);
  return weight;
}

bool region_is_resolved(const Problem& problem) { return problem.exact() || linalg::cholesky(problem.information); }

Matrix gain_output(const Problem& problem, const Matrix& information) {
  const Matrix whitener = linalg::inverse_lower(cholesky_of(information, "gram"));
  Matrix output = Matrix::Zero(whitener.rows(), problem.signals());
  for (Index j = 0; j < output.cols(); ++j) {
    if (Index regressor = 0; problem.selector.col(j).maxCoeff(&regressor) > 0) output.col(j) = whitener.col(regressor);
  }
  return output;
}

Taps push_taps(const Problem& problem) {
  const Layout& layout = problem.layout;
  Taps push(layout.lags + 1, layout.ny, layout.nu);
  for (Index lag = 0; lag < layout.lags; ++lag) {
    for (Index j = 0; j < layout.nu; ++j) {
      const Index column = layout.input(lag, j);
      const double to_lagged_scale = problem.scale[layout.input(0, j)] / problem.scale[column];
      push[lag + 1].col(j) = to_lagged_scale * problem.dynamics.col(column).head(layout.ny);
    }
  }
  return push;
}

Taps static_taps(const Matrix& K) {
  Taps taps(1, K.cols() + K.rows(), K.cols());
  taps.stack() << Matrix::Identity(K.cols(), K.cols()), K;
  return taps;
}

void store_gain(const Problem& problem, const Matrix& K, rt::ControlLaw& law) {
  const Vector& scale = problem.scale;
  law.taps = 1;
  law.phi_x.clear();
  law.phi_u = by_rows(scale.tail(K.rows()).asDiagonal() * K * scale.head(K.cols()).cwiseInverse().asDiagonal());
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

namespace {

// A derivative adds g (1 - z⁻¹) / (1 - a z⁻¹) to the feedback from one measurement. In the realisation Φu Φx⁻¹ that is
// exact with one tap more: the measurement's column is multiplied by 1 - a z⁻¹, and the input's entry gains
// g (1 - z⁻¹) times what the measurement's entry was.
void add_derivative(const Problem& problem, const rt::Derivative& derivative, double dt, Taps& taps) {
  const Index y = problem.layout.measurement(0, static_cast<Index>(derivative.state));
  const Index u = problem.layout.input(0, static_cast<Index>(derivative.input));
  const double a = derivative.filter / (derivative.filter + dt);
  const double g = -derivative.gain / (derivative.filter + dt) * problem.scale[y] / problem.scale[u];
  const Taps before = taps;
  taps = before.resized(before.count() + 1);
  for (Index k = 0; k < before.count(); ++k) {
    taps[k + 1].col(y) -= a * before[k].col(y);
    taps[k](u, y) += g * before[k](y, y);
    taps[k + 1](u, y) -= g * before[k](y, y);
  }
}

}  // namespace

Taps load_taps(const Problem& problem, const rt::ControlLaw& law) {
  const Layout& layout = problem.layout;
  Layout own = layout;
  own.lags = static_cast<Index>(law.lags);
  const Index n = own.states();
  const Eigen::VectorX<Index> places =
      Eigen::VectorX<Index>::NullaryExpr(own.size(), [&](Index i) { return layout.index(own.entry(i)); });
  Taps taps(static_cast<Index>(rt::live_taps(law)), layout.size(), layout.states());
  // The realisation never reads the first tap of Φx: it acts as the identity.
  taps[0].topRows(layout.states()).setIdentity();
  for (Index k = 0; k < taps.count(); ++k) {
    auto tap = taps[k];
    for (Index i = k == 0 ? n : 0; i < own.size(); ++i) {
      const double* row = i < n ? law.phi_x.data() + (k * n + i) * n : law.phi_u.data() + (k * own.nu + i - n) * n;
      for (Index j = 0; j < n; ++j) {
        tap(places[i], places[j]) = row[j] / (problem.scale[places[i]] / problem.scale[places[j]]);
      }
    }
  }
  for (const rt::Derivative& derivative : law.derivatives)
    add_derivative(problem, derivative, law.dt.value_or(1), taps);
  return taps;
}

}  // namespace dualis
