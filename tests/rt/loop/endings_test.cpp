// Each test runs a loop in a process of its own, which prints every input that reaches its machine.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <future>
#include <thread>

#include "dualis/rt/loop.hpp"
#include "dualis/rt/open_loop.hpp"
#include "support/descriptor.hpp"

namespace dualis::test {
namespace {

using testing::EndsWith;
using testing::ExitedWithCode;
using testing::KilledBySignal;

constexpr int ended_by_signal = 40;

// Calls `mishap` in the third read, and exits with a status that tells how the run ended.
[[noreturn]] void drive_until(const std::function<void()>& mishap) {
  const rlimit no_core{};
  setrlimit(RLIMIT_CORE, &no_core);
  for (int signal = 1; signal < NSIG; ++signal) std::signal(signal, SIG_DFL);  // Sanitizers and test runners set some.
  rt::Stepper stepper(rt::open_loop_law({.states = {"speed"}, .inputs = {"volts"}, .dt = 1e-3, .input = {6}}));
  int reads = 0;
  const auto read = [&](std::span<double> speed) {
    if (++reads == 3) mishap();
    speed[0] = 0;
  };
  const auto write = [](std::span<const double> volts) { file::print_error(volts[0] == 0 ? "off " : "on "); };
  std::_Exit(rt::Loop(stepper, {.read = read, .write = write}).run() == rt::Ending::signal ? ended_by_signal : 1);
}

// Returns only if it is interrupted.
void read_silent_pipe() {
  std::array<int, 2> ends{};
  char byte = 0;
  ASSERT_EQ(pipe(ends.data()), 0);
  ASSERT_LT(read(ends[0], &byte, 1), 0);
}

[[gnu::noinline]] int recurse(const volatile int& depth) {
  const volatile int deeper = depth + 1;
  return depth < 0 ? 0 : recurse(deeper) + deeper;
}

TEST(LoopDeathTest, EverySignalThatWouldEndOrFreezeItEndsTheRunInstead) {
  for (const int signal :
       {SIGHUP, SIGQUIT, SIGPIPE, SIGTSTP, SIGTTOU, SIGALRM, SIGUSR1, SIGXCPU, SIGXFSZ, SIGRTMIN + 2}) {
    EXPECT_EXIT(drive_until([=] { std::raise(signal); }), ExitedWithCode(ended_by_signal), "^on on on off $") << signal;
  }
}

TEST(LoopDeathTest, ASignalEndsABlockedReadEvenIfItCameJustBefore) {
  const auto block = [] {
    std::raise(SIGTERM);
    read_silent_pipe();
  };
  EXPECT_EXIT(drive_until(block), ExitedWithCode(ended_by_signal), "^on on off $");
  const auto block_and_throw = [=] {
    block();
    throw std::runtime_error("the sensor is silent");
  };
  EXPECT_EXIT(drive_until(block_and_throw), ExitedWithCode(ended_by_signal), "^on on off $");
}

TEST(LoopDeathTest, AReadThatNeverReturnsIsOverruled) {
  const auto hang = [] {
    std::raise(SIGTERM);
    std::promise<void> never;
    never.get_future().wait();
  };
  EXPECT_EXIT(drive_until(hang), KilledBySignal(SIGTERM), "^on on off .*stuck");
}

// An emulator adds a line of its own when its program crashes.
const std::string end_of_crash = "(qemu: uncaught target signal [^\n]*\n)?$";

TEST(LoopDeathTest, ACrashOrAnExitInTheLoopsThreadWaitsForTheSafeInput) {
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL}) {
    EXPECT_EXIT(drive_until([=] { std::raise(signal); }), KilledBySignal(signal), "^on on off " + end_of_crash);
  }
  EXPECT_EXIT(drive_until(std::abort), KilledBySignal(SIGABRT), "^on on off " + end_of_crash);
  EXPECT_EXIT(drive_until([] { std::exit(7); }), ExitedWithCode(7), "^on on off $");
  EXPECT_EXIT(drive_until([] { std::quick_exit(7); }), ExitedWithCode(7), "^on on off $");
}

TEST(LoopDeathTest, SoDoesOneInAnotherThread) {
  EXPECT_EXIT(drive_until([] { std::thread(std::abort).detach(); }), KilledBySignal(SIGABRT), "on off " + end_of_crash);
  EXPECT_EXIT(drive_until([] { std::thread(std::exit, 7).detach(); }), ExitedWithCode(7), EndsWith("on off "));
}

TEST(LoopDeathTest, AnExitDestroysAStaticDriverOnlyAfterTheSafeInput) {
  struct Driver {
    ~Driver() { file::print_error("closed"); }
  };
  const auto drive_a_second_time = [] {
    rt::Stepper stepper(rt::open_loop_law({.states = {"speed"}, .inputs = {"volts"}, .dt = 1e-3, .input = {6}}));
    const auto read = [](std::span<double> speed) { speed[0] = 0; };
    rt::Loop(stepper, {.read = read, .write = [](std::span<const double>) {}}, {.steps = 1}).run();
    static const Driver driver;
    drive_until([] { std::exit(7); });
  };
  EXPECT_EXIT(drive_a_second_time(), ExitedWithCode(7), "^on on off closed$");
}

TEST(LoopDeathTest, SoDoesAnOverflowOfTheStack) {
#if defined(__SANITIZE_THREAD__) || defined(__SANITIZE_ADDRESS__)
  GTEST_SKIP() << "a sanitizer's own record of the stack overflows first";
#endif
  const auto overflow = [] {
    const rlimit small{.rlim_cur = 1 << 20, .rlim_max = 1 << 20};
    setrlimit(RLIMIT_STACK, &small);
    const volatile int depth = 0;
    std::_Exit(recurse(depth));
  };
  EXPECT_EXIT(drive_until(overflow), KilledBySignal(SIGSEGV), "^on on off " + end_of_crash);
}

TEST(StopSignals, LeaveAloneWhatTheProgramIgnoresOrHandles) {
  static std::atomic<int> handled{0};
  const auto earlier_pipe = std::signal(SIGPIPE, SIG_IGN);
  const auto earlier_user = std::signal(SIGUSR1, [](int) { ++handled; });
  {
    const rt::StopSignals signals;
    std::raise(SIGPIPE);
    std::raise(SIGUSR1);
    EXPECT_EQ(signals.received(), 0);
    EXPECT_EQ(handled, 1);
    std::signal(SIGUSR2, SIG_IGN);
  }
  EXPECT_EQ(std::signal(SIGUSR2, SIG_DFL), SIG_IGN);
  EXPECT_EQ(std::signal(SIGPIPE, earlier_pipe), SIG_IGN);
  std::signal(SIGUSR1, earlier_user);
}

}  // namespace
}  // namespace dualis::test
