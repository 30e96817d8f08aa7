// Kernels on real matrices. kernels.cpp includes this once for each instruction set, so it has no include guard.

HWY_BEFORE_NAMESPACE();
namespace dualis::linalg::kernel::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <std::size_t Cap>
using Tag = hn::CappedTag<double, Cap>;
inline constexpr Size vector_width = static_cast<Size>(hn::MaxLanes(Tag<8>()));

template <Size Count>
HWY_INLINE auto tag() {
  return Tag<static_cast<std::size_t>(Count)>();
}

// A block of C, High vectors by Wide columns, held in registers. The last vector starts `last` rows down, and may
// overlap the one before it.
template <Size Count, Size High, Size Wide>
HWY_INLINE void product_block(const Product& p, Size row, Size last, Size col) {
  const auto d = tag<Count>();
  const auto down = [last](Size i) { return i + 1 == High ? last : i * Count; };
  double* c = p.c + row + col * p.c_stride;
  hn::Vec<decltype(d)> sum[Wide][High];
  for (Size j = 0; j < Wide; ++j) {
    for (Size i = 0; i < High; ++i) sum[j][i] = p.accumulate ? hn::LoadU(d, c + down(i) + j * p.c_stride) : hn::Zero(d);
  }
  const double* a = p.a + row;
  const double* b = p.b + col * p.b_col_stride;
  for (Size k = 0; k < p.inner; ++k, a += p.a_stride, b += p.b_row_stride) {
    for (Size j = 0; j < Wide; ++j) {
      const auto factor = hn::Set(d, b[j * p.b_col_stride]);
      for (Size i = 0; i < High; ++i) sum[j][i] = hn::MulAdd(hn::LoadU(d, a + down(i)), factor, sum[j][i]);
    }
  }
  for (Size j = 0; j < Wide; ++j) {
    for (Size i = 0; i < High; ++i) hn::StoreU(sum[j][i], d, c + down(i) + j * p.c_stride);
  }
}

// `rows` rows of C from `row` on, which take High vectors.
template <Size Count, Size High>
void product_rows(const Product& operands, Size row, Size rows) {
  const Product p = operands;  // Stores to C cannot alias a copy.
  Size col = 0;
  for (; col + 4 <= p.cols; col += 4) product_block<Count, High, 4>(p, row, rows - Count, col);
  for (; col + 2 <= p.cols; col += 2) product_block<Count, High, 2>(p, row, rows - Count, col);
  if (col < p.cols) product_block<Count, High, 1>(p, row, rows - Count, col);
}

// The same for any number that fits in High vectors, in as few and as narrow ones as will do.
template <Size Count, Size High>
HWY_INLINE void product_of_few(const Product& p, Size row, Size rows) {
  if constexpr (High > 1) {
    if (rows <= Count * (High - 1)) return product_of_few<Count, High - 1>(p, row, rows);
  } else if constexpr (Count > 1) {
    if (rows < Count) return product_of_few<Count / 2, 2>(p, row, rows);
  }
  product_rows<Count, High>(p, row, rows);
}

inline void product(const Product& p) {
  constexpr Size highest = vector_width == 8 ? 4 : 2;  // As many as leave registers for four columns.
  // Empty factors may have no storage to step through.
  if (p.inner == 0) {
    for (Size j = 0; j < p.cols && p.rows > 0 && !p.accumulate; ++j) std::fill_n(p.c + j * p.c_stride, p.rows, 0.0);
    return;
  }
  for (Size row = 0; row < p.rows; row += highest * vector_width) {
    product_of_few<vector_width, highest>(p, row, std::min(highest * vector_width, p.rows - row));
  }
}

template <Size Count, Size High>
HWY_INLINE void combine_rows(double* out, const double* columns, Size stride, Size rows, const int* chosen,
                             const double* weights, Size count, Size row) {
  const auto d = tag<Count>();
  for (; row + Count * High <= rows; row += Count * High) {
    hn::Vec<decltype(d)> sum[High];
    for (Size i = 0; i < High; ++i) sum[i] = hn::Zero(d);
    for (Size j = 0; j < count; ++j) {
      const double* column = columns + row + (chosen != nullptr ? chosen[j] : j) * stride;
      const auto weight = hn::Set(d, weights[j]);
      for (Size i = 0; i < High; ++i) sum[i] = hn::MulAdd(hn::LoadU(d, column + i * Count), weight, sum[i]);
    }
    for (Size i = 0; i < High; ++i) hn::StoreU(sum[i], d, out + row + i * Count);
  }
  if (row == rows) return;
  if constexpr (High > 1) {
    combine_rows<Count, High / 2>(out, columns, stride, rows, chosen, weights, count, row);
  } else if constexpr (Count > 1) {
    combine_rows<Count / 2, 1>(out, columns, stride, rows, chosen, weights, count, row);
  }
}

inline void combine(double* out, const double* columns, Size stride, Size rows, const int* chosen,
                    const double* weights, Size count) {
  combine_rows<vector_width, 8>(out, columns, stride, rows, chosen, weights, count, 0);
}

inline void dots(double* out, const double* columns, Size stride, Size rows, const double* x, Size count) {
  const auto d = tag<vector_width>();
  const Size whole = rows - rows % vector_width;
  for (Size j = 0; j < count; ++j, columns += stride) {
    auto sum = hn::Zero(d);
    for (Size i = 0; i < whole; i += vector_width)
      sum = hn::MulAdd(hn::LoadU(d, columns + i), hn::LoadU(d, x + i), sum);
    double total = hn::GetLane(hn::SumOfLanes(d, sum));
    for (Size i = whole; i < rows; ++i) total += columns[i] * x[i];
    out[j] = total;
  }
}

}  // namespace dualis::linalg::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
