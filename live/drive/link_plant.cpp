#include "live/drive/link_plant.hpp"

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

LinkPlant::LinkPlant(const Rig& rig, Link& link, rt::Stepper& stepper)
    : rig_(rig),
      link_(link),
      stepper_(stepper),
      applied_inputs_(rig, stepper),
      rate_(rig.dt),
      simulator_(rig.dt),
      measurement_(rig.states.size() + rig.disturbances.size()),
      applied_(rig.inputs.size()),
      sent_(rig.safe_input) {
  if (rig.envelope) stepper.controller().set_envelope(*rig.envelope);
}

rt::PlantIo LinkPlant::io() {
  return {.read = [this](std::span<double> y) { std::ranges::copy(measurement_, y.begin()); },
          .write = [this](std::span<const double> command) { send(command); },
          .stop = [this](std::span<const double>) { link_.stop(rig_.safe_input); },
          .wait = [this] { return wait(); },
          // The line links never block, but a plugin's driver may.
          .stall = link_.pace() == Link::Pace::loop ? std::optional(rt::Seconds(timeout_)) : std::nullopt};
}

rt::Turn LinkPlant::wait() noexcept {
  if (!heard_at_) heard_at_ = Clock::now();
  if (steps_ >= allowed_ && can_wait()) {
    const auto before = Clock::now();
    std::this_thread::sleep_for(waiting_poll);
    *heard_at_ += Clock::now() - before;
    return {};
  }
  arrival_ = link_.receive(measurement_, applied_);
  return {arrival_.kind == Arrival::Kind::measurement, arrival_.skipped, arrival_.latency, admit(Clock::now())};
}

// Why the run ends here, if it does. A measurement that is not finite is a fault of the sensor, which passes.
std::optional<rt::Ending> LinkPlant::admit(Clock::time_point now) noexcept {
  if (arrival_.kind == Arrival::Kind::closed) return rt::Ending::closed;
  const double waited = rt::Seconds(now - *heard_at_).count();
  if (arrival_.kind == Arrival::Kind::nothing) {
    if (waited > std::max(timeout_, steps_ == 0 ? rig_.start_timeout : 0)) return rt::Ending::silence;
    return std::nullopt;
  }
  heard_at_ = now;
  stepper_.controller().unwrap(measurement_);
  if (stepper_.controller().guard(measurement_, sent_)) return rt::Ending::envelope;
  if (steps_ == 0) return std::nullopt;
  if (link_.pace() == Link::Pace::simulator) simulator_.add(waited);
  if (link_.pace() == Link::Pace::machine && !rate_.add(arrival_.skipped + 1, waited)) return rt::Ending::wrong_rate;
  return std::nullopt;
}

void LinkPlant::send(std::span<const double> command) noexcept {
  const bool sound = stepper_.step() == rt::Step::ok;
  for (std::size_t j = 0; j < sent_.size(); ++j) {
    sent_[j] = sound ? std::clamp(command[j], rig_.input_min[j], rig_.input_max[j]) : rig_.safe_input[j];
  }
  link_.send(sent_);
}

std::span<const double> LinkPlant::note(const rt::Tick& tick) noexcept {
  if (arrival_.has_applied) applied_inputs_.report(tick.index, applied_);
  if (tick.step == rt::Step::ok && rt::all_finite(stepper_.measurement()))
    applied_inputs_.add(tick.index, stepper_.sampled(), sent_);
  ++steps_;
  return sent_;
}

std::string LinkPlant::departure() const {
  const auto& [min, max] = rig_.envelope.value();
  for (std::size_t i = 0; i < min.size(); ++i) {
    const double y = measurement_[i];
    if (!std::isfinite(y) || (y >= min[i] && y <= max[i])) continue;
    return fmt::format(R"("{}" was {} at step {}, outside its envelope of {} to {})", rig_.states[i], y, steps_, min[i],
                       max[i]);
  }
  return std::string(rt::describe(rt::Step::stopped));
}

std::string LinkPlant::failure(rt::Ending ending) const {
  const auto with_cause = [&](const std::string& what) {
    const std::string cause = link_.failure();
    return cause.empty() ? what : what + ". " + cause;
  };
  switch (ending) {
    case rt::Ending::envelope:
      return departure();
    case rt::Ending::silence:
      return with_cause(
          steps_ == 0
              ? fmt::format("no measurement came from the machine within the start_timeout of {:g} s",
                            std::max(timeout_, rig_.start_timeout))
              : fmt::format("the machine was silent for the timeout of {:g} s after step {}", timeout_, steps_));
    case rt::Ending::closed:
      return with_cause(fmt::format("the machine was lost after {} steps", steps_));
    case rt::Ending::wrong_rate:
      return fmt::format("the machine's rate is wrong: it counts a period every {:.3g} s, but the rig's dt is {:g} s",
                         rate_.period(), rig_.dt);
    default:
      return {};
  }
}

void LinkPlant::settle(rt::Ending ending, DriveResult& result) const {
  result.link = link_.counts();
  result.altered = applied_inputs_.altered();
  result.run.ending = ending;
  result.failure = failure(ending) + result.run.guard_failure();
  result.run.diverged = ending == rt::Ending::envelope;
  if (!can_wait()) result.run.rate_hz = 1 / rig_.dt;
}

}  // namespace dualis::live
