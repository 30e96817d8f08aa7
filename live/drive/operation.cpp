#include "live/drive/operation.hpp"

#include <algorithm>
#include <thread>

#include "support/cells.hpp"
#include "support/text_file.hpp"

namespace dualis::live {
namespace {

// The loop may not wake another thread, so the others poll. A simulator waits for the procedure, which is therefore
// prompt. Beside a real machine each waking could delay a tick.
constexpr std::chrono::microseconds simulator_poll{500};
constexpr std::chrono::milliseconds console_poll{10};
constexpr int polls_per_look = 10;
// A quarter of the recorder's queue, so that a simulator never fills it.
constexpr std::int64_t longest_stretch = 4096;

std::shared_ptr<std::atomic<bool>> start_log(const Rig& rig, Session& session,
                                             const std::optional<std::filesystem::path>& log) {
  auto failed = std::make_shared<std::atomic<bool>>(false);
  if (log) session.record(*log, rig.dt, [failed](const std::string&) { *failed = true; });
  return failed;
}

}  // namespace

Operation::Operation(const Rig& rig, Session& session, const Console& console,
                     const std::optional<std::filesystem::path>& log, const std::function<Link&()>& open,
                     OnTick on_tick)
    : rig_(rig),
      session_(session),
      console_(console),
      on_tick_(std::move(on_tick)),
      log_failed_(start_log(rig, session, log)),
      tracer_(std::ssize(rig.states), std::ssize(rig.inputs)),
      alarms_({rig.states, rig.inputs}),
      latest_(2 * rig.states.size() + rig.inputs.size()),
      link_(open()),
      plant_(rig, link_, session.stepper()) {}

void Operation::observe(const rt::Tick& tick) noexcept {
  const std::span<const double> sent = plant_.note(tick);
  rt::Stepper& stepper = session_.stepper();
  const std::span<const double> setpoint = stepper.controller().setpoint();
  auto latest = latest_.begin();
  for (const std::span<const double> values : {stepper.measurement(), sent, setpoint}) {
    for (const double value : values) (latest++)->store(value, std::memory_order_relaxed);
  }
  tracer_.add(stepper.measurement(), sent, setpoint);
  alarms_.add(stepper.controller(), steps_);
  on_tick_(tick, sent);
  ++steps_;
}

DriveResult Operation::run(std::optional<std::int64_t> steps, const std::function<void()>& procedure,
                           const std::function<void(const Snapshot&)>& on_look) {
  const auto tell_lacking = [this](const rt::SchedulingReport& report) {
    for (const std::string& line : report.lacking) notice(line);
  };
  loop_.emplace(session_.stepper(), plant_.io(),
                rt::LoopOptions{.period = rt::Seconds(rig_.dt),
                                .steps = steps,
                                .scheduling = rig_.scheduling,
                                .on_start = tell_lacking,
                                .on_tick = [this](const rt::Tick& tick) { observe(tick); }});
  std::jthread following, watching;
  guarded([&] {
    following = std::jthread([&] {
      rt::leave_real_time();
      guarded(procedure);
      loop_->stop(rt::Ending::finished);
    });
    watching = std::jthread([&] {
      rt::leave_real_time();
      guarded([&] { watch(on_look); });
    });
  });
  rt::Ending ending{};
  guarded([&] { ending = loop_->run(); });
  plant_.flush();
  ended_ = true;
  following = {};
  watching = {};

  DriveResult result;
  if (steps_ == 0) session_.abandon_log();
  try {
    result.run.lost = session_.finish();
  } catch (const std::exception&) {
    log_error_ = std::current_exception();
  }
  if (error_) std::rethrow_exception(error_);
  alarms_.settle(result.run);
  plant_.settle(ending, result);
  result.run.take_timings(*loop_);
  pass_messages();
  result.run.trace = tracer_.result();
  return result;
}

bool Operation::await(std::int64_t steps, const std::function<void()>& meanwhile) {
  const bool simulated = link_.pace() == Link::Pace::simulator || link_.pace() == Link::Pace::lock_step;
  const std::chrono::microseconds poll = simulated ? simulator_poll : console_poll;
  for (std::int64_t reached = steps_; !ended_;) {
    const std::int64_t next = std::min(steps, reached + longest_stretch);
    plant_.allow(next);
    while (!ended_ && steps_ < next) std::this_thread::sleep_for(poll);
    if (ended_) break;
    reached = steps_;
    session_.drain_log();
    meanwhile();
    if (reached >= steps) return true;
  }
  return false;
}

void Operation::watch(const std::function<void(const Snapshot&)>& on_look) {
  for (int polls = 0; !ended_; ++polls) {
    if (console_.stop != nullptr && *console_.stop) loop_->stop(rt::Ending::stopped);
    if (log_failed() && needs_log_) loop_->stop(rt::Ending::finished);
    pass_messages();
    for (const std::string& line : alarms_.news()) notice(line);
    if (polls >= polls_per_look && steps_ > 0) {
      polls = 0;
      const Snapshot now = status();
      if (console_.on_status) call([&] { console_.on_status(now); });
      if (on_look) call([&] { on_look(now); });
    }
    std::this_thread::sleep_for(console_poll);
  }
}

void Operation::pass_messages() {
  constexpr int most_at_once = 64;  // A machine that never stops talking must not keep us from the rest.
  for (int passed = 0; passed < most_at_once; ++passed) {
    const auto message = link_.next_message();
    if (!message) return;
    if (console_.on_message) call([&] { console_.on_message(file::printable(file::trimmed(*message))); });
  }
}

Snapshot Operation::status() const {
  const rt::LoopStatistics counts = loop_->statistics();
  const auto inputs = latest_.begin() + std::ssize(rig_.states);
  const auto setpoints = inputs + std::ssize(rig_.inputs);
  return {.steps = steps_,
          .measurement = {latest_.begin(), inputs},
          .input = {inputs, setpoints},
          .setpoint = {setpoints, latest_.end()},
          .missed = counts.missed,
          .saturated = counts.saturated,
          .swaps = counts.swaps,
          .link = link_.counts()};
}

void Operation::call(const std::function<void()>& callable) {
  const std::scoped_lock lock(calling_);
  callable();
}

void Operation::notice(const std::string& text) {
  if (console_.on_notice) call([&] { console_.on_notice(text); });
}

void Operation::guarded(const std::function<void()>& work) noexcept {
  try {
    work();
  } catch (...) {
    loop_->stop(rt::Ending::stopped);
    const std::scoped_lock lock(calling_);
    if (!error_) error_ = std::current_exception();
  }
}

}  // namespace dualis::live
