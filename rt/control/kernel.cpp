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

// Computes ŵ from entry `i` on, in ever narrower vectors so that nothing is read beyond the caller's x.
template <std::size_t most>
HWY_INLINE void estimate(const Filter& filter, std::size_t states, const double* x, std::size_t i) {
  constexpr std::size_t lanes = lanes_of<most>;
  const Tag<lanes> d;
  for (; i + lanes <= states; i += lanes) {
    const auto deviation = hn::Sub(hn::LoadU(d, x + i), hn::LoadU(d, filter.reference + i));
    const auto w = hn::Sub(deviation, hn::LoadU(d, filter.sums + i));
    hn::StoreU(hn::IfThenZeroElse(hn::Lt(hn::Abs(w), hn::Set(d, negligible)), w), d, filter.estimate + i);
  }
  if constexpr (lanes > 1) estimate<lanes / 2>(filter, states, x, i);
}

// Computes u from entry `i` on, likewise.
template <std::size_t most>
HWY_INLINE bool command(const Filter& filter, std::size_t states, double* u, std::size_t i) {
  constexpr std::size_t lanes = lanes_of<most>;
  const Tag<lanes> d;
  const std::size_t inputs = filter.inputs;
  bool within = true;
  for (; i + lanes <= inputs; i += lanes) {
    auto sum = hn::Add(hn::LoadU(d, filter.bias + i), hn::LoadU(d, filter.sums + states + i));
    for (std::size_t j = 0; j < states; ++j) {
      sum = hn::MulAdd(hn::LoadU(d, filter.first_tap + j * inputs + i), hn::Set(d, filter.estimate[j]), sum);
    }
    within &= hn::AllTrue(
        d, hn::And(hn::Ge(sum, hn::LoadU(d, filter.lower + i)), hn::Le(sum, hn::LoadU(d, filter.upper + i))));
    hn::StoreU(sum, d, u + i);
  }
  if constexpr (lanes > 1) within &= command<lanes / 2>(filter, states, u, i);
  return within;
}

// `known` is the number of states, or 0 where that is known only at run time.
template <std::size_t known>
bool respond(const Filter& filter, const double* x, double* u) noexcept {
  const std::size_t states = known != 0 ? known : filter.states;
  estimate<4>(filter, states, x, 0);
  return command<4>(filter, states, u, 0);
}

template <std::size_t width>
void advance(const Filter& filter) noexcept {
  constexpr std::size_t lanes = lanes_of<8>;
  const Tag<lanes> d;
  const double* tap = filter.taps;
  double* const sums = filter.sums;
  const std::size_t length = filter.length;
  std::size_t shift = filter.states + filter.inputs;
  for (std::size_t pass = 0; pass < filter.passes; ++pass, shift = 0) {
    hn::Vec<Tag<lanes>> w[width];
    for (std::size_t j = 0; j < width; ++j) w[j] = hn::Set(d, filter.estimate[pass * width + j]);
    for (std::size_t i = 0; i < length; i += lanes, tap += width * lanes) {
      auto sum = hn::LoadU(d, sums + i + shift);
      for (std::size_t j = 0; j < width; ++j) sum = hn::MulAdd(hn::Load(d, tap + j * lanes), w[j], sum);
      hn::Store(sum, d, sums + i);
    }
  }
}

template <std::size_t... index>
Kernel kernel_among(std::size_t states, std::index_sequence<index...> /*widths*/) {
  static constexpr Kernel narrow[] = {{&respond<index + 1>, &advance<index + 1>, lanes_of<8>, index + 1}...};
  if (states <= widest_pass) return narrow[states - 1];
  const std::size_t passes = (states + widest_pass - 1) / widest_pass;
  Kernel wide = narrow[(states + passes - 1) / passes - 1];
  wide.respond = &respond<0>;
  return wide;
}

Kernel kernel_for(std::size_t states) { return kernel_among(states, std::make_index_sequence<widest_pass>()); }

}  // namespace
}  // namespace dualis::rt::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dualis::rt {
namespace {

// The instruction sets that were compiled and that this processor has, fastest first.
struct Targets {
  std::array<Simd, 4> simd{};
  std::array<Kernel (*)(std::size_t), 4> kernel{};
  std::size_t count = 0;

  void add(Simd set, Kernel (*kernel_for)(std::size_t)) noexcept {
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

Kernel choose_kernel(Simd simd, std::size_t states) {
  for (std::size_t i = 0; i < targets().count; ++i) {
    if (targets().simd[i] == simd) return targets().kernel[i](states);
  }
  throw InputError("this processor cannot run the " + std::string(name(simd)) + " kernel");
}

}  // namespace dualis::rt
#endif
