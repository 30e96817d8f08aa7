#include "live/tune/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "rt/control/checks.hpp"

namespace dualis::live {
namespace {

// If the dither is to blame, stopping it turns the machine back before this share of the way to the envelope.
constexpr double last_excursion = 0.9;
// A sound loop meets a limit now and then. One that is unstable lives there.
constexpr double most_saturation = 0.25;
// The guard's averages settle within a window.
constexpr double memories_per_window = 4;

}  // namespace

Pilot::Pilot(const Rig& rig, rt::Stepper& stepper)
    : stepper_(stepper),
      guard_(rig),
      rough_setpoint_(stepper.controller().law().setpoint),
      no_dither_(rig.inputs.size()),
      home_(as_vector(rough_setpoint_)),
      glide_start_(home_),
      level_(rig.states.size()) {
  stepper.keep_fallback();
}

void Pilot::give(Order order) {
  if (!orders_.offer(std::move(order))) throw std::logic_error("an order was given before the last was taken");
  ++given_;
}

Vector Pilot::level() const {
  Vector level(std::ssize(level_));
  std::copy(level_.begin(), level_.end(), level.begin());
  return level;
}

void Pilot::after(const rt::Tick& tick, std::span<const double> sent) noexcept {
  if (tick.swapped) {
    on_trial_ = true;
    glided_ = 0;
  }
  const std::int64_t before = std::exchange(saturated_, stepper_.controller().saturated_steps());
  if (tick.step == rt::Step::ok && rt::all_finite(stepper_.measurement())) {
    first_tick_ = first_tick_.value_or(tick.index);
    periods_ = tick.index - *first_tick_;
    if (tick.index % stepper_.decimation() == 0) {
      judge(guard_.add(stepper_.measurement(), sent, saturated_ > before, home_));
      std::ranges::copy(guard_.level(), level_.begin());
    }
  }
  if (on_trial_ && glided_ < glide_steps_) glide();
  if (orders_.take([&](const Order& order) { obey(order); })) ++taken_;
}

void Pilot::obey(const Order& order) noexcept {
  memory_ = static_cast<double>(order.window) / static_cast<double>(stepper_.decimation()) / memories_per_window;
  guard_.remember(memory_);
  most_activity_ = order.most_activity;
  peak_ = 0;
  if (order.move == Order::Move::fall_back) fall_back();
  // A fall back stands, with no dither, until an order shows that it has been noticed.
  if (intervention_ > Intervention::dither_cut && order.move != Order::Move::fall_back) return;
  intervention_ = Intervention::none;
  stepper_.set_dither(order.dither);
  stepper_.hold_dither(order.hold);
  dithered_ = order.dither != no_dither_;
  if (order.move == Order::Move::anchor || order.move == Order::Move::hand_over) home_ = guard_.level();
  if (order.move != Order::Move::hand_over) return;
  glide_start_ = home_;
  glide_steps_ = glided_ = order.glide;
  std::ignore = stepper_.controller().set_setpoint(as_span(home_));
}

// A point that the inputs cannot hold is passed over, and the setpoint waits for the next that they can.
void Pilot::glide() noexcept {
  const double share = static_cast<double>(++glided_) / static_cast<double>(glide_steps_);
  const auto goal = as_vector(stepper_.controller().law().setpoint);
  home_ = goal + (1 - share) * (glide_start_ - goal);
  std::ignore = stepper_.controller().set_setpoint(as_span(home_));
}

void Pilot::judge(const Conduct& now) noexcept {
  if (now.excursion > peak_) peak_ = now.excursion;
  // The guard's average forgets an earlier, larger dither only gradually, so the limit must too.
  fading_limit_ = std::max(most_activity_, fading_limit_ * std::sqrt(1 - 1 / memory_));
  Intervention needed = Intervention::none;
  if (dithered_ && now.excursion > excursion_limit) needed = Intervention::dither_cut;
  if (on_trial_) {
    if (now.activity > fading_limit_) needed = Intervention::hunted;
    if (now.saturation > most_saturation) needed = Intervention::saturated;
    if (now.excursion > (dithered_ ? last_excursion : excursion_limit)) needed = Intervention::strayed;
  }
  if (needed <= intervention_) return;
  stepper_.set_dither(no_dither_);
  if (needed != Intervention::dither_cut) fall_back();
  intervention_ = needed;
}

void Pilot::fall_back() noexcept {
  stepper_.fall_back();
  std::ignore = stepper_.controller().set_setpoint(rough_setpoint_);
  on_trial_ = false;
}

}  // namespace dualis::live
