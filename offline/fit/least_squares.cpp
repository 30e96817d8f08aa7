// From the triangular root of the samples' scatter to a model: the coefficients by substitution, the noise from the
// residuals, and the region from the Gram matrix (docs/method.md, "The model and its region").
#include "offline/fit/least_squares.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dualis/support/error.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::regression {
namespace {

// A spread below this share of the mean is the rounding of a constant.
constexpr double constant_share = 1e-14;
// A column with less than this share of the largest weight is not named as part of a dependence.
constexpr double named_share = 1e-4;

// From this many columns on, the product kernel is worth its overhead.
constexpr Index wide = 32;

bool is_input(const Model& model, Index regressor) {
  return model.layout().entry(regressor).signal >= model.layout().ny;
}

void check_enough(const Model& model, std::int64_t samples, Index nz, bool offset, bool noise_known) {
  const Index unknowns = nz + (offset ? 1 : 0);
  const Index for_noise = noise_known ? 0 : std::ssize(model.states);
  if (samples >= unknowns + for_noise) return;
  throw InputError(
      fmt::format("too few rows: they give {} pairs of consecutive samples, but at least {} are needed ({} for the "
                  "unknowns of each state and {} for the noise). Record a longer log",
                  samples, unknowns + for_noise, unknowns, for_noise));
}

void check_varies(const Model& model, const Moments& moments, Index nz, bool inputs_may_stay) {
  std::string constant;
  bool any_input = false;
  for (Index j = 0; j < nz; ++j) {
    if (!is_constant(moments, j) || (inputs_may_stay && is_input(model, j) && moments.mean(j) != 0)) continue;
    any_input = any_input || is_input(model, j);
    constant += fmt::format("{}the {} \"{}\" is constant at {:g}", constant.empty() ? "" : " and ",
                            is_input(model, j) ? "input" : "state", regressor_name(model, j), moments.mean(j));
  }
  if (constant.empty()) return;
  throw InputError(fmt::format(
      "{}, so the data says nothing of its effect. {}{}, or leave that column out", constant,
      any_input ? "If it was stepped to that just before the first row, give its earlier value with --inputs-before. "
                : "",
      any_input ? dither_advice : "Check the sensor, add dither to the inputs that move it"));
}

// Raises each pivot of the Cholesky factor to its floor. That covers a state without noise, and one whose noise is
// a multiple of another's. Returns the names of the states that were raised.
std::string raise_to_floor(Matrix& covariance, const Vector& floor, const std::vector<std::string>& states) {
  std::string raised;
  Matrix rest = covariance;
  for (Index i = 0; i < rest.rows(); ++i) {
    if (rest(i, i) < floor(i)) {
      covariance(i, i) += floor(i) - rest(i, i);
      rest(i, i) = floor(i);
      raised += fmt::format("{}\"{}\"", raised.empty() ? "" : ", ", states[static_cast<std::size_t>(i)]);
    }
    const Index below = rest.rows() - i - 1;
    for (Index j = i + 1; j < rest.cols(); ++j) {
      rest.col(j).tail(below) -= rest(i, j) / rest(i, i) * rest.col(i).tail(below);
    }
  }
  return raised;
}

Matrix gram_of(const Matrix& R) {
  if (R.cols() < wide) return linalg::symmetrised(R.transpose().lazyProduct(R));
  return linalg::symmetrised(linalg::product(Matrix(R.transpose()), R));
}

// The weights with which the columns before `j` of a triangular matrix with unit columns add up to column j, if they
// leave a rest within `tolerance`.
std::optional<Vector> dependence(const Matrix& unit, Index j, double tolerance) {
  Vector weights = unit.col(j).head(j);
  for (Index i = j; i-- > 0;) {
    weights(i) /= unit(i, i);
    weights.head(i) -= weights(i) * unit.col(i).head(i);
  }
  if (unit(j, j) > tolerance * std::max(1.0, weights.norm())) return std::nullopt;
  return weights;
}

// A speed that is a difference of positions makes a past position a function of newer measurements, whatever the
// inputs do. A row of prior then fixes its coefficient at zero, which changes no prediction. The measurements come
// before all inputs in z, so a relation that involves an input is never settled like this.
void fix_redundant_measurements(Matrix& R, const Layout& layout) {
  const Index end = layout.measurement(layout.lags);
  if (layout.lags == 1) return;
  Matrix unit = R.topLeftCorner(end, end).colwise().normalized();
  for (Index j = layout.measurement(1); j < end; ++j) {
    if (!dependence(unit, j, least_independent_share)) continue;
    Matrix prior = R.col(j).norm() * Vector::Unit(R.cols(), j).transpose();
    absorb(R, prior);
    unit = R.topLeftCorner(end, end).colwise().normalized();
  }
}

// Applies the reflection I - factor v vᵀ, with v = [1; rows.col(k)], to the columns after k. Row k of R is negated too,
// which keeps the diagonal positive.
void reflect_each(Matrix& R, Eigen::Ref<Matrix>& rows, Index k, double factor) {
  for (Index j = k + 1; j < R.cols(); ++j) {
    const double along = factor * (R(k, j) + rows.col(k).dot(rows.col(j)));
    rows.col(j) -= along * rows.col(k);
    R(k, j) = along - R(k, j);
  }
}

// The same for all of them at once.
void reflect_all(Matrix& R, Eigen::Ref<Matrix>& rows, Index k, double factor, Vector& work) {
  const Index rest = R.cols() - k - 1;
  if (rest == 0) return;
  auto along = work.head(rest);
  linalg::multiply_transposed(along.data(), rows.rightCols(rest), rows.col(k));
  along = -factor * (R.row(k).tail(rest).transpose() + along);
  linalg::multiply(rows.rightCols(rest), rows.col(k), along.transpose(), true);
  R.row(k).tail(rest) = -along.transpose() - R.row(k).tail(rest);
}

void estimate_noise(Model& model, const Matrix& residual_root, std::int64_t degrees, const Moments& moments) {
  const Index ny = residual_root.cols();
  model.noise_covariance = gram_of(residual_root) / static_cast<double>(degrees);
  // Column i is state i before the step, which is known to vary; the same state after it might not.
  const Vector before = moments.root.leftCols(ny).colwise().squaredNorm();
  const Vector floor = variance_floor / static_cast<double>(moments.samples) * before;
  const std::string raised = raise_to_floor(model.noise_covariance, floor, model.states);
  if (raised.empty() || model.shows(Finding::noise_free_state)) return;
  model.warnings.push_back(
      {Finding::noise_free_state,
       fmt::format("{} shows no noise of its own, like a position that is the sum of a velocity, and was given a "
                   "noise variance of {:g} times its variance. Nothing need be done if that is how it is computed",
                   raised, variance_floor)});
}

}  // namespace

