#pragma once

#include <vector>

#include "dualis/offline/matrix.hpp"

namespace dualis::trust {

/// Consecutive samples of a log.
struct Stretch {
  Eigen::Map<const Matrix> samples;  ///< A sample [y; u] to a column.
  std::span<const int> depth;        ///< For each, how many samples of its run come directly before it.
};

/// One number in a stretch.
struct Reading {
  Index sample;
  Index signal;
};

/// Finds the readings that the machine cannot have produced, in one stretch of a log after another.
class WildReadings {
 public:
  /// The samples after a reading that are needed to judge it.
  static constexpr Index look_ahead = 64;

  WildReadings(Index states, Index inputs);

  /// One for each sample that has any, in order.
  std::vector<Reading> find(const Stretch& stretch);

 private:
  [[nodiscard]] Matrix errors(const Stretch& stretch) const;
  [[nodiscard]] Vector error_at(const Matrix& samples, Index t) const;
  [[nodiscard]] bool all_as_expected(const Stretch& stretch) const;
  bool fit_robustly(const Stretch& stretch, const std::vector<Reading>& strays);
  bool fit_without(const Stretch& stretch, const std::vector<bool>& suspect);
  void measure_noise(const Matrix& errors, const Stretch& stretch);
  [[nodiscard]] double cost(const Matrix& samples, const Stretch& stretch, Index first, Index count) const;
  [[nodiscard]] bool is_stray(const Stretch& stretch, Reading reading) const;
  bool mend_stray(Matrix& samples, const Stretch& stretch, Reading stray) const;
  Index mend_burst(Matrix& samples, const Stretch& stretch, Index t) const;

  Index ny_;
  Index width_;
  Index lags_ = 0;  // Of the short model, or 0 while there is none.
  Matrix weights_;  // A column for each state, over a window of samples as it lies in memory.
  Vector offset_;
  Vector noise_;       // The size of each state's usual error.
  Vector quantum_;     // The least step that each state has made.
  Vector low_, high_;  // For each signal, the range outside which a reading is a stray.
};

}  // namespace dualis::trust
