#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>

#include "dualis/rt/ending.hpp"
#include "dualis/rt/histogram.hpp"
#include "dualis/rt/scheduling.hpp"
#include "dualis/rt/stepper.hpp"
#include "dualis/rt/stop_signals.hpp"
#include "dualis/rt/ticker.hpp"

namespace dualis::rt {

/// What came of waiting for a tick.
struct Turn {
  bool due = false;                                   ///< A tick is to run now.
  std::int64_t skipped = 0;                           ///< Ticks that were missed just before it.
  std::optional<std::chrono::nanoseconds> latency{};  ///< How long after its deadline, where it has one.
  std::optional<Ending> ending{};                     ///< The run cannot go on.
};

/// The machine, as the loop's thread sees it. The callables should neither allocate nor block for long.
struct PlantIo {
  std::function<void(std::span<double>)> read{};         ///< Fills in the measurement. NaN reports a failed sensor.
  std::function<void(std::span<const double>)> write{};  ///< Applies an input.
  /// Applies the safe input when the run ends, for whatever reason. By default `write` does. If the loop's thread is
  /// stuck, or the process is dying, another thread calls it.
  std::function<void(std::span<const double>)> stop{};
  bool simulated = false;  ///< Only a simulated plant may be paced at another period than the controller's.
  bool waits = false;      ///< It is simulated, and stands still through a missed deadline.
  /// For a machine that sets the pace itself: waits for its next period, for a few hundredths of a second at most.
  std::function<Turn()> wait{};
  /// If one of its callables takes longer than this, another thread applies the safe input, and the run ends.
  std::optional<Seconds> stall{};
};

/// How to pace a loop, and what to call from it.
struct LoopOptions {
  std::optional<Seconds> period{};      ///< By default the controller's `dt` over the stepper's decimation.
  std::optional<std::int64_t> steps{};  ///< Ticks to run, not counting skipped ones. By default there is no end.
  SchedulingRequest scheduling{};       ///< Applied to the thread that calls `run`, for the length of the run.
  bool stop_on_signals = true;          ///< Hold a `StopSignals`, and watch for a crash or an exit, during the run.
  Clock* clock = nullptr;               ///< By default the monotonic clock. It must outlive the loop.
  /// Called before the first tick. By default, what is lacking is printed on standard error.
  std::function<void(const SchedulingReport&)> on_start{};
  /// Called in the loop's thread after each tick. It may use the stepper, to change the setpoint say, and `Loop::stop`.
  std::function<void(const Tick&)> on_tick{};
  double spin = 0;  ///< The largest share of each period to spend awake, waiting for the deadline. See `Ticker`.
};

/// Counts and timings of a loop, over all its runs.
struct LoopStatistics {
  std::int64_t steps = 0;      ///< Ticks run.
  std::int64_t missed = 0;     ///< Ticks skipped because their deadline had passed.
  std::int64_t swaps = 0;      ///< New controllers taken.
  std::int64_t faults = 0;     ///< Ticks that wrote the safe input.
  std::int64_t saturated = 0;  ///< The controller's count of saturated steps.
  Latency wake;                ///< From the deadline to the start of the tick.
  Latency act;                 ///< From the end of `read` to the start of `write`.
  Latency step;                ///< From waking to the end of the tick, with `read` and `write` but not `on_tick`.
};

class Watchdog;

/// Runs a stepper at a fixed rate. From the first tick to the last it neither allocates nor locks.
class Loop {
 public:
  /// Throws `InputError` if a callable is missing, or the period is unknown or is not the controller's.
  /// The stepper must outlive the loop.
  Loop(Stepper& stepper, PlantIo plant, LoopOptions options = {});

  /// Runs in the calling thread, and ends by applying the safe input, also when a callable throws.
  /// A later run restarts the controller, which keeps its load.
  Ending run();

  /// Ends the current run, or else the next, before its next tick. Any thread may call.
  /// The first `ending` that is asked for is the run's.
  void stop(Ending ending = Ending::stopped) noexcept;

  /// Any thread may call, also during a run.
  [[nodiscard]] LoopStatistics statistics() const noexcept;

  /// The histograms behind the statistics' quantiles. Any thread may read them, also during a run.
  [[nodiscard]] const Histogram& wake_times() const noexcept { return wake_; }
  [[nodiscard]] const Histogram& act_times() const noexcept { return act_; }
  [[nodiscard]] const Histogram& step_times() const noexcept { return step_; }

 private:
  Ending pace(Watchdog* watchdog);
  Turn wait_for(Ticker& ticker);
  void tick(const Turn& turn, Watchdog* watchdog);

  Stepper& stepper_;
  PlantIo plant_;
  LoopOptions options_;
  static constexpr int no_ending = -1;
  std::atomic<int> stop_{no_ending};  // The `Ending` that was asked for.
  std::chrono::nanoseconds woke_{};
  std::atomic<std::int64_t> steps_{0}, missed_{0}, swaps_{0}, faults_{0}, saturated_{0};
  Histogram wake_, act_, step_;
};

}  // namespace dualis::rt
