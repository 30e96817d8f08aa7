#pragma once

#include <cstddef>
#include <span>

#include "dualis/rt/control_law.hpp"
#include "rt/control/kernel.hpp"

namespace dualis::rt {

/// The last samples [y; u] of a law with lags, and the two sums over them: the part of a static gain that acts on the
/// past, and the model's prediction. Samples are absolute, so they outlast a change of setpoint.
///
/// The ring is stored twice, so that the window from the newest sample to the oldest is always contiguous.
class LagLine {
 public:
  /// Numbers of storage that it needs, in whole cache lines.
  static std::size_t storage(const ControlLaw& law) noexcept;

  /// `block` must start on a cache line, hold zeros and outlive it.
  LagLine(const ControlLaw& law, double* block, decltype(Kernel::weigh) weigh) noexcept;

  /// Takes another first tap of the same shape.
  void set_gain(const double* phi_u) noexcept;

  /// Adds the newest sample, which must be finite.
  void push(const double* sample) noexcept {
    newest_ = (newest_ == 0 ? length_ : newest_) - width_;
    double* const slot = ring_ + newest_;
    for (std::size_t i = 0; i < width_; ++i) slot[i] = slot[length_ + i] = flushed(sample[i]);
  }
  /// Pretends that the machine has always stood at this sample.
  void fill(const double* sample) noexcept;
  /// Takes the samples of a line with the same signals. If that is shorter, its oldest sample is repeated.
  void copy(const LagLine& other) noexcept;
  /// Writes the past samples into a design state.
  void scatter(std::span<double> x) const noexcept;

  /// What the past adds to one input under the first tap.
  [[nodiscard]] double feedback(std::size_t input) const noexcept { return sum(input); }
  /// The model's next value of one measurement, without its offset. The law must have a predictor.
  [[nodiscard]] double prediction(std::size_t state) const noexcept { return sum(layout_.nu + state); }
  /// The same two if the machine had always stood at `sample`.
  [[nodiscard]] double feedback_at(std::size_t input, const double* sample) const noexcept {
    return steady_sum(input, sample);
  }
  [[nodiscard]] double prediction_at(std::size_t state, const double* sample) const noexcept {
    return steady_sum(layout_.nu + state, sample);
  }

 private:
  void set_row(std::size_t row, const double* weights, const Layout& layout, std::size_t first_lag) noexcept;
  [[nodiscard]] double sum(std::size_t row) const noexcept {
    return weigh_(weights_ + row * pitch_, ring_ + newest_, pitch_);
  }
  [[nodiscard]] double steady_sum(std::size_t row, const double* sample) const noexcept;
  [[nodiscard]] const double* sample(std::size_t age) const noexcept { return ring_ + newest_ + age * width_; }

  Layout layout_;
  std::size_t width_;       // Of a sample.
  std::size_t length_;      // Of the window.
  std::size_t pitch_;       // Of the rows of weights, which are padded with zeros.
  std::size_t newest_ = 0;  // Where the window starts.
  double* weights_;         // A row for each input, then one for each measurement, in the window's order.
  double* steady_;          // Those rows, summed over the lags.
  double* ring_;
  decltype(Kernel::weigh) weigh_;
};

}  // namespace dualis::rt
