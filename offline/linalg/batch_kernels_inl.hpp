// Kernels on batches of complex matrices, one matrix to a SIMD lane. kernels.cpp includes this once for each
// instruction set, so it has no include guard.

HWY_BEFORE_NAMESPACE();
namespace dualis::linalg::kernel::HWY_NAMESPACE {

using Real = hn::Vec<Tag<8>>;
inline constexpr Tag<8> widest;
inline constexpr Size entry_size = 2 * lane_count;

struct Complex {
  Real re, im;
};

HWY_INLINE Real constant(double value) { return hn::Set(widest, value); }
HWY_INLINE Complex zero() { return {constant(0), constant(0)}; }
HWY_INLINE Complex load(const double* base, Size entry) {
  return {hn::LoadU(widest, base + entry * entry_size), hn::LoadU(widest, base + entry * entry_size + lane_count)};
}
HWY_INLINE void store(const Complex& z, double* base, Size entry) {
  hn::StoreU(z.re, widest, base + entry * entry_size);
  hn::StoreU(z.im, widest, base + entry * entry_size + lane_count);
}
HWY_INLINE Complex conj(const Complex& z) { return {z.re, hn::Neg(z.im)}; }
HWY_INLINE Complex scaled(const Complex& z, Real by) { return {hn::Mul(z.re, by), hn::Mul(z.im, by)}; }
HWY_INLINE Real norm(const Complex& z) { return hn::MulAdd(z.re, z.re, hn::Mul(z.im, z.im)); }
// c + a b
HWY_INLINE Complex add_product(const Complex& c, const Complex& a, const Complex& b) {
  return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, c.re)),
          hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, c.im))};
}
// c - a b
HWY_INLINE Complex sub_product(const Complex& c, const Complex& a, const Complex& b) {
  return {hn::MulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, c.re)),
          hn::NegMulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, c.im))};
}
HWY_INLINE Complex times(const Complex& a, const Complex& b) {
  return {hn::NegMulAdd(a.im, b.im, hn::Mul(a.re, b.re)), hn::MulAdd(a.im, b.re, hn::Mul(a.re, b.im))};
}

inline void batch_delays(double* powers, const double* frequencies, Size count) {
  for (Size lane = 0; lane < lane_count; lane += vector_width) {
    const Real frequency = hn::LoadU(widest, frequencies + lane);
    store({constant(1), constant(0)}, powers + lane, 0);
    store({hn::Cos(widest, frequency), hn::Neg(hn::Sin(widest, frequency))}, powers + lane, 1);
  }
  for (Size k = 2; k < count; ++k) {  // By halves, so that rounding errors grow with log k.
    for (double* lane = powers; lane < powers + lane_count; lane += vector_width) {
      store(times(load(lane, k / 2), load(lane, k - k / 2)), lane, k);
    }
  }
}

inline void batch_product(double* c, const double* a, const double* b, Size rows, Size inner, Size cols) {
  for (Size lane = 0; lane < lane_count; lane += vector_width) {
    for (Size j = 0; j < cols; ++j) {
      for (Size i = 0; i < rows; ++i) {
        Complex sum = times(load(a + lane, i), load(b + lane, inner * j));
        for (Size k = 1; k < inner; ++k) {
          sum = add_product(sum, load(a + lane, i + rows * k), load(b + lane, k + inner * j));
        }
        store(sum, c + lane, i + rows * j);
      }
    }
  }
}

inline void batch_gram(double* h, const double* g, Size rows, Size cols) {
  for (Size lane = 0; lane < lane_count; lane += vector_width) {
    for (Size j = 0; j < cols; ++j) {
      Complex squares = zero();
      for (Size k = 0; k < rows; ++k) {
        const Complex entry = load(g + lane, k + rows * j);
        squares = {hn::MulAdd(entry.re, entry.re, squares.re), hn::MulAdd(entry.im, entry.im, squares.im)};
      }
      store({hn::Add(squares.re, squares.im), constant(0)}, h + lane, j + cols * j);
      for (Size i = j + 1; i < cols; ++i) {
        Complex sum = zero();
        for (Size k = 0; k < rows; ++k) {
          sum = add_product(sum, conj(load(g + lane, k + rows * i)), load(g + lane, k + rows * j));
        }
        store(conj(sum), h + lane, j + cols * i);
        store(sum, h + lane, i + cols * j);
      }
    }
  }
}

