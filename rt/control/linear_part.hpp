#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <utility>

#include "rt/control/lag_line.hpp"
#include "rt/control/realisation.hpp"
#include "rt/core/linked.h"

namespace dualis::rt {

/// The taps and the lags of a law on the vector kernels, in place of rt/core/linear.h. It also holds the core's arrays,
/// so that all that a step writes lies in one block.
///
/// A static gain on a long state is split. The kernel gets only its columns for the newest measurement and the
/// integrators, and `push` adds the sum over the past to the bias. So `act` costs the same for any number of lags.
class LinearPart {
 public:
  /// Points `core`, which must have its law, at its arrays and at this. The law and the core must outlive it. The last
  /// three arguments are as in `Filter`.
  LinearPart(const ControlLaw& law, Simd simd, dualis_core& core, decltype(Filter::limit) limit, void* owner,
             std::size_t owner_bytes);

  /// These do what the functions of rt/core/linear.h do.
  void respond(double* command) noexcept;
  void push() noexcept {
    if (layout_.lags == 1) return;
    past_.push(core_.measured);
    if (past_reference_) past_reference_->push(core_.reference);
    recall_past();
  }
  void fill() noexcept;
  void aim() noexcept;
  void predict(const double* origin) noexcept;

  /// `push` for a split gain with no governor.
  void push_split() noexcept {
    past_.push(core_.measured);
    sum_past();
  }

  /// Takes the past references of another law for the same signals, if both have any,
  void take_references(const LinearPart& previous) noexcept;
  /// and its past samples. It must have some if this does.
  void take_samples(const LinearPart& previous) noexcept;

  const bool split;
  Realisation taps;

 private:
  double* take(std::size_t size) noexcept;
  void blend_gains() noexcept;
  void recall_past() noexcept { split ? sum_past() : past_.scatter(x_); }
  void sum_past() noexcept {
    for (std::size_t i = 0; i < layout_.nu; ++i) bias_[i] = steady_bias_[i] + past_.feedback(i);
  }

  dualis_core& core_;
  Layout layout_;
  double* unused_;  // What `take` has yet to hand out of the taps' block.
  LagLine past_;
  std::optional<LagLine> past_reference_;  // With a governor and lags.
  std::span<double> x_;                    // The state that the kernel acts on.
  double* bias_;                           // The kernel's.
  double* steady_bias_;                    // Of a split gain: the bias, less the sum over the past.
  const Knot* knots_;                      // Of a scheduled law,
  double* gain_;                           // and its gain where it last was.
  std::pair<std::size_t, double> blended_at_{max_knots, 0};
};

}  // namespace dualis::rt
