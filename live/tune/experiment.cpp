#include "live/tune/experiment.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace dualis::live {
namespace {

// A machine is at rest once its level moves by less than this share of the way to the envelope in a window. One that
// never is gets this many windows.
constexpr double resting_drift = 0.01;
constexpr int most_resting_windows = 16;
// A glide takes a window, and this many more for all the way to the envelope.
constexpr double glide_windows = 10;
// A controller hunts if an input swings by more than the larger of this share of its range and this multiple of the
// noise that its design expects. The dither adds to that, by up to its size times the peak sensitivity.
constexpr double hunting_share = 0.1;
constexpr double hunting_noise = 3;
constexpr double hunting_dither = 2;
// How often the procedure asks whether the loop has stepped in.
constexpr std::int64_t looks_per_window = 4;

const char* misconduct(Intervention intervention) {
  if (intervention == Intervention::saturated) return "kept an input at its limits";
  return intervention == Intervention::hunted ? "swung an input about" : "let the machine head for the envelope";
}

}  // namespace

std::string Experiment::time_of(std::int64_t steps) const {
  constexpr double minute = 60;
  constexpr double longest_in_seconds = 300;
  const double seconds = static_cast<double>(steps) * rig_.dt;
  return seconds <= longest_in_seconds ? fmt::format("{:.3g} s", seconds) : fmt::format("{:.0f} min", seconds / minute);
}

void Experiment::begin(Phase::Kind kind, std::string what) {
  operation_.notice(fmt::format("[{}] {}", time_of(operation_.steps()), what));
  phases_.push_back({kind, operation_.steps(), std::move(what)});
}

void Experiment::wait(std::int64_t steps) {
  if (!operation_.await(operation_.steps() + steps, [] {})) throw RunEnded();
}

Order Experiment::order_for(double dither_scale, Order::Move move) const {
  const double share = dither_scale * excitation_.share();
  return {.dither = by_rows(dither_scale * as_vector(excitation_.dither())),
          .hold = excitation_.hold(),
          .window = excitation_.window(),
          .move = move,
          .most_activity = std::max(hunting_share, hunting_noise * noise_) + hunting_dither * share};
}

void Experiment::give(Order order) {
  pilot_.give(std::move(order));
  while (!pilot_.has_taken_order()) wait(1);
}

Experiment::Outcome Experiment::watch(std::int64_t steps) {
  const std::int64_t end = operation_.steps() + steps;
  while (pilot_.intervention() == Intervention::none && operation_.steps() < end) {
    wait(std::min(end - operation_.steps(), excitation_.window() / looks_per_window));
  }
  if (pilot_.intervention() == Intervention::dither_cut) wait(excitation_.window());
  const Intervention intervention = pilot_.intervention();
  if (intervention == Intervention::none) return Outcome::calm;
  if (intervention == Intervention::dither_cut) return Outcome::too_far;
  withdraw(fmt::format("that controller {}", misconduct(intervention)));
  return Outcome::misbehaved;
}

void Experiment::withdraw(const std::string& reason) {
  begin(Phase::Kind::fall_back, reason + ", so the rough one has taken over again");
  order(0, Order::Move::fall_back);
  wait(excitation_.window());
  come_to_rest();
  excitation_.start_gently();
}

void Experiment::come_to_rest() {
  const rt::Envelope& envelope = rig_.envelope.value();
  for (int windows = 0; windows < most_resting_windows; ++windows) {
    order(0, Order::Move::anchor);
    const Vector before = pilot_.level();
    wait(excitation_.window());
    at_rest_ = pilot_.peak_excursion();
    if (excursion(envelope, before, pilot_.level()) < resting_drift) break;
  }
  if (at_rest_ >= excursion_limit) {
    throw GaveUp(
        "even with no dither the machine moves too near its envelope to be excited. Widen the envelope, or give "
        "[rough] "
        "an input or a controller that holds it still, well inside");
  }
  order(0, Order::Move::anchor);
}

