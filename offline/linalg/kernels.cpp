#include "offline/linalg/kernels.hpp"

#include <algorithm>

// The older x86 sets gain nothing over the portable code, and SVE's vectors cannot be members of a struct.
#undef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SSE4 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "offline/linalg/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// After foreach_target.h, since it too is compiled for each instruction set.
#include <hwy/contrib/math/math-inl.h>

#include "offline/linalg/real_kernels_inl.hpp"
// After the real kernels, whose tags it uses.
#include "offline/linalg/batch_kernels_inl.hpp"

namespace dualis::linalg::kernel::HWY_NAMESPACE {
void fill(Table* table) {
  *table = {product, combine, dots, batch_delays, batch_product, batch_gram, batch_solve, batch_largest_eigenvalue};
}
}  // namespace dualis::linalg::kernel::HWY_NAMESPACE

#if HWY_ONCE
namespace dualis::linalg::kernel {

HWY_EXPORT(fill);

const Table& table() {
  static const Table chosen = [] {
    Table filled{};
    HWY_DYNAMIC_DISPATCH(fill)(&filled);
    return filled;
  }();
  return chosen;
}

}  // namespace dualis::linalg::kernel
#endif
