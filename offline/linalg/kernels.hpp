#pragma once

#include <cstddef>
#include <cstdint>

#include "dualis/rt/simd.hpp"

// The inner loops of the solver and the certificate, on the widest SIMD unit of the processor at hand. They take raw
// column-major storage; product.hpp and batch.hpp wrap them in types.
namespace dualis::linalg::kernel {

using Size = std::ptrdiff_t;

/// Matrices in one batch. An entry of a batch is `lane_count` real parts followed by `lane_count` imaginary parts.
inline constexpr Size lane_count = 16;

/// C = A B, or C += A B. B may have any strides, so it can be a transpose.
struct Product {
  double* c;
  Size c_stride;
  const double* a;
  Size a_stride;
  const double* b;
  Size b_row_stride, b_col_stride;
  Size rows, inner, cols;
  bool accumulate;
};

/// Some lanes, with a bit for each.
using LaneSet = std::uint32_t;
inline constexpr LaneSet all_lanes = (LaneSet{1} << lane_count) - 1;

/// The entries of one point on a path of n x n matrices I - X.
constexpr Size path_point_entries(Size n) { return 3 * n * n + 2; }
/// The one that holds a positive multiple of det(I - X).
constexpr Size path_point_phase(Size n) { return 2 * n * n; }

/// The straight line between two points. In each lane, the path's X stays within `bend` times its factor of it.
struct Chord {
  const double* from;
  const double* to;
  double bend;
  const double* bend_factors;
};

/// The lanes in which I - X is proved invertible between a chord and the path, with a determinant that turns by less
/// than π; and those of them in which it crosses the negative real axis, in either sense.
struct Winding {
  LaneSet proved, forwards, backwards;
};

/// One implementation of each kernel.
struct Table {
  void (*product)(const Product& operands);
  /// out = Σ weights[j] column(chosen[j]); a null `chosen` takes the first `count` columns.
  void (*combine)(double* out, const double* columns, Size stride, Size rows, const int* chosen, const double* weights,
                  Size count);
  /// out[j] = column(j) · x.
  void (*dots)(double* out, const double* columns, Size stride, Size rows, const double* x, Size count);
  /// Fills `count` entries, and at least 2, with the powers of e^{-iω} from 0 on, for one frequency ω to a lane.
  void (*batch_delays)(double* powers, const double* frequencies, Size count);
  /// C = A B in each lane.
  void (*batch_product)(double* c, const double* a, const double* b, Size rows, Size inner, Size cols);
  /// H = Gᴴ G in each lane.
  void (*batch_gram)(double* h, const double* g, Size rows, Size cols);
  /// B = A⁻¹ B in each lane, with partial pivoting. Destroys A, and writes det A / |det A| as one entry.
  void (*batch_solve)(double* a, double* b, Size n, Size cols, double* phase);
  /// The largest eigenvalue of the Hermitian H in each lane, rounded up. `work` holds n² + 2n entries.
  void (*batch_largest_eigenvalue)(double* values, const double* h, Size n, double* work);
  /// Makes a point, in at least the chosen lanes. Row i of X is rows 16 i on of `x`, and its columns are real and
  /// imaginary in turn.
  void (*path_point)(double* point, const double* x, Size n, LaneSet lanes);
  /// Judges a chord in the chosen lanes.
  Winding (*wind)(const Chord& chord, Size n, LaneSet lanes);
};

/// The kernels for an instruction set that this processor has.
Table table_for(rt::Simd simd);

/// The fastest of those.
inline const Table& table() {
  static const Table chosen = table_for(rt::supported_simd().front());
  return chosen;
}

}  // namespace dualis::linalg::kernel
