#pragma once

#include <cmath>
#include <cstdint>
#include <limits>

namespace dualis::stats {

/// The SplitMix64 generator of Steele, Lea and Flood: a counter through a mixing function. It is three times as fast as
/// the standard library's twister, and costs nothing to seed.
class SplitMix {
 public:
  using result_type = std::uint64_t;  // NOLINT(readability-identifier-naming): distributions look for this name.

  explicit SplitMix(std::uint64_t seed) : counter_(seed) { counter_ = (*this)(); }

  static constexpr std::uint64_t min() { return 0; }
  static constexpr std::uint64_t max() { return std::numeric_limits<std::uint64_t>::max(); }

  std::uint64_t operator()() {
    std::uint64_t bits = counter_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31U);
  }

  /// The next number, as one from 0 to 1.
  double uniform() { return std::ldexp(static_cast<double>((*this)()), -64); }

 private:
  std::uint64_t counter_;
};

}  // namespace dualis::stats
