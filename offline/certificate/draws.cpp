// A plant of the posterior is Θ = Θ̂ + Σ^½ E G^-½. A loop that is stable on Θ̂ is stable on Θ exactly when the
// determinant of N(ω) = I - E H(ω) neither meets nor winds round zero (docs/method.md, "The risk").
//
// H is replaced by chords. A chord will do once N is proved invertible between it and the curve, and det N is proved
// to turn by less than π along it. Otherwise it is halved. The winding number then follows from the ends alone. Those
// two tests are in linalg/winding_kernels_inl.hpp.
#include "offline/certificate/draws.hpp"

#include <algorithm>
#include <bit>
#include <boost/random/chi_squared_distribution.hpp>
#include <boost/random/normal_distribution.hpp>
#include <cmath>

namespace dualis {
namespace {

using linalg::lane_count;
using linalg::Lanes;

using linalg::kernel::LaneSet;

// Calls `visit` with the number of each lane in a set.
template <class Visit>
void for_each_lane(LaneSet lanes, Visit visit) {
  for (; lanes != 0; lanes &= lanes - 1) visit(static_cast<std::size_t>(std::countr_zero(lanes)));
}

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
    evaluate(chords_.start(), points_[0], linalg::kernel::all_lanes);
    evaluate(chords_.end(), points_[1], linalg::kernel::all_lanes);
    // det N is real at both ends, and positive there if the loop is stable.
    const double* at_start = points_[0].entry(linalg::kernel::path_point_phase(ny_));
    const double* at_end = points_[1].entry(linalg::kernel::path_point_phase(ny_));
    LaneSet open = 0;
    for (Index lane = 0; lane < lane_count; ++lane) open |= LaneSet{at_start[lane] > 0 && at_end[lane] > 0} << lane;
    undecided_ = 0;
    turns_.fill(0);
    follow(chords_.whole(), points_[0], points_[1], open, 0);
    unstable_ += lane_count;
    for_each_lane(open & ~undecided_, [&](std::size_t lane) { unstable_ -= turns_[lane] == 0 ? 1 : 0; });
  }
}

void PosteriorDraws::draw_errors() {
  boost::random::normal_distribution<double> normal(0, spread_);
  std::generate_n(errors_.data(), errors_.size(), [&] { return normal(random_); });
  if (degrees_) scale_by_noise_draw();

  // Gershgorin's bound on E Eᵀ, which is nearly diagonal.
  const auto row = [this](Index i) { return errors_.middleRows<lane_count>(lane_count * i).array(); };
  overlaps_.setZero(lane_count, ny_);
  for (Index i = 0; i < ny_; ++i) {
    for (Index j = 0; j <= i; ++j) {
      Lanes overlap = Lanes::Zero();
      for (Index k = 0; k < errors_.cols(); ++k) overlap += row(i).col(k) * row(j).col(k);
      overlaps_.col(i) += overlap.abs();
      if (j < i) overlaps_.col(j) += overlap.abs();
    }
  }
  error_size_ = overlaps_.rowwise().maxCoeff().sqrt();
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

void PosteriorDraws::evaluate(const Matrix& H, linalg::Batch& point, LaneSet lanes) {
  linalg::multiply(products_, errors_, H);
  point.resize(linalg::kernel::path_point_entries(ny_), 1);
  kernels_.path_point(point.data(), products_.data(), ny_, lanes);
}

// Counts the crossings of the draws that this chord decides, and leaves the others to its halves.
void PosteriorDraws::follow(Chords::Chord& chord, const linalg::Batch& from, const linalg::Batch& to, LaneSet open,
                            std::size_t depth) {
  const auto winding = kernels_.wind({from.data(), to.data(), chord.bend, error_size_.data()}, ny_, open);
  for_each_lane(winding.forwards, [&](std::size_t lane) { ++turns_[lane]; });
  for_each_lane(winding.backwards, [&](std::size_t lane) { --turns_[lane]; });
  open &= ~winding.proved;
  if (open == 0) return;
  if (!chords_.halve(chord)) {
    undecided_ |= open;
    return;
  }
  if (points_.size() == depth + 2) points_.emplace_back();
  linalg::Batch& middle = points_[depth + 2];
  evaluate(*chord.middle, middle, open);
  follow(*chord.halves[0], from, middle, open, depth + 1);
  follow(*chord.halves[1], middle, to, open & ~undecided_, depth + 1);
}

}  // namespace dualis
