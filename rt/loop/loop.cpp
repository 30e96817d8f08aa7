#include "dualis/rt/loop.hpp"

#include <algorithm>
#include <cerrno>
#include <limits>
#include <string>
#include <thread>
#include <utility>

#include "dualis/support/error.hpp"
#include "rt/control/checks.hpp"
#include "rt/loop/watchdog.hpp"
#include "support/descriptor.hpp"

namespace dualis::rt {
namespace {

// However long the period, a request to stop is seen within two of these.
constexpr std::chrono::milliseconds stop_check{20};

Seconds choose_period(std::optional<double> dt, std::optional<Seconds> asked, bool simulated) {
  if (!asked) {
    if (!dt)
      throw InputError("the controller does not know its period: give the loop the one that the log was taken at");
    return Seconds(*dt);
  }
  if (dt && !simulated && !same_period(*dt, asked->count())) {
    throw InputError("the loop's period is " + shortest(asked->count()) + " s, but the controller was designed for " +
                     shortest(*dt) + " s, and only a simulated plant may be paced at another");
  }
  return *asked;
}

void print_lacking(const SchedulingReport& report) {
  for (const std::string& line : report.lacking) file::print_error("warning: " + line + '\n');
}

// Whether a signal to stop has cut a system call short.
bool interrupted(const Watchdog* watchdog) noexcept {
  return watchdog != nullptr && watchdog->signalled() && errno == EINTR;
}

// Tells the watchdog, if there is one, where the loop goes. Returns false if that has taken the machine over.
bool proceed(Watchdog* watchdog, Watchdog::Place place) noexcept {
  if (watchdog == nullptr) return true;
  watchdog->enter(place);
  return !watchdog->has_taken_over();
}

// For a counter with one writer.
void add(std::atomic<std::int64_t>& counter, std::int64_t amount) noexcept {
  counter.store(counter.load(std::memory_order_relaxed) + amount, std::memory_order_relaxed);
}

}  // namespace

Loop::Loop(Stepper& stepper, PlantIo plant, LoopOptions options)
    : stepper_(stepper), plant_(std::move(plant)), options_(std::move(options)) {
  if (!plant_.read || !plant_.write) throw InputError("the plant needs both a read and a write callable");
  if (options_.steps && *options_.steps < 0) {
    throw InputError("steps is " + std::to_string(*options_.steps) + ", but must not be negative");
  }
  if (!options_.on_start) options_.on_start = print_lacking;
  if (options_.clock == nullptr) options_.clock = &monotonic_clock();
  std::optional<double> dt = stepper.controller().law().dt;
  if (dt) *dt /= static_cast<double>(stepper.decimation());
  options_.period = choose_period(dt, options_.period, plant_.simulated);
  [[maybe_unused]] const Ticker refuses_a_bad_pace(*options_.period, options_.spin);
}

Ending Loop::run() {
  const auto apply_safe_input = [this] {
    (plant_.stop ? plant_.stop : plant_.write)(stepper_.controller().law().safe_input);
  };
  std::optional<Watchdog> watchdog;
  if (options_.stop_on_signals) watchdog.emplace(*options_.period, apply_safe_input, plant_.stall);
  RealTimeScope scope(options_.scheduling);
  scope.lock(std::as_bytes(std::span(this, 1)));
  for (const auto block : stepper_.memory()) scope.lock(block);

  const auto come_to_rest = [&] {
    Controller& controller = stepper_.controller();
    controller.prepare(controller.law().safe_input);
    stepper_.restart();
    stop_.store(no_ending, std::memory_order_relaxed);
    watchdog ? watchdog->come_to_rest() : apply_safe_input();
  };
  Ending ending{};
  try {
    options_.on_start(scope.report());
    ending = pace(watchdog ? &*watchdog : nullptr);
  } catch (...) {
    come_to_rest();
    throw;
  }
  come_to_rest();
  return ending;
}

void Loop::stop(Ending ending) noexcept {
  int none = no_ending;
  stop_.compare_exchange_strong(none, static_cast<int>(ending), std::memory_order_relaxed);
}

Ending Loop::pace(Watchdog* watchdog) {
  using Place = Watchdog::Place;
  const auto interruption = [&]() -> std::optional<Ending> {
    if (watchdog != nullptr && watchdog->signalled()) return watchdog->has_stalled() ? Ending::silence : Ending::signal;
    const int asked = stop_.load(std::memory_order_relaxed);
    return asked == no_ending ? std::nullopt : std::optional(static_cast<Ending>(asked));
  };
  Ticker ticker(*options_.period, options_.spin, *options_.clock);
  for (std::int64_t done = 0; !options_.steps || done < *options_.steps;) {
    const bool in_charge = proceed(watchdog, Place::between_ticks);
    if (const auto ending = interruption()) return *ending;
    // In a dying process the run does not return, or the program might go on to exit as if all were well.
    if (!in_charge) std::this_thread::sleep_for(stop_check);
    if (!in_charge || (plant_.wait && !proceed(watchdog, Place::at_machine))) continue;
    const Turn turn = wait_for(ticker);
    if (const auto ending = interruption()) return *ending;
    if (!proceed(watchdog, Place::at_machine)) continue;
    if (turn.ending) return *turn.ending;
    if (!turn.due) continue;
    try {
      errno = 0;
      tick(turn, watchdog);
    } catch (const std::exception&) {
      if (!interrupted(watchdog)) throw;
    }
    if (interrupted(watchdog)) return interruption().value_or(Ending::signal);
    if (stepper_.controller().stopped()) return ending_after(stepper_.controller().alarm());
    ++done;
  }
  return Ending::finished;
}

Turn Loop::wait_for(Ticker& ticker) {
  if (plant_.wait) {
    const Turn turn = plant_.wait();
    woke_ = options_.clock->now();
    return turn;
  }
  if (ticker.doze(stop_check)) return {};
  const Wake wake = ticker.wait();
  woke_ = wake.time;
  // The first tick has no deadline.
  return {true, wake.skipped, wake.tick > 0 ? std::optional(wake.latency) : std::nullopt};
}

void Loop::tick(const Turn& turn, Watchdog* watchdog) {
  Clock& clock = *options_.clock;
  std::chrono::nanoseconds measured{};
  std::chrono::nanoseconds decided{};
  if (plant_.waits) {
    stepper_.pause(turn.skipped);
  } else {
    stepper_.skip(turn.skipped);
  }
  bool abandoned = false;
  const Tick tick = stepper_.tick(
      [&](std::span<double> measurement) {
        plant_.read(measurement);
        // An interrupted read may have left anything there.
        abandoned = watchdog != nullptr && (interrupted(watchdog) || watchdog->has_taken_over());
        if (abandoned) std::ranges::fill(measurement, std::numeric_limits<double>::quiet_NaN());
        measured = clock.now();
      },
      [&](std::span<const double> input) {
        decided = clock.now();
        if (!abandoned) plant_.write(input);
      });
  if (abandoned) return;
  step_.record(clock.now() - woke_);
  act_.record(decided - measured);
  if (turn.latency) wake_.record(*turn.latency);
  add(steps_, 1);
  add(missed_, turn.skipped);
  add(swaps_, tick.swapped ? 1 : 0);
  add(faults_, tick.step == Step::ok ? 0 : 1);
  saturated_.store(stepper_.controller().saturated_steps(), std::memory_order_relaxed);
  if (options_.on_tick && proceed(watchdog, Watchdog::Place::in_callback)) options_.on_tick(tick);
}

LoopStatistics Loop::statistics() const noexcept {
  return {steps_, missed_, swaps_, faults_, saturated_, wake_.summary(), act_.summary(), step_.summary()};
}

}  // namespace dualis::rt
