#include "dualis/rt/histogram.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <vector>

namespace dualis::test {
namespace {

using std::chrono::nanoseconds;

TEST(Histogram, QuantilesAreThoseOfTheSortedDurationsRoundedUp) {
  std::mt19937_64 random(1);
  for (int bits = 1; bits <= 40; ++bits) {
    rt::Histogram histogram;
    std::vector<std::int64_t> all(2000);
    for (std::int64_t& duration : all) {
      duration = static_cast<std::int64_t>(random() >> (64 - bits));
      duration >>= random() % 4;
      histogram.record(nanoseconds(duration));
    }
    std::ranges::sort(all);
    const rt::Latency latency = histogram.summary();
    EXPECT_EQ(latency.count, 2000);
    EXPECT_EQ(latency.max, all.back());
    for (const auto& [got, exact] :
         {std::pair{latency.p50, all[999]}, {latency.p99, all[1979]}, {latency.p999, all[1997]}}) {
      EXPECT_GE(got, exact);
      EXPECT_LE(got, exact + exact / 64);
    }
  }
}

TEST(Histogram, TakesAnyDuration) {
  rt::Histogram histogram;
  EXPECT_EQ(histogram.summary().p99, 0);
  histogram.record(nanoseconds(-5));
  histogram.record(nanoseconds::max());
  EXPECT_EQ(histogram.summary().p50, 0);
  EXPECT_EQ(histogram.summary().p99, nanoseconds::max().count());
}

}  // namespace
}  // namespace dualis::test
