// Highway compiles this file once for each instruction set. Only its headers are used, and the choice between the sets
// is made here, so a program that links dualis::rt needs no Highway library.
#include "rt/control/kernel.hpp"

#include <array>
#include <string>
#include <utility>

#include "dualis/rt/error.hpp"

#ifndef HWY_TARGET_INCLUDE
#define HWY_COMPILE_ALL_ATTAINABLE
#define HWY_DISABLED_TARGETS (HWY_SSE4 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#define HWY_DISABLE_PCLMUL_AES
#define HWY_DISABLE_F16C
#define HWY_TARGET_INCLUDE "rt/control/kernel.cpp"
#endif
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dualis::rt::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

template <std::size_t most>
using Tag = hn::CappedTag<double, most>;

template <std::size_t most>
constexpr std::size_t lanes_of = hn::MaxLanes(Tag<most>());

// A pass keeps one and a half vectors in registers for each column. AVX-512 and NEON have 32, and the others 16.
constexpr std::size_t widest_pass = HWY_TARGET == HWY_AVX3 || HWY_TARGET == HWY_NEON ? 12 : 8;

// Up to this many states, the loops over them are unrolled.
constexpr std::size_t most_unrolled = 12;

// Computes ŵ from entry `i` on, in ever narrower vectors so that nothing is read beyond the caller's x.
template <std::size_t most>
HWY_INLINE void estimate(const Filter filter, const double* x, std::size_t states, std::size_t i) {
  constexpr std::size_t lanes = lanes_of<most>;
  const Tag<lanes> d;
  const auto grid = hn::Set(d, negligible);
  for (; i + lanes <= states; i += lanes) {
    const auto deviation = hn::Sub(hn::LoadU(d, x + i), hn::Load(d, filter.reference + i));
    const auto w = hn::Sub(hn::Add(hn::Sub(deviation, hn::Load(d, filter.even_sums + i)), grid), grid);
    hn::Store(hn::Sub(w, hn::Load(d, filter.estimate + i)), d, filter.change + i);
    hn::Store(w, d, filter.estimate + i);
  }
  if constexpr (lanes > 1) estimate<lanes / 2>(filter, x, states, i);
}

// `known` is the number of states, or 0 where that is known only at run time. There are at least `lanes` inputs.
template <std::size_t known, std::size_t lanes>
bool respond(const Filter& filter, const double* x, double* u) noexcept {
  const std::size_t states = known != 0 ? known : filter.states;
  const std::size_t inputs = filter.inputs;
  const double* const sums = filter.even_sums;
  const double* const w = filter.estimate;
  estimate<8>(filter, x, states, 0);

  const Tag<lanes> d;
  bool within = true;
  // From the last vector of inputs to the first, which may overlap the one after it.
  for (std::size_t i = inputs - lanes;; i -= HWY_MIN(i, lanes)) {
    hn::Vec<Tag<lanes>> halves[2] = {hn::LoadU(d, filter.bias + i), hn::LoadU(d, sums + states + i)};
    const double* column = filter.first_tap + i;
    for (std::size_t j = 0; j < states; ++j, column += inputs) {
      halves[j % 2] = hn::MulAdd(hn::LoadU(d, column), hn::Set(d, w[j]), halves[j % 2]);
    }
    const auto sum = hn::Add(halves[0], halves[1]);
    within &= hn::AllTrue(
        d, hn::And(hn::Ge(sum, hn::LoadU(d, filter.lower + i)), hn::Le(sum, hn::LoadU(d, filter.upper + i))));
    hn::StoreU(sum, d, u + i);
    if (HWY_LIKELY(i == 0)) return within;
  }
}

// sum + Σ columns[j] weights[j], in two chains where one would be long.
template <std::size_t count, class D, class V>
HWY_INLINE V dot(D d, const double* columns, const V* weights, V sum) {
  if constexpr (count > 6) {
    return hn::Add(dot<count / 2>(d, columns, weights, sum),
                   dot<count / 2>(d, columns + count / 2 * hn::MaxLanes(d), weights + count / 2, hn::Zero(d)));
  } else {
    for (std::size_t j = 0; j < count; ++j)
      sum = hn::MulAdd(hn::Load(d, columns + j * hn::MaxLanes(d)), weights[j], sum);
    return sum;
  }
}

