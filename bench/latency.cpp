// dualis-latency [SECONDS]
//
// Compares the loop's wake-up error, asleep and spinning, with cyclictest's at the same rate, policy, timer slack,
// core, idle states and load. The three take turns of half a second, so that a noisy machine disturbs all alike. Each
// gets SECONDS in every setting, 10 by default.
#include <fmt/format.h>
#include <sched.h>

#include <array>
#include <atomic>
#include <charconv>
#include <cstdio>
#include <ctime>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>

#include "bench/offline/problems.hpp"
#include "bench/rt/idle_loop.hpp"

namespace dualis::bench {
namespace {

constexpr int turns_per_second = 2;
constexpr double share = 0.2;

// The most that our error may be, as a multiple of cyclictest's.
struct Quantile {
  int percent;
  std::optional<double> asleep_target;
  double spinning_target;
};
constexpr std::array quantiles{Quantile{50, 1.2, 0.01}, Quantile{90, {}, 0.1}, Quantile{99, 1.2, 1}};

enum class Load { none, every_core, same_core };

struct Setting {
  const char* name;
  int rate_hz;
  Load load = Load::none;
  bool hold_dma_latency = false;

  [[nodiscard]] bool has_spinning_targets() const { return rate_hz == 1000 && !hold_dma_latency; }
};
constexpr std::array settings{Setting{"idle", 1000},
                              Setting{"idle", 10'000},
                              Setting{"designing", 1000, Load::every_core},
                              Setting{"designing", 10'000, Load::every_core},
                              Setting{"designing on the same core", 1000, Load::same_core},
                              Setting{"idle, holding cpu_dma_latency", 1000, Load::none, true}};

// Makes dual designs without pause, in an ordinary thread, for as long as it exists.
class Designer {
 public:
  Designer(Load load, std::optional<int> core)
      : thread_([this, load, core](const std::stop_token& stop) {
          if (load == Load::none) return;
          rt::leave_real_time();
          const rt::RealTimeScope pinned({.core = core});
          const Task task = paper_grid_task(Solver::native, load == Load::same_core ? 1 : 0);
          for (; !stop.stop_requested(); ++designs_) design(task.model, task.weights, task.options);
        }) {}

  [[nodiscard]] std::int64_t designs() const { return designs_; }

 private:
  std::atomic<std::int64_t> designs_{0};
  std::jthread thread_;
};

double seconds_of_this_thread() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

// One of our loops, with the processor time that it used and the designs that were done meanwhile.
struct Contender {
  IdleLoop paced;
  double busy_seconds = 0;
  std::int64_t designs = 0;

  void take_turn(const Designer& designer) {
    designs -= designer.designs();
    busy_seconds -= seconds_of_this_thread();
    paced.loop.run();
    busy_seconds += seconds_of_this_thread();
    designs += designer.designs();
  }
};

// Unless it is told --default-system, cyclictest holds /dev/cpu_dma_latency.
void run_cyclictest(int rate_hz, const rt::SchedulingRequest& scheduling, rt::Histogram& latencies) {
  const std::string command = fmt::format(
      "PATH=\"$PATH:/usr/sbin\" cyclictest --nsecs --verbose --interval={} --loops={} {} {} {} {} 2>&1",
      1'000'000 / rate_hz, rate_hz / turns_per_second,
      scheduling.priority > 0 ? fmt::format("--policy=fifo --priority={}", scheduling.priority) : "--policy=other",
      scheduling.lock_memory ? "--mlockall" : "", scheduling.hold_dma_latency ? "" : "--default-system",
      scheduling.core ? fmt::format("--affinity={}", *scheduling.core) : "");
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

double microseconds_at(const rt::Histogram& histogram, int percent) {
  std::int64_t to_go = (histogram.summary().count * percent + 99) / 100;
  for (const rt::Histogram::Bucket& bucket : histogram.filled()) {
    to_go -= bucket.count;
    if (to_go <= 0) return static_cast<double>(bucket.longest) / 1e3;
  }
  return 0;
}

void print_row(const char* mode, const Contender& contender, const rt::Histogram& cyclictest, int percent,
               std::optional<double> target) {
  const double ours = microseconds_at(contender.paced.loop.wake_times(), percent);
  const double theirs = microseconds_at(cyclictest, percent);
  fmt::print("  {:<9} p{}  {:>9.3f}  {:>13.1f}  {:>7.4f}{}\n", mode, percent, ours, theirs, ours / theirs,
             target ? fmt::format("  at most {}: {}", *target, ours <= *target * theirs ? "met" : "MISSED") : "");
}

void compare(const Setting& setting, rt::SchedulingRequest scheduling, int seconds) {
  scheduling.hold_dma_latency = setting.hold_dma_latency;
  if (setting.load == Load::same_core) scheduling.core = sched_getcpu();
  const int ticks = setting.rate_hz / turns_per_second;
  Contender asleep{IdleLoop(setting.rate_hz, ticks, scheduling)};
  Contender spinning{IdleLoop(setting.rate_hz, ticks, scheduling, share)};
  rt::Histogram theirs;
  const Designer designer(setting.load, scheduling.core);
  for (int turn = 0; turn < seconds * turns_per_second; ++turn) {
    (turn % 2 == 0 ? asleep : spinning).take_turn(designer);
    run_cyclictest(setting.rate_hz, scheduling, theirs);
    (turn % 2 == 0 ? spinning : asleep).take_turn(designer);
  }

  fmt::print("\n{} Hz, {}\n{:17}dualis µs  cyclictest µs    ratio\n", setting.rate_hz, setting.name, "");
  for (const Quantile& quantile : quantiles)
    print_row("asleep", asleep, theirs, quantile.percent, quantile.asleep_target);
  for (const Quantile& quantile : quantiles) {
    print_row("spinning", spinning, theirs, quantile.percent,
              setting.has_spinning_targets() ? std::optional(quantile.spinning_target) : std::nullopt);
  }
  fmt::print("  the loop used {:.1f}% of a core asleep, and {:.1f}% spinning\n", 100 * asleep.busy_seconds / seconds,
             100 * spinning.busy_seconds / seconds);
  if (setting.load != Load::none) {
    fmt::print("  designs done meanwhile: {} asleep, and {} spinning\n", asleep.designs, spinning.designs);
  }
  std::fflush(stdout);
}

// As much as the kernel grants, so that both sides ask for the same.
rt::SchedulingRequest granted() {
  const rt::SchedulingRequest wanted{.priority = 80, .lock_memory = true, .hold_dma_latency = true};
  const rt::RealTimeScope scope(wanted);
  return {.priority = scope.report().fifo ? wanted.priority : 0,
          .lock_memory = scope.report().memory == rt::MemoryLock::process,
          .hold_dma_latency = scope.report().holds_dma_latency};
}

int run(const std::string& argument) {
  int seconds = 0;
  const char* const end = argument.data() + argument.size();
  if (std::from_chars(argument.data(), end, seconds).ptr != end || seconds < 1 || seconds > 86'400) {
    fmt::print(stderr, "usage: dualis-latency [SECONDS], a whole number from 1 to 86400\n");
    return 2;
  }
  const rt::SchedulingRequest scheduling = granted();
  fmt::print("Wake-up error under {}, memory {}, spinning for a share of {}\n",
             scheduling.priority > 0 ? "SCHED_FIFO" : "SCHED_OTHER", scheduling.lock_memory ? "locked" : "not locked",
             share);
  for (const Setting& setting : settings) {
    if (!setting.hold_dma_latency || scheduling.hold_dma_latency) compare(setting, scheduling, seconds);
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
