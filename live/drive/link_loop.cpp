#include "live/drive/link_loop.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <thread>

#include "rt/control/checks.hpp"

namespace dualis::live {
namespace {

// The loop takes no lock, so it polls while it keeps a simulator waiting.
constexpr std::chrono::microseconds waiting_poll{200};

}  // namespace

LinkLoop::LinkLoop(const Rig& rig, Link& link, rt::Stepper& stepper, OnTick on_tick)
    : rig_(rig),
      link_(link),
      stepper_(stepper),
      on_tick_(std::move(on_tick)),
      applied_inputs_(rig, stepper),
      rate_(rig.dt),
      simulator_(rig.dt),
      measurement_(rig.states.size()),
      applied_(rig.inputs.size()),
      sent_(rig.safe_input) {}

void LinkLoop::stop(rt::Ending ending) noexcept {
  if (stopping_) return;
  asked_ending_ = ending;
  stopping_ = true;
}

rt::Ending LinkLoop::run(std::optional<std::int64_t> steps, const std::function<void(const std::string&)>& lacking) {
  // The line links never block, but a plugin's driver may.
  const auto stall = link_.pace() == Link::Pace::loop ? std::optional(rt::Seconds(timeout_)) : std::nullopt;
  rt::Watchdog watchdog(
      rt::Seconds(rig_.dt), [this] { link_.stop(rig_.safe_input); }, stall);
  try {
    rt::RealTimeScope scope(rig_.scheduling);
    scope.lock(std::as_bytes(std::span(this, 1)));
    for (const auto block : stepper_.memory()) scope.lock(block);
    for (const std::string& line : scope.report().lacking) lacking(line);
    ending_ = pace(steps, watchdog);
  } catch (...) {
    watchdog.come_to_rest();
    throw;
  }
  watchdog.come_to_rest();
  applied_inputs_.flush();
  return ending_;
}

rt::Ending LinkLoop::pace(std::optional<std::int64_t> steps, rt::Watchdog& watchdog) {
  using Place = rt::Watchdog::Place;
  heard_at_ = Clock::now();
  while (!steps || steps_ < *steps) {
    watchdog.enter(Place::between_ticks);
    if (watchdog.signalled()) return watchdog.has_stalled() ? rt::Ending::silence : rt::Ending::signal;
    if (stopping_) return asked_ending_;
    watchdog.enter(Place::at_machine);
    // In a dying process the run does not return, or the program might go on to exit as if all were well.
    if (watchdog.has_taken_over() || (steps_ >= allowed_ && can_wait())) {
      watchdog.enter(Place::between_ticks);
      const auto before = Clock::now();
      std::this_thread::sleep_for(waiting_poll);
      heard_at_ += Clock::now() - before;
      continue;
    }
    const Arrival arrival = link_.receive(measurement_, applied_);
    if (watchdog.has_taken_over() || watchdog.signalled()) continue;
    const auto now = Clock::now();
    if (const auto ending = admit(arrival, now)) return *ending;
    if (arrival.kind == Arrival::Kind::measurement) tick(arrival, now);
  }
  return rt::Ending::finished;
}

// Why the run ends here, if it does. A measurement that is not finite is a fault of the sensor, which passes.
std::optional<rt::Ending> LinkLoop::admit(const Arrival& arrival, Clock::time_point now) noexcept {
  if (arrival.kind == Arrival::Kind::closed) return rt::Ending::closed;
  const double waited = rt::Seconds(now - heard_at_).count();
  if (arrival.kind == Arrival::Kind::nothing) {
    if (waited > std::max(timeout_, steps_ == 0 ? rig_.start_timeout : 0)) return rt::Ending::silence;
    return std::nullopt;
  }
  heard_at_ = now;
  for (stray_state_ = 0; rig_.envelope && stray_state_ < measurement_.size(); ++stray_state_) {
    const double y = measurement_[stray_state_];
    if (std::isfinite(y) && (y < rig_.envelope->min[stray_state_] || y > rig_.envelope->max[stray_state_])) {
      return rt::Ending::envelope;
    }
  }
  if (steps_ == 0) return std::nullopt;
  if (link_.pace() == Link::Pace::simulator) simulator_.add(waited);
  if (link_.pace() == Link::Pace::machine && !rate_.add(arrival.skipped + 1, waited)) return rt::Ending::wrong_rate;
  return std::nullopt;
}

void LinkLoop::tick(const Arrival& arrival, Clock::time_point start) {
  stepper_.skip(arrival.skipped);
  Clock::time_point decided;
  const rt::Tick tick = stepper_.tick(
      [&](std::span<double> y) { std::ranges::copy(measurement_, y.begin()); },
      [&](std::span<const double> command) {
        const bool sound = stepper_.step() == rt::Step::ok;
        for (std::size_t j = 0; j < sent_.size(); ++j) {
          sent_[j] = sound ? std::clamp(command[j], rig_.input_min[j], rig_.input_max[j]) : rig_.safe_input[j];
        }
        decided = Clock::now();
        link_.send(sent_);
      });
  if (arrival.has_applied) applied_inputs_.report(tick.index, applied_);
  if (tick.step == rt::Step::ok && rt::all_finite(measurement_)) applied_inputs_.add(tick.index, measurement_, sent_);
  if (arrival.latency) wake_.record(*arrival.latency);
  act_.record(decided - start);
  step_.record(Clock::now() - start);
  if (arrival.skipped > 0) missed_ += arrival.skipped;
  if (tick.swapped) ++swaps_;
  if (tick.step != rt::Step::ok) ++faults_;
  saturated_.store(stepper_.controller().saturated_steps(), std::memory_order_relaxed);
  on_tick_(tick, sent_);
  ++steps_;
}

std::string LinkLoop::failure() const {
  const auto with_cause = [&](const std::string& what) {
    const std::string cause = link_.failure();
    return cause.empty() ? what : what + ". " + cause;
  };
  switch (ending_) {
    case rt::Ending::envelope:
      return fmt::format(R"("{}" was {} at step {}, outside its envelope of {} to {})", rig_.states[stray_state_],
                         measurement_[stray_state_], steps(), rig_.envelope->min[stray_state_],
                         rig_.envelope->max[stray_state_]);
    case rt::Ending::silence:
      return with_cause(
          steps_ == 0
              ? fmt::format("no measurement came from the machine within the start_timeout of {:g} s",
                            std::max(timeout_, rig_.start_timeout))
              : fmt::format("the machine was silent for the timeout of {:g} s after step {}", timeout_, steps()));
    case rt::Ending::closed:
      return with_cause(fmt::format("the machine was lost after {} steps", steps()));
    case rt::Ending::wrong_rate:
      return fmt::format("the machine's rate is wrong: it counts a period every {:.3g} s, but the rig's dt is {:g} s",
                         rate_.period(), rig_.dt);
    default:
      return {};
  }
}

void LinkLoop::settle(DriveResult& result) const {
  result.link = link_.counts();
  result.failure = failure();
  result.altered = applied_inputs_.altered();
  RunResult& run = result.run;
  run.ending = ending_;
  run.diverged = ending_ == rt::Ending::envelope;
  if (!can_wait()) run.rate_hz = 1 / rig_.dt;
  run.statistics = {steps_, missed_, swaps_, faults_, saturated_, wake_.summary(), act_.summary(), step_.summary()};
  run.wake_times = wake_.filled();
  run.act_times = act_.filled();
  run.step_times = step_.filled();
}

}  // namespace dualis::live
