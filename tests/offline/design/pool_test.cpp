#include "offline/design/pool.hpp"

#include <gtest/gtest.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>
#include <sched.h>
#include <unistd.h>

#include <latch>
#include <vector>

namespace dualis::test {
namespace {

// A thread's policy, and how many cores it may use.
std::pair<int, int> standing_of(pid_t thread) {
  cpu_set_t cores;
  sched_getaffinity(thread, sizeof cores, &cores);
  return {sched_getscheduler(thread) & ~SCHED_RESET_ON_FORK, CPU_COUNT(&cores)};
}

// Pins a thread as a program would by itself, and gives it priority where that is allowed.
void promote(pid_t thread) {
  cpu_set_t one{};
  CPU_SET(sched_getcpu(), &one);
  sched_setaffinity(thread, sizeof one, &one);
  const sched_param priority{.sched_priority = 5};
  sched_setscheduler(thread, SCHED_FIFO, &priority);
}

// Each of two tasks waits for the other, so this returns only if they run side by side.
void expect_two_ordinary_threads(int cores) {
  std::latch both(2);
  run_on_pool(2, 2, [&](std::size_t) {
    EXPECT_EQ(standing_of(0), std::pair(SCHED_OTHER, cores));
    both.arrive_and_wait();
  });
}

// Each runs in a new process, where TBB has not started and nothing has to be undone.
class PoolDeathTest : public testing::Test {
 protected:
  void SetUp() override {
    if (cores < 2) GTEST_SKIP() << "there is one core";
    testing::GTEST_FLAG(death_test_style) = "threadsafe";
  }

  void in_new_process(const std::function<void()>& check) {
    const auto run = [&] {
      alarm(120);
      check();
      std::_Exit(HasFailure() ? 1 : 0);
    };
    EXPECT_EXIT(run(), testing::ExitedWithCode(0), "");
  }

  int cores = standing_of(0).second;
};

TEST_F(PoolDeathTest, APinnedMainThreadDoesNotShrinkIt) {
  in_new_process([&] {
    promote(0);
    const auto before = standing_of(0);
    expect_two_ordinary_threads(cores);
    EXPECT_EQ(standing_of(0), before);
    EXPECT_EQ(tbb::this_task_arena::max_concurrency(), cores);
  });
}

TEST_F(PoolDeathTest, TheProgramsOwnWorkersStayAsItSetThem) {
  in_new_process([&] {
    std::vector<pid_t> workers(static_cast<std::size_t>(cores) - 1);
    std::latch all(cores);
    tbb::task_group own;
    for (pid_t& worker : workers) {
      own.run([&] {
        worker = gettid();
        all.arrive_and_wait();
      });
    }
    all.arrive_and_wait();
    own.wait();
    for (const pid_t worker : workers) promote(worker);
    const auto promoted = standing_of(workers.front());
    expect_two_ordinary_threads(cores);
    for (const pid_t worker : workers) EXPECT_EQ(standing_of(worker), promoted);
  });
}

}  // namespace
}  // namespace dualis::test
