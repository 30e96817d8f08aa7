#pragma once

#include <cmath>
#include <cstddef>

#include "dualis/rt/controller.hpp"

namespace dualis::rt {

/// Taps below this size count as zero, and ŵ is rounded to a grid 2⁻⁵³ times as fine. No product of the two is then
/// subnormal, so a decaying history never gets slow, whatever the thread's floating-point mode.
inline constexpr double negligible = 0x1p-400;

/// The number itself, or zero if it is negligible.
inline double flushed(double value) noexcept { return std::abs(value) < negligible ? 0 : value; }

inline constexpr std::size_t cache_line = 64;                                 ///< In bytes.
inline constexpr std::size_t numbers_per_line = cache_line / sizeof(double);  ///< Also the widest vector.

/// The least multiple of `multiple` that is not below `count`.
constexpr std::size_t round_up(std::size_t count, std::size_t multiple) noexcept {
  return (count + multiple - 1) / multiple * multiple;
}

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
///
/// Two entries of ŵ are loaded at once, into alternate lanes, so in odd lanes neighbouring e or o change places.
struct Filter {
  std::size_t states = 0;  ///< Length of x and of ŵ.
  std::size_t inputs = 0;  ///< Length of u.
  std::size_t pitch = 0;   ///< Distance between the arrays in `front`; `narrow_pitch` unless there are many states.
  std::size_t length = 0;  ///< states + inputs for each even sum, rounded up to whole vectors.
  std::size_t paired = 0;  ///< The rows before this take the identity. The rest belong to a last tap with no partner.
  std::size_t passes = 1;  ///< Groups of columns, each `Kernel::width` wide.
  std::size_t turn = 0;    ///< 0 or 1: the columns of this parity are at b.

  double* front = nullptr;     ///< The arrays of `Front`. Aligned, as all the rest.
  double* odd_sums = nullptr;  ///< sums[1], sums[3], ...
  double* outputs = nullptr;   ///< The arrays of `Outputs`, each `inputs` long.
  double* taps[2] = {};        ///< For each turn, [pass][vector][e or o of each column, e - o of those at b][lane].

  /// Called with `owner`, in place of returning, when u is beyond the limits or not finite.
  Step (*limit)(void* owner, const double* x, double* u) noexcept = nullptr;
  void* owner = nullptr;        ///< The object that holds this filter.
  std::size_t owner_bytes = 0;  ///< Its size.
};

/// A step is limited by loads, those of pointers included. So arrays share a pointer, and lie at fixed distances.
struct Front {
  static constexpr std::size_t reference = 0;  ///< The design state at the operating point.
  static constexpr std::size_t estimate = 1;   ///< ŵ, padded with zeros.
  static constexpr std::size_t change = 2;     ///< ŵ less the one before, likewise.
  static constexpr std::size_t even_sums = 3;  ///< sums[0], sums[2], ..., then entries that stay zero.
};

/// Likewise.
struct Outputs {
  static constexpr std::size_t bias = 0;     ///< The command at the operating point.
  static constexpr std::size_t lower = 1;    ///< The input limits, made finite so that an infinite command breaks them.
  static constexpr std::size_t upper = 2;    ///< Likewise.
  static constexpr std::size_t command = 3;  ///< A copy of the last u.
  static constexpr std::size_t first_tap = 4;  ///< Φu(1), one array for each column.
};

/// The pitch of every filter with no more columns than this.
inline constexpr std::size_t narrow_pitch = 16;

/// A controller's inner loops, for one instruction set and one size.
struct Kernel {
  /// Writes u. Anything in x that is not finite makes u so too.
  Step (*respond)(const Filter& filter, const double* x, double* u) noexcept;
  /// Adds the last ŵ to the sums, and moves them one step on.
  void (*advance)(Filter& filter) noexcept;
  /// weights · values. `weights` starts on a cache line, and `count` is a multiple of `numbers_per_line`.
  double (*weigh)(const double* weights, const double* values, std::size_t count) noexcept;
  std::size_t lanes;  ///< Numbers in a vector.
  std::size_t width;  ///< Columns in a pass: an even number whose ŵ fits in the registers.
};

/// Throws `InputError` unless this processor can run `simd`.
Kernel choose_kernel(Simd simd, std::size_t states, std::size_t inputs);

}  // namespace dualis::rt
