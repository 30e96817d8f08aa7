#pragma once

#include <array>
#include <cstdint>
#include <deque>

#include "offline/certificate/chords.hpp"
#include "offline/certificate/posterior.hpp"

namespace dualis {

/// Draws plants from a model's posterior, sixteen at a time, and decides for each whether a loop that is stable on
/// the model is stable on it too.
class PosteriorDraws {
 public:
  /// It starts from the first of the errors. Both must outlive it.
  PosteriorDraws(Chords& chords, PosteriorErrors& errors);

  /// Goes on until at least `count` have been drawn in all.
  void draw_until(std::int64_t count, const Budget& budget);

  [[nodiscard]] std::int64_t drawn() const { return drawn_; }
  /// Those that were unstable, or too near the edge to decide.
  [[nodiscard]] std::int64_t unstable() const { return unstable_; }

 private:
  using LaneSet = linalg::kernel::LaneSet;

  void evaluate(const Matrix& H, linalg::Batch& point, LaneSet lanes);
  void follow(Chords::Chord& chord, const linalg::Batch& from, const linalg::Batch& to, LaneSet open,
              std::size_t depth);

  const linalg::kernel::Table& kernels_ = linalg::kernel::table();
  Chords& chords_;
  PosteriorErrors& errors_;
  Index ny_;
  std::int64_t drawn_ = 0;
  std::int64_t unstable_ = 0;

  const PosteriorErrors::Batch* batch_ = nullptr;
  std::array<int, linalg::lane_count> turns_{};  // Signed crossings of the negative real axis by det N.
  LaneSet undecided_ = 0;
  std::deque<linalg::Batch> points_;  // Of N = I - E H: the two ends, then a middle for each depth.
  Matrix products_;
};

}  // namespace dualis