// Householder reflections treat each column relative to its own length, so this is QR on scaled columns.
void absorb(Matrix& R, Eigen::Ref<Matrix> rows) {
  Vector along(R.cols() < wide ? 0 : R.cols());
  for (Index k = 0; k < R.cols(); ++k) {
    const double below = rows.col(k).squaredNorm();
    if (below == 0) continue;
    const double length = std::sqrt(R(k, k) * R(k, k) + below);
    const double head = R(k, k) + length;
    rows.col(k) /= head;
    if (R.cols() < wide) {
      reflect_each(R, rows, k, head / length);
    } else {
      reflect_all(R, rows, k, head / length, along);
    }
    R(k, k) = length;
  }
}

void advance(Vector& z, std::span<const double> measurement, std::span<const double> input) {
  const Index ny = std::ssize(measurement);
  const Index nu = std::ssize(input);
  const Layout layout{ny, nu, z.size() / (ny + nu)};
  double* const past_inputs = z.data() + layout.input(1);
  double* const current_input = z.data() + layout.input(0);
  if (layout.lags > 1) {
    std::copy_backward(z.data(), past_inputs - ny, past_inputs);
    std::copy_backward(past_inputs, current_input - nu, current_input);
    std::copy_n(current_input, nu, past_inputs);
  }
  std::copy(measurement.begin(), measurement.end(), z.data());
  std::copy(input.begin(), input.end(), current_input);
}

