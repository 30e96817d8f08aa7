#pragma once

#include <cstddef>

#include "dualis/rt/simd.hpp"

namespace dualis::rt {

/// Taps and disturbance estimates below this size count as zero. No product of two larger numbers is subnormal, so a
/// decaying history never gets slow, whatever the thread's floating-point mode.
inline constexpr double negligible = 1e-120;

/// The most columns whose ŵ a kernel keeps in registers. Wider laws take several passes.
inline constexpr std::size_t widest_pass = 12;

/// The linear part of a controller, in transposed form. Instead of past values of ŵ it stores what they will add to
/// each coming step, so a step is one pass over the taps with no horizontal sum and no ring index.
///
///     respond:  ŵ = x - reference - sums[0].x,   u = bias + sums[0].u + Φu(1) ŵ
///     advance:  sums[k] = sums[k + 1] + [Φx(k + 2); Φu(k + 2)] ŵ
struct Filter {
  std::size_t states = 0;  ///< Length of x and of ŵ.
  std::size_t inputs = 0;  ///< Length of u.
  std::size_t length = 0;  ///< (F - 1) (states + inputs), rounded up to whole vectors.
  std::size_t passes = 1;  ///< Groups of columns, each `Kernel::width` wide.

  double* sums = nullptr;       ///< `length` entries, then states + inputs that stay zero. Aligned.
  double* taps = nullptr;       ///< Taps 2 to F, indexed [pass][vector][column][lane]. Aligned.
  double* first_tap = nullptr;  ///< Φu(1), by columns.
  double* estimate = nullptr;   ///< ŵ, padded with zeros to whole passes.
  double* reference = nullptr;  ///< The design state at the operating point.
  double* bias = nullptr;       ///< The command at the operating point.
  double* lower = nullptr;      ///< The input limits, made finite so that an infinite command breaks them.
  double* upper = nullptr;      ///< Likewise.
};

/// A filter's two operations, for one instruction set and one number of states.
struct Kernel {
  /// Writes u, unclamped, and returns whether it is within the limits. Anything non-finite in x makes that false.
  bool (*respond)(const Filter& filter, const double* x, double* u) noexcept;
  /// Adds the last ŵ to the sums, and moves them one step on.
  void (*advance)(const Filter& filter) noexcept;
  std::size_t lanes;  ///< Numbers in a vector.
  std::size_t width;  ///< Columns in a pass.
};

/// Throws `InputError` unless this processor can run `simd`.
Kernel choose_kernel(Simd simd, std::size_t states);

}  // namespace dualis::rt
