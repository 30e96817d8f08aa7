// Highway compiles this file once for each instruction set. Only its headers are used, and the choice between the sets
// is made here, so a program that links dualis::rt needs no Highway library.
#include "rt/control/kernel.hpp"

#include <array>
#include <bit>
#include <string>
#include <utility>

#include "dualis/support/error.hpp"

#ifndef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rt/control/kernel.cpp"
#define DUALIS_X86_TARGETS (HWY_SSSE3 | HWY_AVX2 | HWY_AVX3)
#include "rt/control/simd_targets.hpp"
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

// Pairs of taps that fit in a first-level cache of 32 KiB, at three numbers each.
constexpr std::size_t cached_taps = 1365;

// Up to these sizes, `respond` is compiled for each.
constexpr std::size_t unrolled_states = 12;
constexpr std::size_t unrolled_inputs = 4;

// Computes ŵ from entry `i` on, in ever narrower vectors so that nothing is read beyond the caller's x.
template <std::size_t most>
HWY_INLINE void estimate(double* front, std::size_t pitch, const double* x, std::size_t states, std::size_t i) {
  constexpr std::size_t lanes = lanes_of<most>;
  const Tag<lanes> d;
  const auto grid = hn::Set(d, negligible);  // Adding it and taking it away rounds off all that is far smaller.
  for (; i + lanes <= states; i += lanes) {
    double* const at = front + i;
    const auto deviation = hn::Sub(hn::LoadU(d, x + i), hn::Load(d, at + Front::reference * pitch));
    const auto w = hn::Sub(hn::Sub(hn::Add(deviation, grid), hn::Load(d, at + Front::even_sums * pitch)), grid);
    hn::Store(hn::Sub(w, hn::Load(d, at + Front::estimate * pitch)), d, at + Front::change * pitch);
    hn::Store(w, d, at + Front::estimate * pitch);
  }
  if constexpr (lanes > 1) estimate<lanes / 2>(front, pitch, x, states, i);
}

// A size of 0 is known only at run time, and is then above the most that are unrolled.
template <std::size_t known_states, std::size_t known_inputs>
Step respond(const Filter& filter, const double* x, double* u) noexcept {
  const std::size_t states = known_states != 0 ? known_states : filter.states;
  const std::size_t pitch = known_states != 0 ? narrow_pitch : filter.pitch;
  const std::size_t inputs = known_inputs != 0 ? known_inputs : filter.inputs;
  double* const outputs = filter.outputs;
  double* const front = filter.front;
  estimate<8>(front, pitch, x, states, 0);

  constexpr std::size_t lanes = lanes_of<std::bit_floor(known_inputs != 0 ? known_inputs : unrolled_inputs)>;
  const Tag<lanes> d;
  const double* const w = front + Front::estimate * pitch;
  const double* const sums = front + Front::even_sums * pitch + states;
  bool within = true;
  // From the last vector of inputs to the first, which may overlap the one after it.
  for (std::size_t i = inputs - lanes;; i -= HWY_MIN(i, lanes)) {
    hn::Vec<Tag<lanes>> halves[2] = {hn::LoadU(d, outputs + Outputs::bias * inputs + i), hn::LoadU(d, sums + i)};
    const double* column = outputs + Outputs::first_tap * inputs + i;
    for (std::size_t j = 0; j < states; ++j, column += inputs) {
      halves[j % 2] = hn::MulAdd(hn::LoadU(d, column), hn::Set(d, w[j]), halves[j % 2]);
    }
    const auto sum = hn::Add(halves[0], halves[1]);
    within &= hn::AllTrue(d, hn::And(hn::Ge(sum, hn::LoadU(d, outputs + Outputs::lower * inputs + i)),
                                     hn::Le(sum, hn::LoadU(d, outputs + Outputs::upper * inputs + i))));
    hn::StoreU(sum, d, u + i);
    hn::StoreU(sum, d, outputs + Outputs::command * inputs + i);
    if (HWY_LIKELY(i == 0)) break;
  }
  return HWY_LIKELY(within) ? Step::ok : filter.limit(filter.owner, x, u);
}

// Two neighbouring entries in alternate lanes, and the same with the lanes exchanged.
template <class D, class V>
HWY_INLINE void load_alternating(D d, const double* two, V* vectors) {
#if HWY_TARGET == HWY_SCALAR
  vectors[0] = hn::Set(d, two[0]);
  vectors[1] = hn::Set(d, two[1]);
#else
  vectors[0] = hn::LoadDup128(d, two);
  vectors[1] = hn::Reverse2(d, vectors[0]);
#endif
}

// sum + Σ columns[j] weights[j], over every `stride`th j from `first` up to `count`.
template <class D, class V>
HWY_INLINE V chain(D d, V sum, const double* columns, const V* weights, std::size_t first, std::size_t stride,
                   std::size_t count) {
  for (std::size_t j = first; j < count; j += stride) {
    sum = hn::MulAdd(hn::Load(d, columns + j * hn::MaxLanes(d)), weights[j], sum);
  }
  return sum;
}

