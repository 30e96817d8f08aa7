#pragma once

#include <vector>

#include "offline/linalg/batch.hpp"
#include "offline/program/response_space.hpp"

namespace dualis {

/// Finds the peaks over frequency of the largest singular value of G = numerator · tail. A search, not a proof.
class GainScan {
 public:
  /// The grid will have `fineness` times 6 frequencies to a tap, and more near the tail's slow poles. `tail` must
  /// outlive the scans.
  void prepare(const Tail& tail, Index taps, int fineness);

  /// Finds the peaks above `level`, and returns the highest value seen. Both are squared gains.
  double find_peaks(const Taps& numerator, double level);
  [[nodiscard]] const std::vector<double>& peaks() const { return peaks_; }
  /// After that, the spectral radius of the tail's loop.
  [[nodiscard]] double radius() const { return radius_; }

  /// Evaluates G at up to sixteen of those peaks, from `first` on, and returns the squared gains. It may correct them.
  linalg::Lanes visit_peaks(const Taps& numerator, std::size_t first);

  /// Moves to sixteen frequencies, which sets `delays` and `filter`.
  void tune(const linalg::Lanes& frequencies);
  /// Evaluates G there, which sets `response` and `squared`, and returns the squared gains.
  linalg::Lanes evaluate(const Taps& numerator) { return evaluate(numerator, here_); }

  [[nodiscard]] const linalg::Batch& delays() const { return here_.delays; }
  /// The tail's value. Unset for an empty tail.
  [[nodiscard]] const linalg::Batch& filter() const { return here_.filter; }
  [[nodiscard]] const linalg::Batch& response() const { return response_; }
  /// Gᴴ G.
  [[nodiscard]] const linalg::Batch& squared() const { return squared_; }

 private:
  struct Frequencies {
    linalg::Batch delays;
    linalg::Batch filter;
  };
  // Three points around a peak, the middle one highest.
  struct Bracket {
    double at[3];
    double value[3];

    [[nodiscard]] double vertex() const;
    void insert(double frequency, double height);
  };

  void lay_grid();
  void tune_grid();
  void tune(const linalg::Lanes& frequencies, Frequencies& result);
  linalg::Lanes evaluate(const Taps& numerator, const Frequencies& where);
  void refine(const Taps& numerator);

  const Tail* tail_ = nullptr;
  Index taps_ = 0;
  Taps denominator_;
  int fineness_ = 1;
  double radius_ = 0;
  std::vector<double> grid_;
  std::vector<double> values_;
  std::vector<Frequencies> batches_;
  std::vector<Bracket> brackets_;
  std::vector<double> peaks_;
  bool guessed_ = false;  // Each peak is the vertex of its bracket, and has not been evaluated.
  double excess_ = 0;     // Of the highest peak over the level.
  Frequencies here_;
  linalg::Batch numerator_, response_, squared_, work_;
};

/// The gain of the static feedback K to `output`, as far as a scan sees; infinite if the loop is unstable.
double scan_static_gain(const Problem& problem, const Matrix& output, const Matrix& K);

}  // namespace dualis