// Exchanges two rows of an n-row matrix in the chosen lanes, and negates one so that the determinant stays.
HWY_INLINE void exchange(hn::Mask<Tag<8>> chosen, double* m, Size n, Size first, Size last, Size upper, Size lower) {
  for (Size j = first; j < last; ++j) {
    const Complex x = load(m, upper + n * j);
    const Complex y = load(m, lower + n * j);
    store({hn::IfThenElse(chosen, y.re, x.re), hn::IfThenElse(chosen, y.im, x.im)}, m, upper + n * j);
    store({hn::IfThenElse(chosen, hn::Neg(x.re), y.re), hn::IfThenElse(chosen, hn::Neg(x.im), y.im)}, m, lower + n * j);
  }
}

// Scales row k of columns first to last by `inverse`, and clears the rows below it with column k of a.
HWY_INLINE void eliminate(double* m, const double* a, Size n, Size first, Size last, Size k, const Complex& inverse) {
  for (Size j = first; j < last; ++j) {
    const Complex factor = times(load(m, k + n * j), inverse);
    store(factor, m, k + n * j);
    for (Size i = k + 1; i < n; ++i) store(sub_product(load(m, i + n * j), load(a, i + n * k), factor), m, i + n * j);
  }
}

// One vector's lanes of a solve. Returns det a / |det a|.
HWY_INLINE Complex solve_lanes(double* a, double* b, Size n, Size cols) {
  Complex turn{constant(1), constant(0)};
  for (Size k = 0; k < n; ++k) {
    for (Size i = k + 1; i < n; ++i) {
      const auto larger = hn::Gt(norm(load(a, i + n * k)), norm(load(a, k + n * k)));
      if (hn::AllFalse(widest, larger)) continue;
      exchange(larger, a, n, k, n, k, i);
      exchange(larger, b, n, 0, cols, k, i);
    }
    const Complex pivot = load(a, k + n * k);
    const Real reciprocal = hn::Div(constant(1), norm(pivot));
    turn = times(turn, scaled(pivot, hn::Sqrt(reciprocal)));
    eliminate(a, a, n, k + 1, n, k, scaled(conj(pivot), reciprocal));
    eliminate(b, a, n, 0, cols, k, scaled(conj(pivot), reciprocal));
  }
  for (Size k = n - 1; k > 0; --k) {
    for (Size j = 0; j < cols; ++j) {
      const Complex known = load(b, k + n * j);
      for (Size i = 0; i < k; ++i) store(sub_product(load(b, i + n * j), load(a, i + n * k), known), b, i + n * j);
    }
  }
  return turn;
}

inline void batch_solve(double* a, double* b, Size n, Size cols, double* phase) {
  for (Size lane = 0; lane < lane_count; lane += vector_width) {
    store(solve_lanes(a + lane, b + lane, n, cols), phase + lane, 0);
  }
}

