#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <random>

#include "offline/certificate/chords.hpp"

namespace dualis {

/// Draws plants from a model's posterior, sixteen at a time, and decides for each whether a loop that is stable on
/// the model is stable on it too.
class PosteriorDraws {
 public:
  /// The same `seed` gives the same plants. `spread` scales their distance from the model, as 1 / spread² times the
  /// data would. The chords must outlive it.
  PosteriorDraws(const Problem& problem, Chords& chords, std::uint64_t seed, double spread = 1);

  /// Goes on until at least `count` have been drawn in all.
  void draw_until(std::int64_t count, const Budget& budget);

  [[nodiscard]] std::int64_t drawn() const { return drawn_; }
  /// Those that were unstable, or too near the edge to decide.
  [[nodiscard]] std::int64_t unstable() const { return unstable_; }

 private:
  using Mask = Eigen::Array<bool, linalg::lane_count, 1>;
  // The return difference N = I - E H at one frequency, for each draw. The norms are Frobenius's.
  struct Point {
    linalg::Batch pushed;   // E H
    linalg::Batch inverse;  // N⁻¹
    linalg::Lanes size;     // ‖E H‖
    linalg::Lanes real;     // Of det N / |det N|.
    linalg::Lanes imaginary;
    linalg::Lanes inverse_size;  // At least the largest singular value of N⁻¹.
  };

  void draw_errors();
  void scale_by_noise_draw();
  void evaluate(const Matrix& H, Point& point);
  Mask proved(const Point& from, const Point& to, double bend);
  void follow(Chords::Chord& chord, const Point& from, const Point& to, std::size_t depth);

  Chords& chords_;
  Index ny_;
  std::optional<std::int64_t> degrees_;
  double spread_;
  std::mt19937_64 random_;
  std::int64_t drawn_ = 0;
  std::int64_t unstable_ = 0;

  Matrix errors_;             // E: row i of draw d is row d + 16 i.
  linalg::Lanes error_size_;  // At least its largest singular value.
  linalg::Lanes turns_;       // Signed crossings of the negative real axis by det N.
  Mask undecided_;
  std::deque<Point> points_;  // The two ends, then a middle for each depth.
  Matrix products_;
  linalg::Batch work_, step_;
};

}  // namespace dualis