// Σ columns[j] weights[j] over an even number of columns, in two chains that run side by side.
template <std::size_t count, class D, class V>
HWY_INLINE V dot(D d, const double* columns, const V* weights) {
  const V left = hn::Mul(hn::Load(d, columns), weights[0]);
  const V right = hn::Mul(hn::Load(d, columns + hn::MaxLanes(d)), weights[1]);
  return hn::Add(chain(d, left, columns, weights, 2, 2, count), chain(d, right, columns, weights, 3, 2, count));
}

// One pass over `width` columns. The first pass also moves the sums one step on.
template <std::size_t width>
HWY_INLINE void add_columns(const Filter& filter, std::size_t pitch, std::size_t column) {
  constexpr std::size_t lanes = lanes_of<8>;
  const Tag<lanes> d;
  hn::Vec<Tag<lanes>> w[width], change[width / 2];
  for (std::size_t j = 0; j < width; j += 2) {
    load_alternating(d, filter.front + Front::estimate * pitch + column + j, w + j);
    change[j / 2] = hn::Set(d, filter.front[Front::change * pitch + column + j + filter.turn]);
  }

  const std::size_t length = filter.length;
  const std::size_t paired = filter.paired;
  double* const even = filter.front + Front::even_sums * pitch;
  double* const odd = filter.odd_sums;
  const double* const into_even = column == 0 ? odd : even;
  const double* const into_odd = column == 0 ? even + filter.states + filter.inputs : odd;
  const double* tap = filter.taps[filter.turn] + column / 2 * 3 * length;
  std::size_t i = 0;
  for (; i < paired; i += lanes, tap += width / 2 * 3 * lanes) {
    const auto both = dot<width>(d, tap, w);
    const auto first = chain(d, hn::Load(d, into_even + i), tap + width * lanes, change, 0, 1, width / 2);
    hn::Store(hn::Add(hn::LoadU(d, into_odd + i), both), d, odd + i);
    hn::Store(hn::Add(first, both), d, even + i);
  }
  for (; i < length; i += lanes, tap += width / 2 * 3 * lanes) {
    const auto alone = dot<width>(d, tap, w);
    hn::Store(column == 0 ? alone : hn::Add(alone, hn::Load(d, even + i)), d, even + i);
  }
}

// Reads each cache line. GCC drops a function that holds nothing but prefetch hints.
HWY_INLINE void prefetch(const void* start, std::size_t bytes) {
  const auto* const first = static_cast<const volatile char*>(start);
  [[maybe_unused]] char read = first[bytes - 1];
  for (std::size_t i = 0; i < bytes; i += 64) read = first[i];
}

// A long pass evicts what `respond` reads. Fetching it back keeps the time to the command the same for any length.
// It must be inlined: GCC jumps to a function of its own without clearing the vectors' upper halves, and some
// processors then stall on the caller's next SSE instruction.
HWY_INLINE void prefetch_for_respond(const Filter& filter) {
  prefetch(filter.front, (Front::even_sums * filter.pitch + filter.states + filter.inputs) * sizeof(double));
  prefetch(filter.outputs, (Outputs::first_tap + filter.states) * filter.inputs * sizeof(double));
  prefetch(filter.owner, filter.owner_bytes);
}

template <std::size_t width, bool several_passes>
void advance(Filter& filter) noexcept {
  const std::size_t pitch = several_passes ? filter.pitch : narrow_pitch;
  const std::size_t turn = filter.turn;
  const std::size_t length = filter.length;
  add_columns<width>(filter, pitch, 0);
  for (std::size_t pass = 1; several_passes && pass < filter.passes; ++pass) {
    add_columns<width>(filter, pitch, pass * width);
  }
  filter.turn = turn ^ 1;
  if (HWY_UNLIKELY(several_passes ? filter.passes * width * length > cached_taps : length > cached_taps / width)) {
    prefetch_for_respond(filter);
  }
}

// In two chains that run side by side, and from the far end, since the first values have only just been stored.
double weigh(const double* weights, const double* values, std::size_t count) noexcept {
  constexpr std::size_t lanes = lanes_of<8>;
  const Tag<lanes> d;
  const auto term = [&](std::size_t i, auto sum)
                        HWY_ATTR { return hn::MulAdd(hn::Load(d, weights + i), hn::LoadU(d, values + i), sum); };
  auto left = hn::Zero(d);
  auto right = hn::Zero(d);
  for (; count >= 2 * lanes; count -= 2 * lanes) {
    left = term(count - lanes, left);
    right = term(count - 2 * lanes, right);
  }
  if (count > 0) left = term(0, left);
  return hn::GetLane(hn::SumOfLanes(d, hn::Add(left, right)));
}

template <std::size_t... known>
auto choose_respond(std::size_t states, std::size_t inputs, std::index_sequence<known...> /*sizes*/) {
  static constexpr decltype(Kernel::respond) table[][unrolled_inputs + 1] = {
      {&respond<known, 0>, &respond<known, 1>, &respond<known, 2>, &respond<known, 3>, &respond<known, 4>}...};
  return table[states <= unrolled_states ? states : 0][inputs <= unrolled_inputs ? inputs : 0];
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
  return {choose_respond(states, inputs, std::make_index_sequence<unrolled_states + 1>()),
          choose_advance(width, passes, std::make_index_sequence<widest_pass / 2>()), &weigh, lanes_of<8>, width};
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
