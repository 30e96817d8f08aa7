#include "dualis/rt/scheduling.hpp"

#include <gtest/gtest.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <thread>

#include "dualis/rt/loop.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"

namespace dualis::test {
namespace {

int policy() { return sched_getscheduler(0) & ~SCHED_RESET_ON_FORK; }

int cores() {
  cpu_set_t set;
  sched_getaffinity(0, sizeof set, &set);
  return CPU_COUNT(&set);
}

TEST(Scheduling, ReportsWhatItGotAndPutsItBack) {
  const int cores_before = cores();
  const int slack_before = prctl(PR_GET_TIMERSLACK);
  {
    const rt::RealTimeScope scope({.priority = 10, .core = sched_getcpu()});
    EXPECT_EQ(scope.report().fifo, policy() == SCHED_FIFO);
    EXPECT_EQ(scope.report().lacking.empty(), scope.report().fifo);
    EXPECT_TRUE(scope.report().pinned);
    EXPECT_EQ(cores(), 1);
    EXPECT_LE(prctl(PR_GET_TIMERSLACK), 1);
  }
  EXPECT_EQ(policy(), SCHED_OTHER);
  EXPECT_EQ(cores(), cores_before);
  EXPECT_EQ(prctl(PR_GET_TIMERSLACK), slack_before);
}

TEST(Scheduling, OtherThreadsKeepNeitherThePolicyNorTheCore) {
  const int cores_before = cores();
  const rt::RealTimeScope scope({.priority = 10, .core = sched_getcpu()});
  std::thread([&] {
    EXPECT_EQ(policy(), SCHED_OTHER);
    // As if the whole program had been started by `chrt`. Without the right, this changes nothing.
    const sched_param parameters{.sched_priority = 5};
    sched_setscheduler(0, SCHED_FIFO, &parameters);
    rt::leave_real_time();
    EXPECT_EQ(policy(), SCHED_OTHER);
    EXPECT_EQ(cores(), cores_before);
  }).join();
  EXPECT_EQ(cores(), 1);
}

TEST(Scheduling, AnAbsentCoreIsReportedAndAnImpossibleRequestRefused) {
  const rt::RealTimeScope scope({.core = CPU_SETSIZE - 1});
  EXPECT_FALSE(scope.report().pinned);
  EXPECT_THAT(scope.report().lacking, testing::ElementsAre(testing::HasSubstr("not pinned to core 1023")));
  EXPECT_THROW(rt::RealTimeScope({.priority = 100}), InputError);
  EXPECT_THROW(rt::RealTimeScope({.core = -1}), InputError);
}

// Exits with 0 if a loop runs with no privileges, and leaves the process able to allocate and to start threads.
[[noreturn]] void run_as_an_ordinary_user() {
  rlimit memory{};
  getrlimit(RLIMIT_MEMLOCK, &memory);
  memory.rlim_cur = memory.rlim_max = std::min<rlim_t>(memory.rlim_max, 8 << 20);
  const rlimit none{0, 0};
  if (setrlimit(RLIMIT_MEMLOCK, &memory) != 0 || setrlimit(RLIMIT_RTPRIO, &none) != 0) std::_Exit(1);
  if (geteuid() == 0 && setuid(65534) != 0) std::_Exit(2);

  rt::Stepper stepper(zero_law({.states = 1}));
  stepper.add_queue();
  std::size_t allocated = 0;
  const auto allocate = [&](const rt::Tick& tick) {
    if (tick.index == 0) std::thread([&] { allocated = std::vector<char>(32 << 20, 1).size(); }).join();
  };
  rt::Loop loop(stepper, {.read = [](auto y) { y[0] = 0; }, .write = [](auto) {}},
                {.steps = 20, .scheduling = {.priority = 80, .lock_memory = true}, .on_tick = allocate});
  std::_Exit(loop.run() == rt::Ending::finished && loop.statistics().steps == 20 && allocated > 0 ? 0 : 3);
}

TEST(SchedulingDeathTest, AnOrdinaryUsersLoopRunsAndSaysOnceWhatItLacks) {
  testing::GTEST_FLAG(death_test_style) = "threadsafe";
  EXPECT_EXIT(run_as_an_ordinary_user(), testing::ExitedWithCode(0),
              "^warning: only the loop's own memory is locked[^\n]*memlock unlimited[^\n]*\n"
              "warning: the loop has no real-time priority[^\n]*rtprio 80[^\n]*\n$");
}

TEST(Scheduling, HoldsTheIdleLatencyOrSaysThatItMayNot) {
  const rt::RealTimeScope scope({.hold_dma_latency = true});
  std::int32_t microseconds = -1;
  std::ifstream("/dev/cpu_dma_latency").read(reinterpret_cast<char*>(&microseconds), sizeof microseconds);
  if (scope.report().holds_dma_latency) {
    EXPECT_EQ(microseconds, 0);
  } else {
    EXPECT_THAT(scope.report().lacking, testing::ElementsAre(testing::HasSubstr("/dev/cpu_dma_latency")));
  }
}

}  // namespace
}  // namespace dualis::test
