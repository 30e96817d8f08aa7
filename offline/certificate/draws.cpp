// A plant of the posterior is Θ = Θ̂ + Σ^½ E G^-½. A loop that is stable on Θ̂ is stable on Θ exactly when the
// determinant of N(ω) = I - E H(ω) neither meets nor winds round zero (docs/method.md, "The risk").
//
// H is replaced by chords. A chord will do once N is proved invertible between it and the curve, and det N is proved
// to turn by less than π along it. Otherwise it is halved. The winding number then follows from the ends alone. Those
// two tests are in linalg/winding_kernels_inl.hpp.
#include "offline/certificate/draws.hpp"

#include <bit>

namespace dualis {
namespace {

using linalg::lane_count;

using linalg::kernel::LaneSet;

// Calls `visit` with the number of each lane in a set.
template <class Visit>
void for_each_lane(LaneSet lanes, Visit visit) {
  for (; lanes != 0; lanes &= lanes - 1) visit(static_cast<std::size_t>(std::countr_zero(lanes)));
}

}  // namespace

PosteriorDraws::PosteriorDraws(Chords& chords, PosteriorErrors& errors)
    : chords_(chords),
      errors_(errors),
      ny_(chords.start().cols() / 2),
      points_(2),
      products_(lane_count * ny_, 2 * ny_) {
  errors.rewind();
}

void PosteriorDraws::draw_until(std::int64_t count, const Budget& budget) {
  for (; drawn_ < count; drawn_ += lane_count) {
    budget.check();
    batch_ = &errors_.next();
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

void PosteriorDraws::evaluate(const Matrix& H, linalg::Batch& point, LaneSet lanes) {
  linalg::multiply(products_, batch_->errors, H);
  point.resize(linalg::kernel::path_point_entries(ny_), 1);
  kernels_.path_point(point.data(), products_.data(), ny_, lanes);
}

// Counts the crossings of the draws that this chord decides, and leaves the others to its halves.
void PosteriorDraws::follow(Chords::Chord& chord, const linalg::Batch& from, const linalg::Batch& to, LaneSet open,
                            std::size_t depth) {
  const auto winding = kernels_.wind({from.data(), to.data(), chord.bend, batch_->sizes.data()}, ny_, open);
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
