#include "offline/linalg/kernels.hpp"

#include <algorithm>
#include <cmath>

// As in dualis::rt, only Highway's headers are used: loading its library times the processor for several milliseconds.
// The older x86 sets gain nothing over the portable code, and SVE's vectors cannot be members of a struct.
#ifndef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "offline/linalg/kernels.cpp"
#define DUALIS_X86_TARGETS (HWY_AVX2 | HWY_AVX3)
#include "rt/control/simd_targets.hpp"
#endif
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// After foreach_target.h, since it too is compiled for each instruction set.
#include <hwy/contrib/math/math-inl.h>

#include "offline/linalg/real_kernels_inl.hpp"
// After the real kernels, whose tags it uses.
#include "offline/linalg/batch_kernels_inl.hpp"
// After the batch kernels, whose complex numbers it uses.
#include "offline/linalg/winding_kernels_inl.hpp"

namespace dualis::linalg::kernel::HWY_NAMESPACE {
void fill(Table* table) {
  *table = {product,    combine, dots, batch_delays, batch_product, batch_gram, batch_solve, batch_largest_eigenvalue,
            path_point, wind};
}
}  // namespace dualis::linalg::kernel::HWY_NAMESPACE

#if HWY_ONCE
namespace dualis::linalg::kernel {

Table table_for(rt::Simd simd) {
  void (*chosen)(Table*) = nullptr;
  if (simd == rt::Simd::avx512) chosen = HWY_CHOOSE_AVX3(fill);
  if (simd == rt::Simd::avx2) chosen = HWY_CHOOSE_AVX2(fill);
  if (simd == rt::Simd::neon) chosen = HWY_CHOOSE_NEON(fill);
  Table filled{};
  (chosen != nullptr ? chosen : HWY_CHOOSE_FALLBACK(fill))(&filled);
  return filled;
}

}  // namespace dualis::linalg::kernel
#endif
