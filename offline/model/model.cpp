#include "dualis/offline/model.hpp"

#include <fmt/format.h>

#include "dualis/offline/weights.hpp"
#include "dualis/support/error.hpp"
#include "offline/model/checks.hpp"
#include "rt/governor/guide.hpp"
#include "rt/guard/protection.hpp"

namespace dualis {
namespace {

std::vector<std::string> numbered(const std::string& stem, Index count) {
  std::vector<std::string> names;
  for (Index i = 1; i <= count; ++i) names.push_back(stem + std::to_string(i));
  return names;
}

void validate_region(const Region& region, Index nz) {
  checks::shape("gram", region.gram, nz, nz, "a row and a column for each column of A and B");
  checks::positive_definite("gram", region.gram);
  checks::positive("radius", region.radius);
  checks::probability("delta", region.delta);
  if (region.samples < 0) throw InputError(fmt::format("samples is {}, but must not be negative", region.samples));
  if (region.mean) checks::shape("mean", *region.mean, nz, 1, "an entry for each column of A and B");
}

// One of the other models of the same machine that a model holds.
void validate_other(const Model& model, const Model& other, const char* field) {
  if (other.states.size() != model.states.size() || other.inputs.size() != model.inputs.size()) {
    throw InputError(fmt::format("{} must have as many states and inputs as the model", field));
  }
  if (!other.knots.empty()) throw InputError(fmt::format("{} must not have knots of its own", field));
  validate(other);
}

}  // namespace

Model exact_model(const Matrix& A, const Matrix& B) {
  checks::sizes(A.rows(), B.cols(), 1);
  Model model;
  model.states = numbered("x", A.rows());
  model.inputs = numbered("u", B.cols());
  model.A = A;
  model.B = B;
  model.offset = Vector::Zero(A.rows());
  model.noise_covariance = Matrix::Identity(A.rows(), A.rows());
  return model;
}

void validate(const Model& model) {
  const Index ny = std::ssize(model.states);
  const Index nu = std::ssize(model.inputs);
  checks::sizes(ny, nu, model.lags);
  checks::names(model.states, model.inputs);
  if (model.dt) checks::positive("dt", *model.dt);
  const Index nz = model.layout().size();
  checks::shape("A", model.A, ny, nz - nu,
                model.lags == 1 ? "a row and a column for each of the states"
                                : "a row for each of the states, and a column for each lagged state and input");
  checks::shape("B", model.B, ny, nu, "a row for each of the states, and a column for each of the inputs");
  checks::shape("offset", model.offset, ny, 1, "an entry for each state");
  checks::shape("noise_covariance", model.noise_covariance, ny, ny, "a row and a column for each state");
  checks::positive_definite("noise_covariance", model.noise_covariance);
  rt::validate(model.coverage, model.states.size(), model.inputs.size());
  if (model.region) validate_region(*model.region, nz);
  rt::validate(model.friction, model.states.size(), model.inputs.size());
  if (const auto& [names, level, spread, effect] = model.disturbances; !names.empty()) {
    checks::names(model.states, model.inputs, names);
    checks::shape("the disturbances' level", level, std::ssize(names), 1, "an entry for each");
    checks::shape("the disturbances' spread", spread, std::ssize(names), 1, "an entry for each");
    checks::shape("the disturbances' effect", effect, ny, model.lags * std::ssize(names),
                  "a row for each state, and a column for each at each lag");
  }
  if (model.long_model && model.long_model->long_model)
    throw InputError("long_model must not have a long_model of its own");
  if (model.long_model) validate_other(model, *model.long_model, "long_model");
  if (model.frictionless) validate_other(model, *model.frictionless, "frictionless");
  for (const Model& knot : model.knots) validate_other(model, knot, "each of the knots");
}

Vector MeasuredDisturbances::lasting(Index disturbance) const {
  Vector sum = Vector::Zero(effect.rows());
  for (Index column = disturbance; column < effect.cols(); column += std::ssize(names)) sum += effect.col(column);
  return sum;
}

Matrix coefficients(const Model& model) {
  Matrix theta(model.A.rows(), model.A.cols() + model.B.cols());
  theta << model.A, model.B;
  return theta;
}

std::vector<double> by_rows(const Matrix& M) {
  const auto flat = M.reshaped<Eigen::RowMajor>();
  return {flat.begin(), flat.end()};
}

Weights diagonal_weights(const std::vector<double>& q, const std::vector<double>& r) {
  return {as_vector(q).asDiagonal(), as_vector(r).asDiagonal()};
}

void validate(const Weights& weights, const Model& model) {
  const Index ny = std::ssize(model.states);
  const Index nu = std::ssize(model.inputs);
  checks::shape("Q", weights.Q, ny, ny, "a row and a column for each of the model's states");
  checks::shape("R", weights.R, nu, nu, "a row and a column for each of the model's inputs");
  checks::positive_semidefinite("Q", weights.Q);
  checks::positive_semidefinite("R", weights.R);
}

std::string regressor_name(const Model& model, Index index) {
  const Layout layout = model.layout();
  const auto [signal, lag] = layout.entry(index);
  const std::string& name = signal < layout.ny ? model.states.at(static_cast<std::size_t>(signal))
                                               : model.inputs.at(static_cast<std::size_t>(signal - layout.ny));
  return lag == 0 ? name : fmt::format("{}[-{}]", name, lag);
}

}  // namespace dualis
