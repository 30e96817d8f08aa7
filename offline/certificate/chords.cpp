// Replaces the response H(ω) by straight chords with a proved distance from it, so that a drawn plant's winding number
// can be found from few values (docs/method.md, "The risk").
#include "offline/certificate/chords.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace dualis {
namespace {

using linalg::lane_count;
using linalg::Lanes;
using std::numbers::pi;

// Shares of π stay exact, and distinct when they are split in sixteen, down to this length.
constexpr double shortest_chord = 0x1p-44;
// Numbers that the values of H may take: 256 MB. Only a posterior far too wide to certify comes near it.
constexpr double most_numbers = 32e6;
// What a value costs beside its entries, counted as numbers.
constexpr double overhead_of_value = 512;

}  // namespace

Chords::Chords(const Problem& problem, const ClosedLoop& loop, Swept swept)
    : evaluator_(loop), swept_(std::move(swept)), unit_(1 / std::sqrt(problem.radius)) {
  evaluate(Lanes::LinSpaced(0, lane_count - 1) / lane_count);
  evaluate(Lanes::Ones());
  for (const double share : {0.0, 1.0})
    values_.at(share)(Eigen::indexing::all, Eigen::seq(1, Eigen::indexing::last, 2)).setZero();
  add(0, 1);
}

// A curve lies within (length² / 8) max ‖H''‖ of its chord. Where H'' is large on only a small part of a long chord,
// (length / 4) ∫ ‖H''‖ is the better bound.
Chords::Chord& Chords::add(double from, double to) {
  const std::vector<Smoothness>& intervals = swept_.intervals;
  double largest = 0;
  double integral = 0;
  double rounding = 0;
  double reached = pi * from;
  for (auto at = std::ranges::lower_bound(intervals, reached, {}, &Smoothness::end); at != intervals.end(); ++at) {
    const double end = std::min(at->end, pi * to);
    largest = std::max(largest, at->curvature);
    integral += at->curvature * (end - reached);
    rounding = std::max(rounding, at->rounding);
    reached = end;
    if (at->end >= pi * to) break;
  }
  const double length = pi * (to - from);
  return chords_.emplace_back(
      Chord{from, to, unit_ * (std::min(largest * length * length / 8, integral * length / 4) + rounding)});
}

bool Chords::halve(Chord& chord) {
  if (chord.middle != nullptr) return true;
  const double length = chord.to - chord.from;
  const double middle = chord.from + length / 2;
  if (!values_.contains(middle)) {
    const double held = static_cast<double>(values_.size()) * (static_cast<double>(start().size()) + overhead_of_value);
    if (length < shortest_chord || held > most_numbers) return false;
    // Sixteen frequencies cost no more than one, and serve the next three halvings too.
    evaluate(chord.from + length / lane_count * Lanes::LinSpaced(0, lane_count - 1));
  }
  chord.middle = &values_.at(middle);
  chord.halves[0] = &add(chord.from, middle);
  chord.halves[1] = &add(middle, chord.to);
  return true;
}

void Chords::evaluate(const Lanes& shares) {
  evaluator_.tune(pi * shares);
  const linalg::Batch& response = evaluator_.response(swept_.tested);
  for (Index lane = 0; lane < lane_count; ++lane) {
    const auto [place, added] = values_.try_emplace(shares[lane], response.rows(), 2 * response.cols());
    for (Index j = 0; added && j < response.cols(); ++j) {
      for (Index i = 0; i < response.rows(); ++i) {
        const std::complex<double> value = unit_ * response.get(lane, i, j);
        place->second(i, 2 * j) = value.real();
        place->second(i, 2 * j + 1) = value.imag();
      }
    }
  }
}

}  // namespace dualis
