// A plant of the posterior is Θ = Θ̂ + Σ^½ E G^-½. A loop that is stable on Θ̂ is stable on Θ exactly when the
// determinant of N(ω) = I - E H(ω) neither meets nor winds round zero (docs/method.md, "The risk").
//
// H is replaced by chords. A chord will do once N is proved invertible between it and the curve, and det N is proved
// to turn by less than π along it. Otherwise it is halved. The winding number then follows from the ends alone.
#include "offline/certificate/draws.hpp"

#include <boost/random/chi_squared_distribution.hpp>
#include <boost/random/normal_distribution.hpp>
#include <cmath>

namespace dualis {
namespace {

using linalg::lane_count;
using linalg::Lanes;

// The tests below need 1. The rest is for the rounding of N and its inverse.
constexpr double nearly_one = 0.99;

}  // namespace

PosteriorDraws::PosteriorDraws(const Problem& problem, Chords& chords, std::uint64_t seed, double spread)
    : chords_(chords),
      ny_(problem.layout.ny),
      degrees_(problem.degrees),
      spread_(spread),
      random_(seed),
      errors_(lane_count * ny_, chords.start().rows()),
      points_(2),
      products_(lane_count * ny_, 2 * ny_) {}

void PosteriorDraws::draw_until(std::int64_t count, const Budget& budget) {
  for (; drawn_ < count; drawn_ += lane_count) {
    budget.check();
    draw_errors();
    evaluate(chords_.start(), points_[0]);
    evaluate(chords_.end(), points_[1]);
    // det N is real at both ends, and positive there if the loop is stable.
    undecided_ = !(points_[0].real > 0 && points_[1].real > 0);
    turns_.setZero();
    follow(chords_.whole(), points_[0], points_[1], 0);
    unstable_ += (undecided_ || turns_ != 0).count();
  }
}

void PosteriorDraws::draw_errors() {
  boost::random::normal_distribution<double> normal(0, spread_);
  for (double& entry : errors_.reshaped()) entry = normal(random_);
  if (degrees_) scale_by_noise_draw();

  // Gershgorin's bound on E Eᵀ, which is nearly diagonal.
  const auto row = [this](Index i) { return errors_.middleRows<lane_count>(lane_count * i).array(); };
  Eigen::Array<double, lane_count, Eigen::Dynamic> sums =
      Eigen::Array<double, lane_count, Eigen::Dynamic>::Zero(lane_count, ny_);
  for (Index i = 0; i < ny_; ++i) {
    for (Index j = 0; j <= i; ++j) {
      Lanes overlap = Lanes::Zero();
      for (Index k = 0; k < errors_.cols(); ++k) overlap += row(i).col(k) * row(j).col(k);
      sums.col(i) += overlap.abs();
      if (j < i) sums.col(j) += overlap.abs();
    }
  }
  error_size_ = sums.rowwise().maxCoeff().sqrt();
}

// The posterior of an estimated Σ is inverse Wishart. Relative to the estimate it is ν (T Tᵀ)⁻¹, for ν degrees of
// freedom and Bartlett's triangular T. So E becomes √ν T⁻ᵀ E, by back substitution.
void PosteriorDraws::scale_by_noise_draw() {
  const auto degrees = static_cast<double>(degrees_.value_or(0));
  const auto row = [this](Index i) { return errors_.middleRows<lane_count>(lane_count * i).array(); };
  boost::random::normal_distribution<double> normal(0, 1 / std::sqrt(degrees));
  Lanes entry;
  for (Index i = ny_; i-- > 0;) {
    for (Index j = i + 1; j < ny_; ++j) {
      for (double& value : entry) value = normal(random_);
      row(i) -= row(j).colwise() * entry;
    }
    boost::random::chi_squared_distribution<double> chi2(degrees - static_cast<double>(i));
    for (double& value : entry) value = std::sqrt(degrees / chi2(random_));
    row(i).colwise() *= entry;
  }
}

void PosteriorDraws::evaluate(const Matrix& H, Point& point) {
  linalg::multiply(products_, errors_, H);
  point.pushed.resize(ny_, ny_);
  point.inverse.resize(ny_, ny_);
  work_.resize(ny_, ny_);
  for (Index j = 0; j < ny_; ++j) {
    for (Index i = 0; i < ny_; ++i) {
      auto entry = point.pushed.entries().col(i + ny_ * j);
      entry.head<lane_count>() = products_.col(2 * j).segment<lane_count>(lane_count * i);
      entry.tail<lane_count>() = products_.col(2 * j + 1).segment<lane_count>(lane_count * i);
    }
  }
  point.size = point.pushed.squared_norm(0, ny_).sqrt();
  work_.entries() = -point.pushed.entries();
  point.inverse.entries().setZero();
  work_.add_to_diagonal(1);
  point.inverse.add_to_diagonal(1);
  const auto phase = linalg::solve(work_, point.inverse);
  point.real = Eigen::Map<const Lanes>(phase.data());
  point.imaginary = Eigen::Map<const Lanes>(phase.data() + lane_count);

  point.inverse.add_to_diagonal(-1);
  point.inverse_size = 1 + point.inverse.squared_norm(0, ny_).sqrt();
  point.inverse.add_to_diagonal(1);
  point.inverse_size = point.inverse_size.min(point.inverse.squared_norm(0, ny_).sqrt());
}

// For ‖X‖ < 1, the phase of det(I + X) is at most (π / 2) √ny ‖X‖. It is applied in two ways: to X = -E H on the whole
// chord, and failing that, from each end to the middle, with X = N⁻¹ times the change in N.
PosteriorDraws::Mask PosteriorDraws::proved(const Point& from, const Point& to, double bend) {
  const double root = std::sqrt(static_cast<double>(ny_));
  const Lanes stray = error_size_ * bend;
  const Mask small = from.size.max(to.size) + stray < nearly_one && root * (from.size + to.size) < 2 * nearly_one;
  if ((small || undecided_).all()) return small;

  step_.resize(ny_, ny_);
  step_.entries() = to.pushed.entries() - from.pushed.entries();
  Mask steady = Mask::Constant(true);
  for (const Point* end : {&from, &to}) {
    linalg::multiply(work_, end->inverse, step_);
    const Lanes moved = 0.5 * work_.squared_norm(0, ny_).sqrt();
    steady = steady && moved + end->inverse_size * stray < nearly_one && root * moved < nearly_one;
  }
  return small || steady;
}

void PosteriorDraws::follow(Chords::Chord& chord, const Point& from, const Point& to, std::size_t depth) {
  const Mask open = !(proved(from, to, chord.bend) || undecided_);
  if (open.any() && chords_.halve(chord)) {
    if (points_.size() == depth + 2) points_.emplace_back();
    Point& middle = points_[depth + 2];
    evaluate(*chord.middle, middle);
    follow(*chord.halves[0], from, middle, depth + 1);
    follow(*chord.halves[1], middle, to, depth + 1);
    return;
  }
  undecided_ = undecided_ || open;

  // With a turn of less than π, the negative real axis is crossed when the sense of the turn matches the side left.
  const Lanes sense = from.real * to.imaginary - from.imaginary * to.real;
  turns_ += (from.imaginary >= 0 && to.imaginary < 0 && sense > 0).cast<double>() -
            (from.imaginary < 0 && to.imaginary >= 0 && sense < 0).cast<double>();
}

}  // namespace dualis