Matrix fitted_root(const Moments& moments, bool offset) {
  Matrix R = moments.root;
  if (offset) return R;
  Matrix mean_row = std::sqrt(static_cast<double>(moments.samples)) * moments.mean.transpose();
  absorb(R, mean_row);
  return R;
}

std::int64_t degrees_of_freedom(std::int64_t samples, Index regressors, bool offset) {
  return samples - regressors - (offset ? 1 : 0);
}

void check_independent(const Matrix& R, const Model& model, const std::vector<Index>& regressors, Index first,
                       double tolerance) {
  const Index count = std::ssize(regressors);
  Matrix unit = R.topLeftCorner(count, count);
  unit.colwise().normalize();
  const auto regressor = [&](Index j) { return regressors[static_cast<std::size_t>(j)]; };
  for (Index j = first; j < count; ++j) {
    const std::optional<Vector> weights = dependence(unit, j, tolerance);
    if (!weights) continue;

    std::string others;
    const double largest = weights->cwiseAbs().maxCoeff();
    for (Index i = 0; i < j; ++i) {
      if (std::abs((*weights)(i)) < named_share * largest) continue;
      others += fmt::format("{}\"{}\"", others.empty() ? "" : ", ", regressor_name(model, regressor(i)));
    }
    const bool input = is_input(model, regressor(j));
    throw InputError(fmt::format(
        "the {} \"{}\" is a linear function of {}, so the data cannot tell their effects apart. {}{}",
        input ? "input" : "state", regressor_name(model, regressor(j)), others,
        input ? dither_advice : "Leave one of them out, or add dither to the inputs so that they move apart",
        model.lags > 1 ? "; fewer lags may do as well" : ""));
  }
}

bool is_constant(const Moments& moments, Index regressor) {
  const double spread = moments.root.col(regressor).norm() / std::sqrt(static_cast<double>(moments.samples));
  return !(spread > constant_share * std::abs(moments.mean(regressor)));
}

Model solve(Model model, const Moments& moments, const FitOptions& options, ConstantInput constant) {
  const Index ny = std::ssize(model.states);
  const Index nu = std::ssize(model.inputs);
  const Index nz = model.layout().size();
  const bool noise_known = model.noise_covariance.size() > 0;
  check_enough(model, moments.samples, nz, options.offset, noise_known);

  Matrix R = fitted_root(moments, options.offset);
  if (!std::isfinite(R.squaredNorm() + moments.mean.squaredNorm())) {
    throw InputError("the data holds numbers so large that their squares overflow; did the machine diverge?");
  }
  check_varies(model, moments, nz,
               constant == ConstantInput::allowed && !options.offset && !options.chooses_lags() && model.lags == 1);
  fix_redundant_measurements(R, model.layout());
  std::vector<Index> all(static_cast<std::size_t>(nz));
  std::iota(all.begin(), all.end(), 0);
  check_independent(R, model, all, 1, least_independent_share);

  const Matrix root = R.topLeftCorner(nz, nz);
  const Matrix theta = linalg::solve_upper(root, R.topRightCorner(nz, ny)).transpose();
  model.A = theta.leftCols(nz - nu);
  model.B = theta.rightCols(nu);
  model.offset = Vector::Zero(ny);
  if (options.offset) model.offset = moments.mean.tail(ny) - theta.lazyProduct(moments.mean.head(nz));

  std::optional<std::int64_t> degrees;
  if (!noise_known) {
    degrees = degrees_of_freedom(moments.samples, nz, options.offset);
    estimate_noise(model, R.bottomRightCorner(ny, ny), *degrees, moments);
  }
  model.region = Region{.gram = gram_of(root),
                        .radius = region_radius(options.region, ny, nz, options.delta, degrees),
                        .delta = options.delta,
                        .samples = moments.samples,
                        .kind = options.region,
                        .noise_known = noise_known,
                        .mean = options.offset ? std::optional<Vector>(moments.mean.head(nz)) : std::nullopt};
  return model;
}

}  // namespace dualis::regression
