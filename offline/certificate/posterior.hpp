#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "offline/problem/problem.hpp"
#include "offline/statistics/split_mix.hpp"

namespace dualis {

/// The errors E of plants Θ̂ + Σ^½ E G^-½ from a model's posterior, sixteen to a batch.
class PosteriorErrors {
 public:
  struct Batch {
    Matrix errors;        ///< Row i of draw d is row d + 16 i.
    linalg::Lanes sizes;  ///< At least each one's largest singular value.
  };

  /// The same `seed` gives the same errors. `spread` scales them, as 1 / spread² times the data would. With `reused`,
  /// the first batches are kept for the next pass, as far as some megabytes allow.
  PosteriorErrors(const Problem& problem, std::uint64_t seed, double spread = 1, bool reused = false);

  /// Goes back to the first batch.
  void rewind();
  /// The next one. It is valid until the call after.
  const Batch& next();

 private:
  void draw(Batch& batch);
  void scale_by_noise_draw(Matrix& errors);
  double chi_squared(double degrees);

  Index ny_;
  Index regressors_;
  std::optional<std::int64_t> degrees_;
  double spread_;
  std::size_t most_kept_;
  stats::SplitMix random_;
  stats::SplitMix after_kept_;
  std::deque<Batch> kept_;
  std::size_t position_ = 0;
  Batch fresh_;
  Eigen::Array<double, linalg::lane_count, Eigen::Dynamic> overlaps_;
};

}  // namespace dualis
