#pragma once

#include <cstddef>
#include <span>

#include "dualis/rt/guide.hpp"

namespace dualis::rt {

/// A move of the followed states by `distance`, slowed by two moving averages of `width` steps. Any sum of delayed
/// trajectories of a linear model is one too, so this is. The averages give it a speed that rises and falls linearly,
/// which is the quickest way to cover a distance on a limited acceleration.
struct Move {
  const Guide& guide;
  std::span<const double> distance;
  std::size_t width;

  /// After this many steps it has ended.
  [[nodiscard]] std::size_t steps() const noexcept { return guide.steps + 2 * (width - 1); }

  /// What it adds to a track for good.
  [[nodiscard]] double steady(std::size_t track) const noexcept {
    double sum = 0;
    for (std::size_t h = 0; h < distance.size() && track < guide.signals(); ++h) {
      sum += distance[h] * guide.steady[h * guide.signals() + track];
    }
    return sum;
  }
};

/// Reads one track of a move, step by step, less where it ends.
class MoveTrack {
 public:
  MoveTrack() = default;
  MoveTrack(const Move& move, std::size_t track) noexcept
      : distance_(move.distance),
        table_(move.guide.transient.data() + track * move.guide.steps),
        stride_(move.guide.tracks() * move.guide.steps),
        steps_(move.guide.steps),
        width_(move.width),
        weight_(1 / static_cast<double>(move.width * move.width)),
        before_(-move.steady(track)),
        value_(before_) {}

  /// The two sums repeat one another's roundings a width apart, so their difference does not drift.
  double next() noexcept {
    const double middle = sample(width_);
    newer_sum_ += sample(0) - middle;
    older_sum_ += middle - sample(2 * width_);
    ++step_;
    return value_ += weight_ * (newer_sum_ - older_sum_);
  }

 private:
  // The quick move, `age` steps ago.
  [[nodiscard]] double sample(std::size_t age) const noexcept {
    if (age > step_) return before_;
    double sum = 0;
    for (std::size_t h = 0; h < distance_.size() && step_ - age < steps_; ++h) {
      sum += distance_[h] * table_[h * stride_ + step_ - age];
    }
    return sum;
  }

  std::span<const double> distance_;
  const double* table_ = nullptr;
  std::size_t stride_ = 0, steps_ = 0, width_ = 0, step_ = 0;
  double weight_ = 0, before_ = 0, value_ = 0, newer_sum_ = 0, older_sum_ = 0;
};

/// The tracks of model error of one signal. They follow one another, and there may be none.
struct DoubtTracks {
  std::size_t first = 0;
  std::size_t count = 0;
};
inline DoubtTracks doubts_of(const Guide& guide, std::size_t signal) noexcept {
  for (std::size_t k = 0; k < guide.doubted.size(); ++k) {
    if (guide.doubted[k] == signal) return {guide.signals() + k * guide.doubts, guide.doubts};
  }
  return {};
}

}  // namespace dualis::rt
