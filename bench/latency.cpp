// dualis-latency [SECONDS]
//
// Compares the loop's wake-up latency with cyclictest's, at the same rate, policy, timer slack and load. The two take
// turns of half a second, so that a noisy machine disturbs both alike. Each gets SECONDS in every row, 10 by default.
#include <fmt/core.h>

#include <array>
#include <atomic>
#include <charconv>
#include <cstdio>
#include <stdexcept>
#include <string>
#include <thread>

#include "bench/offline/problems.hpp"
#include "bench/rt/idle_loop.hpp"

namespace dualis::bench {
namespace {

constexpr int turns_per_second = 2;
constexpr double target = 1.2;

// Something to keep the machine busy until `stop` is set.
struct Load {
  const char* name;
  void (*run)(const std::atomic<bool>& stop);
};

// Dual designs, one after another, on every core.
void design_without_pause(const std::atomic<bool>& stop) {
  rt::leave_real_time();
  const Task task = paper_grid_task(Solver::native, 0);
  while (!stop) design(task.model, task.weights, task.options);
}

constexpr std::array loads{Load{"idle", [](const std::atomic<bool>&) {}}, Load{"designing", design_without_pause}};

// Runs a load in an ordinary thread for as long as it exists.
class Busy {
 public:
  explicit Busy(const Load& load) : thread_([this, load] { load.run(stop_); }) {}
  ~Busy() { stop_ = true; }

 private:
  std::atomic<bool> stop_{false};
  std::jthread thread_;
};

// Without --default-system, cyclictest would hold the processors out of their idle states, which the loop does not.
void run_cyclictest(int rate_hz, const rt::SchedulingRequest& scheduling, rt::Histogram& latencies) {
  const std::string command = fmt::format(
      "PATH=\"$PATH:/usr/sbin\" cyclictest --default-system --nsecs --verbose --interval={} --loops={} {} {} 2>&1",
      1'000'000 / rate_hz, rate_hz / turns_per_second,
      scheduling.priority > 0 ? fmt::format("--policy=fifo --priority={}", scheduling.priority) : "--policy=other",
      scheduling.lock_memory ? "--mlockall" : "");
  const rt::RealTimeScope passes_on_the_timer_slack({});
  std::FILE* output = popen(command.c_str(), "r");
  if (output == nullptr) throw std::runtime_error("cannot start cyclictest");
  std::string messages;
  int count = 0;
  for (std::array<char, 256> line{}; std::fgets(line.data(), line.size(), output) != nullptr;) {
    long long nanoseconds = 0;
    // NOLINTNEXTLINE(bugprone-unchecked-string-to-number-conversion): cyclictest prints nothing out of range
    if (std::sscanf(line.data(), "%*d:%*d:%lld", &nanoseconds) == 1) {
      latencies.record(std::chrono::nanoseconds(nanoseconds));
      ++count;
    } else {
      messages += line.data();
    }
  }
  if (pclose(output) != 0 || count == 0) {
    throw std::runtime_error(
        "cyclictest failed. It is in the package rt-tests, and needs the right to real-time priority.\n" + messages);
  }
}

void print_row(int rate_hz, const Load& load, const char* quantile, std::int64_t ours, std::int64_t theirs) {
  const double ratio = static_cast<double>(ours) / static_cast<double>(theirs);
  fmt::print("{:>6} Hz  {:<10} {}  {:>9.1f}  {:>13.1f}  {:>5.2f}  at most {}: {}\n", rate_hz, load.name, quantile,
             static_cast<double>(ours) / 1e3, static_cast<double>(theirs) / 1e3, ratio, target,
             ratio <= target ? "met" : "MISSED");
  std::fflush(stdout);
}

void compare(int rate_hz, const Load& load, const rt::SchedulingRequest& scheduling, int seconds) {
  IdleLoop ours(rate_hz, rate_hz / turns_per_second, scheduling);
  rt::Histogram theirs;
  const Busy busy(load);
  for (int turn = 0; turn < seconds * turns_per_second; ++turn) {
    if (turn % 2 == 0) ours.loop.run();
    run_cyclictest(rate_hz, scheduling, theirs);
    if (turn % 2 == 1) ours.loop.run();
  }
  const rt::Latency wake = ours.loop.statistics().wake;
  print_row(rate_hz, load, "p50", wake.p50, theirs.summary().p50);
  print_row(rate_hz, load, "p99", wake.p99, theirs.summary().p99);
}

// As much as the kernel grants, so that both sides ask for the same.
rt::SchedulingRequest granted() {
  const rt::SchedulingRequest wanted{.priority = 80, .lock_memory = true};
  const rt::RealTimeScope scope(wanted);
  return {.priority = scope.report().fifo ? wanted.priority : 0,
          .lock_memory = scope.report().memory == rt::MemoryLock::process};
}

int run(const std::string& argument) {
  int seconds = 0;
  const char* const end = argument.data() + argument.size();
  if (std::from_chars(argument.data(), end, seconds).ptr != end || seconds < 1 || seconds > 86'400) {
    fmt::print(stderr, "usage: dualis-latency [SECONDS], a whole number from 1 to 86400\n");
    return 2;
  }
  const rt::SchedulingRequest scheduling = granted();
  fmt::print("Wake-up latency under {}, memory {}\n", scheduling.priority > 0 ? "SCHED_FIFO" : "SCHED_OTHER",
             scheduling.lock_memory ? "locked" : "not locked");
  fmt::print("     rate  load            dualis µs  cyclictest µs  ratio  target\n");
  for (const Load& load : loads) {
    for (const int rate_hz : {1000, 10'000}) compare(rate_hz, load, scheduling, seconds);
  }
  return 0;
}

}  // namespace
}  // namespace dualis::bench

int main(int argc, char** argv) {
  try {
    return dualis::bench::run(argc == 1 ? "10" : argc == 2 ? argv[1] : "");
  } catch (const std::exception& error) {
    fmt::print(stderr, "error: {}\n", error.what());
    return 1;
  }
}
