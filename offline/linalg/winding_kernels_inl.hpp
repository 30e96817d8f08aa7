// Kernels that follow the winding of det N along a path of matrices N = I - X, with one path to a SIMD lane.
// kernels.cpp includes this once for each instruction set, so it has no include guard.
//
// A point of a path is a batch of entries: X, then N⁻¹, then a multiple of det N, then ‖X‖ and a bound on the largest
// singular value of N⁻¹ as one entry's two parts, and then room to work. The norms are Frobenius's.

HWY_BEFORE_NAMESPACE();
namespace dualis::linalg::kernel::HWY_NAMESPACE {

// The tests of a chord need 1. The rest is for the rounding of N and its inverse.
inline constexpr double nearly_one = 0.99;

HWY_INLINE LaneSet lanes_of(hn::Mask<Tag<8>> chosen, Size first) {
  std::uint8_t bits[8] = {};
  hn::StoreMaskBits(widest, chosen, bits);
  return LaneSet{bits[0]} << first;
}

HWY_INLINE bool any_in(LaneSet lanes, Size first) { return ((lanes >> first) & ((1U << vector_width) - 1)) != 0; }

// Turns the identity into N⁻¹, and returns a positive multiple of det N. Two rows need no pivot, and no root.
HWY_INLINE Complex invert_lanes(double* N, double* inverse, Size n) {
  if (n != 2) return solve_lanes(N, inverse, n, n);
  const Complex determinant = sub_product(times(load(N, 0), load(N, 3)), load(N, 1), load(N, 2));
  const Complex factor = scaled(conj(determinant), hn::Div(constant(1), norm(determinant)));
  store(times(factor, load(N, 3)), inverse, 0);
  store(sub_product(zero(), factor, load(N, 1)), inverse, 1);
  store(sub_product(zero(), factor, load(N, 2)), inverse, 2);
  store(times(factor, load(N, 0)), inverse, 3);
  return determinant;
}

HWY_INLINE void path_point_of_size(double* point, const double* x, Size n, LaneSet lanes) {
  const Size count = n * n;
  for (Size lane = 0; lane < lane_count; lane += vector_width) {
    if (!any_in(lanes, lane)) continue;
    double* own = point + lane;
    double* inverse = own + count * entry_size;
    double* N = own + (2 * count + 2) * entry_size;
    Real size = constant(0);
    for (Size j = 0; j < n; ++j) {
      for (Size i = 0; i < n; ++i) {
        const double* real = x + lane + lane_count * (i + 2 * n * j);
        const Complex entry{hn::LoadU(widest, real), hn::LoadU(widest, real + lane_count * n)};
        const Real identity = constant(i == j ? 1 : 0);
        size = hn::Add(size, norm(entry));
        store(entry, own, i + n * j);
        store({hn::Sub(identity, entry.re), hn::Neg(entry.im)}, N, i + n * j);
        store({identity, constant(0)}, inverse, i + n * j);
      }
    }
    store(invert_lanes(N, inverse, n), own, 2 * count);

    Real whole = constant(0);
    Real beyond_identity = constant(0);
    for (Size k = 0; k < count; ++k) {
      const Complex entry = load(inverse, k);
      whole = hn::Add(whole, norm(entry));
      const Real identity = constant(k % (n + 1) == 0 ? 1 : 0);
      beyond_identity = hn::Add(beyond_identity, norm({hn::Sub(entry.re, identity), entry.im}));
    }
    // Written so that an inverse that is not finite leaves a bound that is not.
    const Real near = hn::Add(constant(1), hn::Sqrt(beyond_identity));
    const Real far = hn::Sqrt(whole);
    store({hn::Sqrt(size), hn::IfThenElse(hn::Lt(near, far), near, far)}, own, 2 * count + 1);
  }
}

// ‖N⁻¹ (to - from)‖², for the N of one end.
HWY_INLINE Real squared_move(const double* end, const double* from, const double* to, Size n) {
  Real total = constant(0);
  for (Size j = 0; j < n; ++j) {
    for (Size i = 0; i < n; ++i) {
      Complex sum = zero();
      for (Size k = 0; k < n; ++k) {
        const Complex start = load(from, k + n * j);
        const Complex finish = load(to, k + n * j);
        sum = add_product(sum, load(end, n * n + i + n * k),
                          {hn::Sub(finish.re, start.re), hn::Sub(finish.im, start.im)});
      }
      total = hn::Add(total, norm(sum));
    }
  }
  return total;
}

// For ‖Y‖ < 1, the phase of det(I + Y) is at most (π / 2) √n ‖Y‖. That is applied in two ways: to Y = -X on the whole
// chord, and failing that, from each end to the middle, with Y = N⁻¹ times the change in N.
HWY_INLINE Winding wind_of_size(const Chord& chord, Size n, LaneSet lanes) {
  const Size phase = 2 * n * n;
  const double most_move = nearly_one / std::sqrt(static_cast<double>(n));
  Winding found{};
  for (Size lane = 0; lane < lane_count; lane += vector_width) {
    if (!any_in(lanes, lane)) continue;
    const double* from = chord.from + lane;
    const double* to = chord.to + lane;
    const Real room = hn::Mul(constant(chord.bend), hn::LoadU(widest, chord.bend_factors + lane));
    const Real from_size = load(from, phase + 1).re;
    const Real to_size = load(to, phase + 1).re;
    const auto small = hn::And(hn::Lt(hn::Add(hn::Max(from_size, to_size), room), constant(nearly_one)),
                               hn::Lt(hn::Add(from_size, to_size), constant(2 * most_move)));
    LaneSet proved = lanes_of(small, lane);
    if (any_in(lanes & ~proved, lane)) {
      LaneSet steady = all_lanes;
      for (const double* end : {from, to}) {
        const Real left = hn::NegMulAdd(load(end, phase + 1).im, room, constant(nearly_one));
        const Real allowed = hn::Min(left, constant(most_move));
        const Real half_move = hn::Mul(constant(0.25), squared_move(end, from, to, n));
        steady &= lanes_of(hn::And(hn::Gt(left, constant(0)), hn::Lt(half_move, hn::Mul(allowed, allowed))), lane);
      }
      proved |= steady;
    }
    found.proved |= proved & lanes;

    // With a turn of less than π, the negative real axis is crossed when the sense of the turn matches the side left.
    const Complex start = load(from, phase);
    const Complex finish = load(to, phase);
    const Real sense = times(conj(start), finish).im;
    const LaneSet starts_below = lanes_of(hn::Lt(start.im, constant(0)), lane);
    const LaneSet ends_below = lanes_of(hn::Lt(finish.im, constant(0)), lane);
    found.forwards |= found.proved & ~starts_below & ends_below & lanes_of(hn::Gt(sense, constant(0)), lane);
    found.backwards |= found.proved & starts_below & ~ends_below & lanes_of(hn::Lt(sense, constant(0)), lane);
  }
  return found;
}

// The small sizes are spelt out, so that their loops unroll.
inline void path_point(double* point, const double* x, Size n, LaneSet lanes) {
  if (n == 1) return path_point_of_size(point, x, 1, lanes);
  if (n == 2) return path_point_of_size(point, x, 2, lanes);
  if (n == 3) return path_point_of_size(point, x, 3, lanes);
  path_point_of_size(point, x, n, lanes);
}

inline Winding wind(const Chord& chord, Size n, LaneSet lanes) {
  if (n == 1) return wind_of_size(chord, 1, lanes);
  if (n == 2) return wind_of_size(chord, 2, lanes);
  if (n == 3) return wind_of_size(chord, 3, lanes);
  return wind_of_size(chord, n, lanes);
}

}  // namespace dualis::linalg::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