// One pass over `width` columns. The first pass also moves the sums one step on.
template <std::size_t width>
HWY_INLINE void add_columns(const Filter& filter, std::size_t column) {
  constexpr std::size_t lanes = lanes_of<8>;
  const Tag<lanes> d;
  hn::Vec<Tag<lanes>> w[width], change[width / 2];
  for (std::size_t j = 0; j < width; ++j) w[j] = hn::Set(d, filter.estimate[column + j]);
  for (std::size_t j = 0; j < width / 2; ++j) change[j] = hn::Set(d, filter.change[column + 2 * j + filter.turn]);

  const std::size_t length = filter.length;
  const std::size_t paired = filter.paired;
  double* const even = filter.even_sums;
  double* const odd = filter.odd_sums;
  const double* const into_even = column == 0 ? odd : even;
  const double* const into_odd = column == 0 ? even + filter.states + filter.inputs : odd;
  const double* tap = filter.taps[filter.turn] + column / 2 * 3 * length;
  std::size_t i = 0;
  for (; i < paired; i += lanes, tap += width / 2 * 3 * lanes) {
    const auto both = dot<width>(d, tap, w, hn::Zero(d));
    const auto first = dot<width / 2>(d, tap + width * lanes, change, hn::Load(d, into_even + i));
    hn::Store(hn::Add(hn::LoadU(d, into_odd + i), both), d, odd + i);
    hn::Store(hn::Add(first, both), d, even + i);
  }
  for (; i < length; i += lanes, tap += width / 2 * 3 * lanes) {
    hn::Store(dot<width>(d, tap, w, column == 0 ? hn::Zero(d) : hn::Load(d, even + i)), d, even + i);
  }
}

template <std::size_t width, bool several_passes>
void advance(Filter& filter) noexcept {
  add_columns<width>(filter, 0);
  for (std::size_t pass = 1; several_passes && pass < filter.passes; ++pass) add_columns<width>(filter, pass * width);
  filter.turn ^= 1;
}

template <std::size_t... known>
auto choose_respond(std::size_t states, std::size_t inputs, std::index_sequence<known...> /*sizes*/) {
  static constexpr decltype(Kernel::respond) table[][3] = {
      {&respond<known, 1>, &respond<known, lanes_of<2>>, &respond<known, lanes_of<4>>}...};
  return table[states <= most_unrolled ? states : 0][HWY_MIN(inputs / 2, 2)];
}

// Several passes are each more than half as wide as the widest.
template <std::size_t... half>
auto choose_advance(std::size_t width, std::size_t passes, std::index_sequence<half...> /*widths*/) {
  static constexpr decltype(Kernel::advance) table[][2] = {
      {&advance<2 * half + 2, false>, &advance<2 * half + 2, (2 * half + 2 > widest_pass / 2)>}...};
  return table[width / 2 - 1][passes > 1 ? 1 : 0];
}

Kernel kernel_for(std::size_t states, std::size_t inputs) {
  const std::size_t passes = hwy::DivCeil(states, widest_pass);
  const std::size_t width = hwy::RoundUpTo(hwy::DivCeil(states, passes), 2);
  return {choose_respond(states, inputs, std::make_index_sequence<most_unrolled + 1>()),
          choose_advance(width, passes, std::make_index_sequence<widest_pass / 2>()), lanes_of<8>, width};
}

}  // namespace
}  // namespace dualis::rt::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dualis::rt {
namespace {

// The instruction sets that were compiled and that this processor has, fastest first.
struct Targets {
  std::array<Simd, 4> simd{};
  std::array<Kernel (*)(std::size_t, std::size_t), 4> kernel{};
  std::size_t count = 0;

  void add(Simd set, Kernel (*kernel_for)(std::size_t, std::size_t)) noexcept {
    if (kernel_for == nullptr) return;
    simd[count] = set;
    kernel[count++] = kernel_for;
  }
};

Targets detect() noexcept {
  Targets found;
#if HWY_ARCH_X86
  __builtin_cpu_init();
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi") &&
                    __builtin_cpu_supports("bmi2");
  if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw")) {
    found.add(Simd::avx512, HWY_CHOOSE_AVX3(kernel_for));
  }
  if (avx2) found.add(Simd::avx2, HWY_CHOOSE_AVX2(kernel_for));
  if (__builtin_cpu_supports("ssse3")) found.add(Simd::ssse3, HWY_CHOOSE_SSSE3(kernel_for));
#elif HWY_ARCH_ARM_A64
  found.add(Simd::neon, HWY_CHOOSE_NEON(kernel_for));
#endif
  found.add(Simd::portable, HWY_CHOOSE_FALLBACK(kernel_for));
  return found;
}

const Targets& targets() noexcept {
  static const Targets found = detect();
  return found;
}

}  // namespace

std::span<const Simd> supported_simd() noexcept { return {targets().simd.data(), targets().count}; }

std::string_view name(Simd simd) noexcept {
  constexpr std::array<std::string_view, 5> names{"portable", "ssse3", "avx2", "avx512", "neon"};
  return names[static_cast<std::size_t>(simd)];
}

Kernel choose_kernel(Simd simd, std::size_t states, std::size_t inputs) {
  for (std::size_t i = 0; i < targets().count; ++i) {
    if (targets().simd[i] == simd) return targets().kernel[i](states, inputs);
  }
  throw InputError("this processor cannot run the " + std::string(name(simd)) + " kernel");
}

}  // namespace dualis::rt
#endif
