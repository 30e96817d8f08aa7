#include "dualis/rt/sample_queue.hpp"

#include <gtest/gtest.h>

#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"

namespace dualis::test {
namespace {

TEST(SampleQueue, KeepsOrderAndValuesAsItWrapsRound) {
  rt::SampleQueue queue(2, 1, 3);
  rt::Sample sample;
  for (int tick = 0; tick < 10; ++tick) {
    ASSERT_TRUE(queue.push(tick, Numbers{0.5 * tick, -1}, Numbers{2.0 * tick}));
    ASSERT_TRUE(queue.pop(sample));
    EXPECT_EQ(sample.tick, tick);
    EXPECT_EQ(sample.starts_run, tick == 0);
    EXPECT_EQ(sample.measurement, (Numbers{0.5 * tick, -1}));
    EXPECT_EQ(sample.input, Numbers{2.0 * tick});
    EXPECT_FALSE(queue.pop(sample));
  }
}

TEST(SampleQueue, CountsLossesAndMarksEveryBreak) {
  rt::SampleQueue queue(1, 1, 3);
  const Numbers one{1};
  std::vector<std::int64_t> starts;
  const auto push_then_empty = [&](std::initializer_list<int> ticks) {
    for (const int tick : ticks) queue.push(tick, one, one);
    for (rt::Sample sample; queue.pop(sample);) {
      if (sample.starts_run) starts.push_back(sample.tick);
    }
  };
  push_then_empty({0, 1, 2, 3, 4});
  EXPECT_EQ(queue.lost(), 2);
  push_then_empty({5, 6, 8});
  queue.break_run();
  push_then_empty({9, 10});
  EXPECT_FALSE(queue.push(11, Numbers(2), one));
  push_then_empty({11});
  EXPECT_THAT(starts, testing::ElementsAre(0, 5, 8, 9, 11));
}

TEST(SampleQueue, RefusesAnImpossibleCapacity) {
  EXPECT_THROW(rt::SampleQueue(1, 1, 0), InputError);
  EXPECT_THROW(rt::SampleQueue(1, 1, SIZE_MAX / 4), InputError);
}

}  // namespace
}  // namespace dualis::test
