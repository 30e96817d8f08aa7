#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "dualis/offline/fit.hpp"
#include "dualis/rt/error.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/model/checks.hpp"

namespace dualis {
namespace {

// Rows are absorbed in blocks, so that the reflections run over vectors.
constexpr Index block_rows = 64;

bool all_finite(std::span<const double> values) {
  return std::all_of(values.begin(), values.end(), [](double value) { return std::isfinite(value); });
}

FitOptions options_of(const Model& fitted) {
  validate(fitted);
  if (!fitted.region) throw InputError("the model is exact (it has no \"gram\"), so there is no fit to go on from");
  const Region& region = *fitted.region;
  return {.offset = region.mean.has_value(), .delta = region.delta, .region = region.kind, .lags = fitted.lags};
}

Matrix upper_root(const Matrix& M) {
  const std::optional<Matrix> L = linalg::cholesky(M);
  if (!L) throw InputError("the model's gram or noise_covariance is too close to singular to go on from");
  return L->transpose();
}

}  // namespace

Estimator::Estimator(std::vector<std::string> states, std::vector<std::string> inputs, std::optional<double> dt,
                     const FitOptions& options)
    : options_(options) {
  const Index ny = std::ssize(states);
  checks::sizes(ny, std::ssize(inputs), options.lags);
  checks::names(states, inputs);
  checks::delta(options.delta);
  if (dt) checks::positive("dt", *dt);
  if (options.noise_std) {
    const double variance = *options.noise_std * *options.noise_std;
    checks::positive("noise_std", *options.noise_std);
    checks::positive("the square of noise_std", variance);
    blank_.noise_covariance = variance * Matrix::Identity(ny, ny);
  }
  const Index nz = options.lags * (ny + std::ssize(inputs));
  blank_.states = std::move(states);
  blank_.inputs = std::move(inputs);
  blank_.dt = dt;
  blank_.lags = options.lags;
  regressors_.setZero(nz);
  origin_.setZero(nz + ny);
  factor_.setZero(1 + nz + ny, 1 + nz + ny);
  pending_.setZero(block_rows, 1 + nz + ny);
}

// Without an offset the data's mean is not kept. Any mean gives the same fit, so it is taken as zero.
Estimator::Estimator(const Model& fitted) : Estimator(fitted.states, fitted.inputs, fitted.dt, options_of(fitted)) {
  const Region& region = *fitted.region;
  const Index ny = fitted.A.rows();
  const Index nz = regressors_.size();
  const std::int64_t degrees = regression::degrees_of_freedom(region.samples, nz, options_.offset);
  if (const std::int64_t least = region.noise_known ? 0 : ny; degrees < least) {
    throw InputError(fmt::format("the model's samples is {}, but a fit of its size needs at least {}", region.samples,
                                 region.samples - degrees + least));
  }
  Matrix theta(ny, nz);
  theta << fitted.A, fitted.B;
  const Matrix root = upper_root(region.gram);
  samples_ = region.samples;
  blank_.warnings = fitted.warnings;
  if (region.mean) origin_ << *region.mean, theta.lazyProduct(*region.mean) + fitted.offset;
  factor_(0, 0) = std::sqrt(static_cast<double>(samples_));
  factor_.block(1, 1, nz, nz) = root;
  factor_.block(1, 1 + nz, nz, ny) = root.lazyProduct(theta.transpose());
  if (region.noise_known) {
    blank_.noise_covariance = fitted.noise_covariance;
  } else {
    factor_.bottomRightCorner(ny, ny) = std::sqrt(static_cast<double>(degrees)) * upper_root(fitted.noise_covariance);
  }
}

void Estimator::add(std::span<const double> measurement, std::span<const double> input) {
  if (measurement.size() != blank_.states.size() || input.size() != blank_.inputs.size()) {
    throw InputError(fmt::format("a sample has {} states and {} inputs, but the model has {} and {}",
                                 measurement.size(), input.size(), blank_.states.size(), blank_.inputs.size()));
  }
  if (!all_finite(measurement) || !all_finite(input)) {
    end_run();
    return;
  }
  if (run_length_ == options_.lags) {
    add_pair(measurement);
  } else {
    ++run_length_;
  }
  regression::advance(regressors_, measurement, input);
}

void Estimator::add_pair(std::span<const double> next) {
  const Index nz = regressors_.size();
  const Eigen::Map<const Vector> y(next.data(), std::ssize(next));
  if (samples_++ == 0) origin_ << regressors_, y;
  auto row = pending_.row(pending_rows_);
  row(0) = 1;
  row.segment(1, nz) = regressors_ - origin_.head(nz);
  row.tail(y.size()) = y - origin_.tail(y.size());
  if (++pending_rows_ < block_rows) return;
  regression::absorb(factor_, pending_);
  pending_rows_ = 0;
}

Model Estimator::shape() const {
  const Index ny = std::ssize(blank_.states);
  const Index nu = std::ssize(blank_.inputs);
  Model model = blank_;
  model.A.setZero(ny, regressors_.size() - nu);
  model.B.setZero(ny, nu);
  model.offset.setZero(ny);
  model.noise_covariance.setIdentity(ny, ny);
  return model;
}

Moments Estimator::moments() const {
  const Index size = origin_.size();
  Matrix R = factor_;
  Matrix rows = pending_.topRows(pending_rows_);
  regression::absorb(R, rows);
  Moments moments{samples_, origin_, R.bottomRightCorner(size, size)};
  if (samples_ > 0) moments.mean += R.row(0).tail(size).transpose() / R(0, 0);
  return moments;
}

Model Estimator::model() const { return regression::solve(blank_, moments(), options_); }

std::optional<Model> Estimator::try_model() const {
  try {
    return model();
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace dualis