// Householder reduction of the lower triangle of h. Entry k of `bands` gets diagonal k and |subdiagonal k|².
HWY_INLINE void tridiagonalise(double* h, Size n, double* bands, double* w) {
  // Floors that keep the reflector of a zero column finite. Its beta is then zero, so it changes nothing.
  constexpr double least_square = 1e-280;
  constexpr double zero_column = 1e-200;
  const Real tiny = constant(least_square);
  for (Size k = 0; k < n; ++k) {
    double* v = h + k * n * entry_size;
    Real length2 = constant(0);
    for (Size i = k + 1; i < n; ++i) length2 = hn::Add(length2, norm(load(v, i)));
    store({load(v, k).re, length2}, bands, k);
    if (k + 2 >= n) continue;

    Complex head = load(v, k + 1);
    head.re = hn::IfThenElse(hn::Lt(norm(head), tiny), hn::Sqrt(tiny), head.re);
    const Real size = hn::Sqrt(norm(head));
    const Real length = hn::Sqrt(length2);
    store(scaled(head, hn::Div(hn::Add(size, length), size)), v, k + 1);
    const Real beta = hn::IfThenZeroElse(hn::Lt(length2, constant(zero_column)),
                                         hn::Div(constant(1), hn::MulAdd(size, length, hn::Add(length2, tiny))));

    for (Size i = k + 1; i < n; ++i) store(zero(), w, i);
    for (Size j = k + 1; j < n; ++j) {
      const Complex vj = load(v, j);
      Complex sum = scaled(vj, load(h, j + n * j).re);
      for (Size i = j + 1; i < n; ++i) {
        const Complex entry = load(h, i + n * j);
        store(add_product(load(w, i), entry, vj), w, i);
        sum = add_product(sum, conj(entry), load(v, i));
      }
      const Complex above = load(w, j);
      store(scaled({hn::Add(sum.re, above.re), hn::Add(sum.im, above.im)}, beta), w, j);
    }
    Complex overlap = zero();
    for (Size i = k + 1; i < n; ++i) overlap = add_product(overlap, conj(load(v, i)), load(w, i));
    const Complex shift{hn::Mul(overlap.re, hn::Mul(beta, constant(0.5))), constant(0)};
    for (Size i = k + 1; i < n; ++i) store(sub_product(load(w, i), shift, load(v, i)), w, i);
    for (Size j = k + 1; j < n; ++j) {
      const Complex vj = conj(load(v, j));
      const Complex wj = conj(load(w, j));
      for (Size i = j; i < n; ++i) {
        store(sub_product(sub_product(load(h, i + n * j), load(v, i), wj), load(w, i), vj), h, i + n * j);
      }
    }
  }
}

// Bisects for the least x at which x I - T is positive definite. All lanes advance together, which hides the latency
// of the divisions.
HWY_INLINE void bisect_largest(double* values, const double* bands, Size n) {
  constexpr Size vector_count = lane_count / vector_width;
  Real high[vector_count];
  Real step[vector_count];
  for (Size v = 0; v < vector_count; ++v) {
    Real diagonal = load(bands + v * vector_width, 0).re;
    Real coupling = constant(0);
    Real poison = constant(0);  // Max drops NaNs; this carries them to the result.
    for (Size k = 0; k < n; ++k) {
      const Complex band = load(bands + v * vector_width, k);
      diagonal = hn::Max(diagonal, band.re);
      coupling = hn::Max(coupling, band.im);
      poison = hn::MulAdd(hn::Add(band.re, band.im), constant(0), poison);
    }
    step[v] = hn::Sqrt(coupling);
    high[v] = hn::Add(hn::MulAdd(constant(2), step[v], diagonal), poison);
  }
  for (int halving = 0; halving < 32; ++halving) {
    for (Size v = 0; v < vector_count; ++v) {
      const Real x = hn::Sub(high[v], step[v]);
      Real pivot = hn::Sub(x, load(bands + v * vector_width, 0).re);
      auto definite = hn::Gt(pivot, constant(0));
      for (Size k = 1; k < n; ++k) {
        const Real shifted = hn::Sub(x, load(bands + v * vector_width, k).re);
        pivot = hn::Sub(shifted, hn::Div(load(bands + v * vector_width, k - 1).im, pivot));
        definite = hn::And(definite, hn::Gt(pivot, constant(0)));
      }
      high[v] = hn::IfThenElse(definite, x, high[v]);
      step[v] = hn::Mul(step[v], constant(0.5));
    }
  }
  for (Size v = 0; v < vector_count; ++v) hn::StoreU(high[v], widest, values + v * vector_width);
}

inline void batch_largest_eigenvalue(double* values, const double* h, Size n, double* work) {
  if (n <= 2) {
    for (Size lane = 0; lane < lane_count; lane += vector_width) {
      Real value = load(h + lane, 0).re;
      if (n == 2) {
        const Real half = hn::Mul(constant(0.5), hn::Sub(load(h + lane, 3).re, value));
        value = hn::Add(hn::Add(value, half), hn::Sqrt(hn::MulAdd(half, half, norm(load(h + lane, 1)))));
      }
      hn::StoreU(value, widest, values + lane);
    }
    return;
  }
  double* bands = work + n * n * entry_size;
  std::copy_n(h, n * n * entry_size, work);
  for (Size lane = 0; lane < lane_count; lane += vector_width)
    tridiagonalise(work + lane, n, bands + lane, bands + n * entry_size);
  bisect_largest(values, bands, n);
}

}  // namespace dualis::linalg::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
