// With a known Σ the entries of E are standard normal. An estimated Σ is drawn too (docs/method.md, "The risk").
#include "offline/certificate/posterior.hpp"

#include <algorithm>
#include <boost/random/chi_squared_distribution.hpp>
#include <boost/random/normal_distribution.hpp>
#include <boost/random/uniform_01.hpp>
#include <cmath>

namespace dualis {
namespace {

using linalg::lane_count;
using linalg::Lanes;

// Numbers that are kept for another pass: 8 MB.
constexpr Index most_kept_numbers = Index{1} << 20;

}  // namespace

PosteriorErrors::PosteriorErrors(const Problem& problem, std::uint64_t seed, double spread, bool reused)
    : ny_(problem.layout.ny),
      regressors_(problem.selector.rows()),
      degrees_(problem.degrees),
      spread_(spread),
      most_kept_(reused ? static_cast<std::size_t>(most_kept_numbers / (lane_count * ny_ * regressors_)) : 0),
      random_(seed),
      after_kept_(random_) {}

void PosteriorErrors::rewind() {
  position_ = 0;
  random_ = after_kept_;
}

const PosteriorErrors::Batch& PosteriorErrors::next() {
  if (position_ == kept_.size() && position_ < most_kept_) {
    draw(kept_.emplace_back());
    after_kept_ = random_;
  }
  if (position_ < kept_.size()) return kept_[position_++];
  draw(fresh_);
  return fresh_;
}

void PosteriorErrors::draw(Batch& batch) {
  Matrix& errors = batch.errors;
  errors.resize(lane_count * ny_, regressors_);
  boost::random::normal_distribution<double> normal(0, spread_);
  std::generate_n(errors.data(), errors.size(), [&] { return normal(random_); });
  if (degrees_) scale_by_noise_draw(errors);

  // Gershgorin's bound on E Eᵀ, which is nearly diagonal.
  const auto row = [&](Index i) { return errors.middleRows<lane_count>(lane_count * i).array(); };
  overlaps_.setZero(lane_count, ny_);
  for (Index i = 0; i < ny_; ++i) {
    for (Index j = 0; j <= i; ++j) {
      Lanes overlap = Lanes::Zero();
      for (Index k = 0; k < errors.cols(); ++k) overlap += row(i).col(k) * row(j).col(k);
      overlaps_.col(i) += overlap.abs();
      if (j < i) overlaps_.col(j) += overlap.abs();
    }
  }
  batch.sizes = overlaps_.rowwise().maxCoeff().sqrt();
}

// The posterior of an estimated Σ is inverse Wishart. Relative to the estimate it is ν (T Tᵀ)⁻¹, for ν degrees of
// freedom and Bartlett's triangular T. So E becomes √ν T⁻ᵀ E, by back substitution.
void PosteriorErrors::scale_by_noise_draw(Matrix& errors) {
  const auto degrees = static_cast<double>(degrees_.value_or(0));
  const auto row = [&](Index i) { return errors.middleRows<lane_count>(lane_count * i).array(); };
  boost::random::normal_distribution<double> normal(0, 1 / std::sqrt(degrees));
  Lanes entry;
  for (Index i = ny_; i-- > 0;) {
    for (Index j = i + 1; j < ny_; ++j) {
      for (double& value : entry) value = normal(random_);
      row(i) -= row(j).colwise() * entry;
    }
    for (double& value : entry) value = chi_squared(degrees - static_cast<double>(i));
    row(i).colwise() *= (degrees / entry).sqrt();
  }
}

// Twice a gamma variate, by the method of Marsaglia and Tsang (2000). It is exact, and ten times as fast as Boost's,
// but needs two degrees of freedom.
double PosteriorErrors::chi_squared(double degrees) {
  if (degrees < 2) return boost::random::chi_squared_distribution<double>(degrees)(random_);
  constexpr double squeeze = 0.0331;
  const double mode = degrees / 2 - 1.0 / 3;
  const double width = 1 / std::sqrt(9 * mode);
  while (true) {
    const double normal = boost::random::normal_distribution<double>()(random_);
    const double root = 1 + width * normal;
    if (root <= 0) continue;
    const double cube = root * root * root;
    const double square = normal * normal;
    const double uniform = boost::random::uniform_01<double>()(random_);
    if (uniform < 1 - squeeze * square * square ||
        std::log(uniform) < square / 2 + mode * (1 - cube + std::log(cube))) {
      return 2 * mode * cube;
    }
  }
}

}  // namespace dualis