// A simulator runs a few steps before it is known as one. Counting from the very first keeps a seed repeatable.
void Experiment::listen() {
  phases_.push_back({Phase::Kind::listen, 0, "waiting for the machine to come to rest under its rough controller"});
  operation_.notice(phases_.back().what);
  if (!operation_.await(excitation_.window(), [] {})) throw RunEnded();
  come_to_rest();
}

// A machine that went too far gets a smaller dither, once it is back. One with no feedback may never come back.
Experiment::Outcome Experiment::dither_for(std::int64_t steps) {
  order(1);
  const Outcome outcome = watch(steps);
  if (outcome != Outcome::too_far) return outcome;
  if (!excitation_.lower())
    throw GaveUp("the least dither takes the machine too near its envelope. Widen the envelope");
  operation_.notice(fmt::format("[{}] the machine was heading for its envelope, so the dither is halved",
                                time_of(operation_.steps())));
  for (int windows = 0; windows < most_resting_windows; ++windows) {
    order(0);
    if (watch(excitation_.window()) == Outcome::misbehaved) return Outcome::misbehaved;
    if (pilot_.peak_excursion() < (at_rest_ + excursion_limit) / 2) return outcome;
  }
  throw GaveUp(
      "the machine has drifted towards its envelope, and stays there. Give [rough] a gain that brings it back");
}

bool Experiment::excite() {
  begin(Phase::Kind::excite, fmt::format("raising the dither from {:.2g}, with each value held for {}",
                                         fmt::join(excitation_.dither(), ", "), time_of(excitation_.hold())));
  for (;;) {
    const Outcome outcome = dither_for(excitation_.window());
    if (outcome != Outcome::calm) return outcome == Outcome::too_far;
    if (!excitation_.raise(pilot_.peak_excursion(), at_rest_)) return true;
  }
}

bool Experiment::record(std::int64_t steps) {
  begin(Phase::Kind::record,
        fmt::format("recording for {} with a dither of {:.3g}", time_of(steps), fmt::join(excitation_.dither(), ", ")));
  while (steps > 0) {
    const std::int64_t start = operation_.steps();
    const Outcome outcome = dither_for(steps);
    if (outcome != Outcome::too_far) return outcome == Outcome::calm;
    steps -= std::min(steps / 2 + 1, operation_.steps() - start);
  }
  return true;
}

bool Experiment::pause() {
  order(0);
  return watch(excitation_.window()) != Outcome::misbehaved;
}

bool Experiment::try_out(const rt::ControlLaw& law, double noise) {
  const std::int64_t window = excitation_.window();
  const double distance = excursion(rig_.envelope.value(), pilot_.level(), as_vector(law.setpoint));
  const auto glide = static_cast<std::int64_t>(static_cast<double>(window) * (1 + glide_windows * distance));
  begin(Phase::Kind::trial, fmt::format("trying that controller for {}, at the setpoint {:.4g}",
                                        time_of(glide + 2 * window), fmt::join(law.setpoint, ", ")));
  noise_ = noise;
  const std::int64_t number = mailbox_.publish(law);
  rt::ControlLaw unguarded = law;  // The machine does not get its commands.
  unguarded.guard.reset();
  Order hand_over = order_for(0, Order::Move::hand_over);
  hand_over.glide = glide;
  hand_over.understudy = understudy_ = std::make_shared<rt::Controller>(unguarded);
  give(std::move(hand_over));
  while (mailbox_.received() < number) {
    if (watch(window / looks_per_window) == Outcome::misbehaved) return false;
  }
  if (watch(glide) == Outcome::misbehaved) return false;
  excitation_.start_gently();
  return true;
}

bool Experiment::conclude_trial() {
  if (!pause()) return false;
  pilot_.supervision().rule(Ruling::pass);
  at_rest_ = pilot_.peak_excursion();
  return true;
}

}  // namespace dualis::live
