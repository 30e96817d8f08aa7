#pragma once

#include <cstddef>

#include "dualis/rt/simd.hpp"

namespace dualis::rt {

/// Taps below this size count as zero, and ŵ is rounded to a grid 2⁻⁵³ times as fine. No product of the two is then
/// subnormal, so a decaying history never gets slow, whatever the thread's floating-point mode.
inline constexpr double negligible = 0x1p-400;

/// The linear part of a controller, in transposed form. Instead of past values of ŵ it stores what they will add to
/// each coming step, so a step is one pass over the taps with no horizontal sum and no ring index.
/// With Φ(k) = [Φx(k); Φu(k)]:
///
///     respond:  ŵ = x - reference - sums[0].x,   u = bias + sums[0].u + Φu(1) ŵ
///     advance:  sums[k] = sums[k + 1] + Φ(k + 2) ŵ
///
/// The pass is limited by loading the taps, and Karatsuba's identity saves a quarter of them. Take a column of two
/// neighbouring taps, e and o, and two successive values a and b of its entry of ŵ. The products e a, (o a + e b) and o
/// b fall on three successive steps, and o a + e b = e a + o b + (e - o)(b - a). So one step adds e a to both sums of
/// the pair, and the next adds o b to both and (e - o)(b - a) to the first. Even and odd columns take turns, so that
/// every step costs the same.
struct Filter {
  std::size_t states = 0;  ///< Length of x and of ŵ.
  std::size_t inputs = 0;  ///< Length of u.
  std::size_t length = 0;  ///< states + inputs for each even sum, rounded up to whole vectors.
  std::size_t paired = 0;  ///< The rows before this take the identity. The rest belong to a last tap with no partner.
  std::size_t passes = 1;  ///< Groups of columns, each `Kernel::width` wide.
  std::size_t turn = 0;    ///< 0 or 1: the columns of this parity are at b.

  double* estimate = nullptr;   ///< ŵ, padded with zeros to whole passes. Aligned, as all the rest.
  double* change = nullptr;     ///< ŵ less the one before, likewise.
  double* even_sums = nullptr;  ///< sums[0], sums[2], ..., then entries that stay zero.
  double* odd_sums = nullptr;   ///< sums[1], sums[3], ...

  double* first_tap = nullptr;  ///< Φu(1), by columns.
  double* taps[2] = {};         ///< For each turn, [pass][vector][e or o of each column, e - o of those at b][lane].
  double* reference = nullptr;  ///< The design state at the operating point.
  double* bias = nullptr;       ///< The command at the operating point.
  double* lower = nullptr;      ///< The input limits, made finite so that an infinite command breaks them.
  double* upper = nullptr;      ///< Likewise.
};

/// A filter's two operations, for one instruction set and one size.
struct Kernel {
  /// Writes u, unclamped, and returns whether it is within the limits. Anything non-finite in x makes that false.
  bool (*respond)(const Filter& filter, const double* x, double* u) noexcept;
  /// Adds the last ŵ to the sums, and moves them one step on.
  void (*advance)(Filter& filter) noexcept;
  std::size_t lanes;  ///< Numbers in a vector.
  std::size_t width;  ///< Columns in a pass: an even number whose ŵ fits in the registers.
};

/// Throws `InputError` unless this processor can run `simd`.
Kernel choose_kernel(Simd simd, std::size_t states, std::size_t inputs);

}  // namespace dualis::rt
