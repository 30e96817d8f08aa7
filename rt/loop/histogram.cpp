#include "dualis/rt/histogram.hpp"

#include <algorithm>
#include <bit>

namespace dualis::rt {
namespace {

constexpr std::size_t per_doubling = 64;

// A bucket is a duration's seven leading bits, and how many bits follow them.
std::size_t bucket_of(std::uint64_t nanoseconds) {
  const auto dropped = static_cast<std::size_t>(std::bit_width(nanoseconds / (2 * per_doubling)));
  return dropped * per_doubling + static_cast<std::size_t>(nanoseconds >> dropped);
}

std::int64_t longest_in(std::size_t bucket) {
  const std::size_t dropped = std::max<std::size_t>(bucket / per_doubling, 1) - 1;
  return (static_cast<std::int64_t>(bucket - dropped * per_doubling + 1) << dropped) - 1;
}

}  // namespace

void Histogram::record(std::chrono::nanoseconds duration) noexcept {
  const std::int64_t nanoseconds = std::max<std::int64_t>(duration.count(), 0);
  if (nanoseconds > max_.load(std::memory_order_relaxed)) max_.store(nanoseconds, std::memory_order_relaxed);
  auto& count = counts_[std::min(bucket_of(static_cast<std::uint64_t>(nanoseconds)), buckets - 1)];
  count.store(count.load(std::memory_order_relaxed) + 1, std::memory_order_release);
}

Latency Histogram::summary() const noexcept {
  // One snapshot, so that the quantiles agree with each other while the counts change.
  std::array<std::int64_t, buckets> up_to{};
  Latency latency;
  for (std::size_t i = 0; i < buckets; ++i) up_to[i] = latency.count += counts_[i].load(std::memory_order_acquire);
  if (latency.count == 0) return latency;
  latency.max = max_.load(std::memory_order_relaxed);

  const auto quantile = [&](std::int64_t thousandths) {
    const std::int64_t rank = (latency.count * thousandths + 999) / 1000;
    const auto bucket = static_cast<std::size_t>(std::ranges::lower_bound(up_to, rank) - up_to.begin());
    return bucket == buckets - 1 ? latency.max : std::min(longest_in(bucket), latency.max);
  };
  latency.p50 = quantile(500);
  latency.p99 = quantile(990);
  latency.p999 = quantile(999);
  return latency;
}

std::vector<Histogram::Bucket> Histogram::filled() const {
  std::vector<Bucket> result;
  for (std::size_t i = 0; i < buckets; ++i) {
    const std::int64_t count = counts_[i].load(std::memory_order_acquire);
    if (count > 0) result.push_back({i == 0 ? 0 : longest_in(i - 1) + 1, longest_in(i), count});
  }
  return result;
}

}  // namespace dualis::rt
