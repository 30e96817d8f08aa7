#include "dualis/rt/ticker.hpp"

#include <gtest/gtest.h>
#include <pthread.h>

#include <csignal>
#include <thread>

#include "dualis/rt/stop_signals.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/fake_clock.hpp"

namespace dualis::test {
namespace {

using namespace std::chrono_literals;

TEST(Ticker, DoesNotDriftEvenWhenThePeriodIsNoWholeNumberOfNanoseconds) {
  FakeClock clock;
  clock.latency = 40us;
  rt::Ticker ticker(rt::Seconds(1.0 / 3000), clock);
  const auto start = ticker.wait().time;
  rt::Wake wake;
  for (int tick = 1; tick <= 3000 * 100; ++tick) {
    clock.time += 100us;
    wake = ticker.wait();
  }
  EXPECT_EQ(wake.time - start, 100s + 40us);
  EXPECT_EQ(wake.latency, 40us);
  EXPECT_EQ(ticker.missed(), 0);
}

TEST(Ticker, AnOverrunSkipsToTheNextDeadlineAhead) {
  FakeClock clock;
  rt::Ticker ticker(1ms, clock);
  const auto start = ticker.wait().time;
  clock.time += 1ms;
  EXPECT_EQ(ticker.wait().skipped, 0);
  clock.time += 7300us;
  const rt::Wake wake = ticker.wait();
  EXPECT_EQ(wake.tick, 9);
  EXPECT_EQ(wake.skipped, 7);
  EXPECT_EQ(wake.time - start, 9ms);
  EXPECT_EQ(ticker.wait().time - start, 10ms);
}

TEST(Ticker, AnOversleepRunsOneTickAndNoBurst) {
  FakeClock clock;
  rt::Ticker ticker(1ms, clock);
  const auto start = ticker.wait().time;
  clock.stall = 100'200us;
  const rt::Wake wake = ticker.wait();
  EXPECT_EQ(wake.tick, 101);
  EXPECT_EQ(wake.latency, 100'200us);
  EXPECT_EQ(ticker.wait().time - start, 102ms);
  EXPECT_EQ(ticker.missed(), 100);
}

TEST(Ticker, DozingKeepsTheDeadline) {
  FakeClock clock;
  rt::Ticker ticker(1s, clock);
  const auto start = ticker.wait().time;
  while (ticker.doze(20ms)) {
  }
  EXPECT_EQ(clock.time - start, 960ms);
  EXPECT_EQ(ticker.wait().time - start, 1s);
}

TEST(Ticker, RefusesAnAbsurdPeriod) {
  for (const double period : {0.0, -1.0, 1e-9, 1e9, not_a_number}) {
    EXPECT_THROW(rt::Ticker{rt::Seconds(period)}, InputError);
  }
}

TEST(MonotonicClock, SignalsDoNotCutASleepShort) {
  const rt::StopSignals signals;
  const std::jthread pester([sleeper = pthread_self()](const std::stop_token& stop) {
    for (; !stop.stop_requested(); std::this_thread::sleep_for(1ms)) pthread_kill(sleeper, SIGINT);
  });
  rt::Clock& clock = rt::monotonic_clock();
  do {
    const auto deadline = clock.now() + 20ms;
    clock.sleep_until(deadline);
    EXPECT_GE(clock.now(), deadline);
  } while (signals.received() != SIGINT);
}

// The time spent awake in each of some ticks, and how many of them were late.
std::pair<std::chrono::nanoseconds, int> spin_through(rt::Ticker& ticker, FakeClock& clock, int ticks) {
  clock.spun = {};
  int late = 0;
  for (int tick = 0; tick < ticks; ++tick) late += ticker.wait().latency > 0ns ? 1 : 0;
  return {clock.spun / ticks, late};
}

TEST(Ticker, ItsLeadFollowsTheLatencyDownAndUp) {
  FakeClock clock;
  clock.latency = 20us;
  rt::Ticker ticker(1ms, 0.2, clock);
  EXPECT_EQ(spin_through(ticker, clock, 3000).second, 0);
  EXPECT_EQ(spin_through(ticker, clock, 100), std::pair(10'000ns, 0));
  clock.latency = 100us;
  EXPECT_EQ(spin_through(ticker, clock, 100).second, 1);
  EXPECT_EQ(spin_through(ticker, clock, 100), std::pair(50'000ns, 0));
}

TEST(Ticker, SpinsOnlyWithinItsShareOfTheTimeThatIsFree) {
  FakeClock clock;
  rt::Ticker ticker(1ms, 0.2, clock);
  ticker.wait();
  clock.stall = 50ms;
  ticker.wait();
  ticker.wait();
  EXPECT_LE(spin_through(ticker, clock, 1).first, 200us);
  clock.time += 900us;
  EXPECT_EQ(spin_through(ticker, clock, 1), std::pair(20'000ns, 0));
  rt::Ticker asleep(1ms, clock);
  EXPECT_EQ(spin_through(asleep, clock, 10).first, 0ns);
  for (const double share : {-0.1, 1.0, not_a_number}) {
    EXPECT_THAT(refusal([&] { rt::Ticker(1ms, share).wait(); }), testing::HasSubstr("from 0 to 0.9"));
  }
}

TEST(Ticker, NeverEndsASpinEarly) {
  rt::Ticker ticker(200us, 0.5);
  for (int tick = 0; tick < 200; ++tick) EXPECT_GE(ticker.wait().latency, 0ns);
}

}  // namespace
}  // namespace dualis::test
