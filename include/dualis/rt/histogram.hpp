#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace dualis::rt {

/// Quantiles of a duration, in nanoseconds. Each is rounded up by less than 1/64; all are zero if `count` is.
struct Latency {
  std::int64_t count = 0;  ///< Durations recorded.
  std::int64_t p50 = 0;    ///< The median.
  std::int64_t p99 = 0;    ///< The 99th percentile.
  std::int64_t p999 = 0;   ///< The 99.9th percentile.
  std::int64_t max = 0;    ///< The longest, exactly.
};

/// A histogram of durations, of fixed size. One thread records, and any other may read meanwhile.
class Histogram {
 public:
  /// Wait-free. A negative duration counts as zero.
  void record(std::chrono::nanoseconds duration) noexcept;

  /// The quantiles so far.
  [[nodiscard]] Latency summary() const noexcept;

  /// Durations from `shortest` to `longest` nanoseconds, and how many were recorded.
  struct Bucket {
    std::int64_t shortest;
    std::int64_t longest;
    std::int64_t count;
  };
  /// The buckets that hold any, in order. This allocates.
  [[nodiscard]] std::vector<Bucket> filled() const;

 private:
  // 64 buckets for each doubling, up to 2⁴¹ ns. The last bucket takes all that is longer.
  static constexpr std::size_t buckets = std::size_t{36} * 64;

  std::array<std::atomic<std::int64_t>, buckets> counts_{};
  std::atomic<std::int64_t> max_{0};
};

}  // namespace dualis::rt
