// Least squares over a stream. Pairs gather in a block, which QR folds into one triangular root, so the Gram matrix is
// never formed and memory stays constant (docs/method.md, "The model and its region").
#include "offline/fit/running_fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "dualis/support/error.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"
#include "offline/model/checks.hpp"

namespace dualis {
namespace {

// Rows are absorbed in blocks, so that the reflections run over vectors.
constexpr Index block_rows = 64;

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

Model blank_model(std::vector<std::string> states, std::vector<std::string> inputs, std::optional<double> dt,
                  const FitOptions& options) {
  const Index ny = std::ssize(states);
  checks::ranges(options);
  const auto lags = static_cast<int>(options.lags.value_or(1));
  checks::sizes(ny, std::ssize(inputs), lags);
  checks::names(states, inputs);
  if (dt) checks::positive("dt", *dt);
  Model blank{.states = std::move(states), .inputs = std::move(inputs), .dt = dt, .lags = lags};
  blank.wrap = checks::wrap_periods(options.wrap, blank.states);
  if (options.noise_std) {
    const double variance = *options.noise_std * *options.noise_std;
    checks::positive("the square of noise_std", variance);
    blank.noise_covariance = variance * Matrix::Identity(ny, ny);
  }
  return blank;
}

RunningFit::RunningFit(Model blank, const FitOptions& options) : blank_(std::move(blank)), options_(options) {
  const Layout layout = blank_.layout();
  const Index size = layout.size() + layout.ny;
  regressors_.setZero(layout.size());
  origin_.setZero(size);
  factor_.setZero(1 + size, 1 + size);
  pending_.setZero(block_rows, 1 + size);
}

// Without an offset the data's mean is not kept. Any mean gives the same fit, so it is taken as zero.
RunningFit::RunningFit(const Model& fitted)
    : RunningFit(
          {.states = fitted.states, .inputs = fitted.inputs, .dt = fitted.dt, .lags = fitted.lags, .wrap = fitted.wrap},
          options_of(fitted)) {
  const Region& region = *fitted.region;
  const Index ny = fitted.A.rows();
  const Index nz = regressors_.size();
  const std::int64_t degrees = regression::degrees_of_freedom(region.samples, nz, options_.offset);
  if (const std::int64_t least = region.noise_known ? 0 : ny; degrees < least) {
    throw InputError(fmt::format("the model's samples is {}, but a fit of its size needs at least {}", region.samples,
                                 region.samples - degrees + least));
  }
  const Matrix theta = coefficients(fitted);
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

void RunningFit::add(std::span<const double> measurement, std::span<const double> input, bool follows) {
  if (!follows) run_length_ = 0;
  if (run_length_ == blank_.lags) {
    add_pair(measurement);
  } else {
    ++run_length_;
  }
  regression::advance(regressors_, measurement, input);
}

void RunningFit::add_pair(std::span<const double> next) {
  const Index nz = regressors_.size();
  const Eigen::Map<const Vector> y = as_vector(next);
  if (samples_++ == 0) origin_ << regressors_, y;
  auto row = pending_.row(pending_rows_);
  row(0) = 1;
  row.segment(1, nz) = regressors_ - origin_.head(nz);
  row.tail(y.size()) = y - origin_.tail(y.size());
  if (++pending_rows_ == block_rows) flush();
}

void RunningFit::flush() { regression::absorb(factor_, pending_.topRows(std::exchange(pending_rows_, 0))); }

// Moves the origin to the mean, so that the first row of the factor holds nothing but the mean's weight. A fit with no
// offset knows that its plane passes through zero, so that is its origin.
void RunningFit::centre() {
  const Index size = origin_.size();
  const Moments now = moments();
  const double weight = offset_samples();
  pending_rows_ = 0;
  origin_ = options_.offset ? now.mean : Vector::Zero(size);
  factor_.row(0).setZero();
  factor_(0, 0) = std::sqrt(weight);
  factor_.bottomRightCorner(size, size) = regression::fitted_root(now, options_.offset);
}

void RunningFit::set_offset_samples(double samples) {
  if (!options_.offset) return;
  centre();
  factor_(0, 0) = std::sqrt(samples);
}

// Each offset takes one degree of freedom, and `solve` counts only the last.
void RunningFit::renew_offset() {
  centre();
  if (options_.offset && offset_samples() > 0) --samples_;
  options_.offset = true;
  factor_(0, 0) = 0;
}

// The rows [Rzz Rzy] are turned to the directions in which the Gram matrix and the floor are both diagonal, and each is
// scaled by itself. That leaves the estimate where it is, and only ever widens the region. The residuals fade with the
// count of samples, which leaves the noise as it is too.
void RunningFit::fade(double share, const Region& floor) {
  const Index nz = regressors_.size();
  const Index ny = origin_.size() - nz;
  if (floor.gram.rows() != nz) return;
  centre();
  auto root = factor_.bottomRightCorner(nz + ny, nz + ny);
  const Matrix relative =
      linalg::solve_lower(linalg::definite_root(floor.gram), root.topLeftCorner(nz, nz).transpose());
  const auto [over_floor, directions] =
      linalg::symmetric_eigen(linalg::product(Matrix(relative.transpose()), relative));
  const Vector kept = over_floor.cwiseMax(1).cwiseInverse().cwiseMax(share);
  Matrix rows = kept.cwiseSqrt().asDiagonal() * linalg::product(Matrix(directions.transpose()), root.topRows(nz));

  const std::int64_t degrees = regression::degrees_of_freedom(samples_, nz, options_.offset);
  const std::int64_t least = std::min(degrees, std::max<std::int64_t>(floor.samples - nz, 2 * ny));
  const std::int64_t left = std::max<std::int64_t>(least, std::llround(share * static_cast<double>(degrees)));
  Matrix faded = Matrix::Zero(nz + ny, nz + ny);
  regression::absorb(faded, rows);
  const double residual_share = degrees > 0 ? static_cast<double>(left) / static_cast<double>(degrees) : 1;
  faded.bottomRightCorner(ny, ny) = std::sqrt(residual_share) * root.bottomRightCorner(ny, ny);
  root = faded;
  samples_ -= degrees - left;
  factor_(0, 0) = std::sqrt(options_.offset ? share * offset_samples() : static_cast<double>(samples_));
}

Moments RunningFit::moments() const {
  const Index size = origin_.size();
  Matrix R = factor_;
  Matrix rows = pending_.topRows(pending_rows_);
  regression::absorb(R, rows);
  Moments moments{samples_, origin_, R.bottomRightCorner(size, size)};
  if (R(0, 0) > 0) moments.mean += R.row(0).tail(size).transpose() / R(0, 0);
  return moments;
}

Model RunningFit::model(regression::ConstantInput constant) const {
  return regression::solve(blank_, moments(), options_, constant);
}

}  // namespace dualis
