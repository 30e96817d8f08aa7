#include "live/tune/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "offline/model/knots.hpp"
#include "rt/control/checks.hpp"

namespace dualis::live {
namespace {

// If the excitation is to blame, stopping it turns the machine back before this share of the way to the envelope.
constexpr double last_excursion = 0.9;
// A contest's load is sized for well under this. Beyond it the rough controller is relieved of that, in time to come
// back by itself.
constexpr double loaded_excursion = 0.4;
// A sound loop meets a limit now and then, and may rest near one. One that is unstable goes from limit to limit, or
// stays at one.
constexpr double most_saturation = 0.25;
constexpr double limit_cycle = 0.3;
constexpr double pinned = 0.8;
// A fast drive may need this long to wake.
constexpr double least_stall_seconds = 1;

}  // namespace

Pilot::Pilot(const Rig& rig, rt::Stepper& stepper)
    : stepper_(stepper),
      conduct_(rig),
      stall_(rig, rig.decimate, least_stall_seconds),
      rough_setpoint_(as_vector(stepper.controller().law().setpoint)),
      ranged_(rig.design.range ? std::optional(ranged_state(*rig.design.range, rig.states)) : std::nullopt),
      home_(rough_setpoint_),
      glide_start_(home_),
      glide_goal_(home_),
      pulse_(Vector::Zero(std::ssize(rig.inputs))),
      impulse_(pulse_) {
  stepper.keep_fallback();
  stepper.admit_swaps(false);
}

void Pilot::give(Order order) {
  if (!orders_.offer(std::move(order))) throw std::logic_error("an order was given before the last was taken");
  ++given_;
}

void Pilot::after(const rt::Tick& tick, std::span<const double> sent) noexcept {
  if (tick.swapped) {
    supervision_.rule(Ruling::promote);
    glide_steps_ = next_glide_;
    glided_ = 0;
    glide_goal_ = as_vector(stepper_.controller().law().setpoint);
    stepper_.admit_swaps(false);
  }
  const std::int64_t before = std::exchange(saturated_, stepper_.controller().saturated_steps());
  if (tick.step == rt::Step::ok && rt::all_finite(stepper_.measurement()) && !stepper_.controller().bridged()) {
    first_tick_ = first_tick_.value_or(tick.index);
    periods_ = tick.index - *first_tick_;
    if (tick.index % stepper_.decimation() == 0) {
      judge(conduct_.add(stepper_.measurement(), sent, saturated_ > before, home_));
      if (!stalled_)
        stalled_ = stall_.add(stepper_.measurement(), sent, saturated_ > before, stepper_.controller().setpoint());
      if (glided_ < glide_steps_) glide();
    }
  }
  if (tick.index % stepper_.decimation() == 0) play_next();
  if (orders_.take([&](const Order& order) { obey(order); })) {
    ordered_at_ = tick.index;
    ++taken_;
  }
  if (follower_ != nullptr) follow();
}

// A governor's reference waits for the machine, so that is where the machine should be.
void Pilot::follow() noexcept {
  follower_->aim(stepper_, followed_);
  follower_->fill(followed_++, {home_.data(), static_cast<std::size_t>(home_.size())});
  if (stepper_.controller().law().guide) home_ = as_vector(stepper_.controller().reference());
  course_ = stepper_.controller().course();
}

// A doublet that is cut short would leave a mass moving. So its impulse is taken back, while the machine is too far
// out.
void Pilot::play_next() noexcept {
  if (offsets_ != nullptr && played_ < offsets_->cols()) {
    if (played_ == 0) impulse_.setZero();
    pulse_ = offsets_->col(played_++);
  } else if (brakes_) {
    pulse_ = -impulse_.cwiseMin(pulse_.cwiseAbs()).cwiseMax(-pulse_.cwiseAbs());
  } else {
    pulse_.setZero();
  }
  impulse_ += pulse_;
  stepper_.offset_commands(as_span(pulse_));
}

void Pilot::obey(const Order& order) noexcept {
  lend(false);
  if (order.move == Order::Move::fall_back) fall_back();
  pace_ = order.pace;
  conduct_.set_pace(static_cast<double>(order.pace));
  most_activity_ = order.most_activity;
  peak_ = 0;
  // A fall back stands, with no excitation, until an order shows that it has been noticed.
  if (intervention_ > Intervention::excitation_cut && order.move != Order::Move::fall_back) return;
  intervention_ = Intervention::none;
  offsets_ = order.offsets;
  if (std::exchange(follower_, order.follower) != nullptr) conduct_.forget();
  followed_ = 0;
  loaded_ = order.load.size() > 0;
  stepper_.feed_forward(as_span(order.load));
  lend(order.move == Order::Move::lend);
  excited_ = offsets_ != nullptr || loaded_ || (excited_ && order.move == Order::Move::none);
  played_ = 0;
  play_next();
  if (order.move == Order::Move::anchor) home_ = order.point;
  if (order.move != Order::Move::hand_over) return;
  // With its setpoint where the machine is, a stiff law takes over without a jolt.
  next_glide_ = order.glide;
  glided_ = glide_steps_;
  home_ = glide_start_ = order.point;
  std::ignore = stepper_.controller().set_setpoint(as_span(home_));
  stepper_.admit_swaps(true);
}

// A point that the inputs cannot hold is passed over, and the setpoint waits for the next that they can.
void Pilot::glide() noexcept {
  const double share = static_cast<double>(++glided_) / static_cast<double>(glide_steps_);
  home_ = glide_goal_ + (1 - share) * (glide_start_ - glide_goal_);
  std::ignore = stepper_.controller().set_setpoint(as_span(home_));
}

void Pilot::judge(const Conduct& now) noexcept {
  if (now.excursion > peak_) peak_ = now.excursion;
  // The meter's average forgets an earlier, larger excitation only gradually, so the limit must too.
  fading_limit_ = std::max(most_activity_, fading_limit_ * std::sqrt(1 - conduct_.fading()));
  Intervention needed = Intervention::none;
  if ((offsets_ != nullptr || loaded_) && now.excursion > excursion_limit) needed = Intervention::excitation_cut;
  brakes_ = (brakes_ || offsets_ != nullptr) && now.excursion > excursion_limit && !supervision_.certified();
  if (supervision_.certified()) {
    if (now.activity > fading_limit_ || stepper_.controller().handed_over()) needed = Intervention::hunted;
    // A move may take all that an input has.
    if (follower_ == nullptr && now.saturation > (now.activity > limit_cycle ? most_saturation : pinned))
      needed = Intervention::saturated;
    if (now.excursion > (excited_ ? last_excursion : excursion_limit)) needed = Intervention::strayed;
  }
  if (lent_ && needed != Intervention::none) {
    needed = Intervention::excitation_cut;
    conduct_.forget();
    lend(false);
    // The other takes the machine as it finds it, and does not rush it back.
    follower_ = nullptr;
    for (const std::size_t i : stepper_.controller().law().integrators)
      home_[static_cast<Index>(i)] = stepper_.measurement()[i];
    std::ignore = stepper_.controller().set_setpoint(as_span(home_));
  }
  if (lent_ && loaded_ && now.excursion > loaded_excursion) needed = Intervention::excitation_cut;
  if (needed <= intervention_) return;
  offsets_ = nullptr;
  loaded_ = false;
  stepper_.feed_forward({});
  if (needed != Intervention::excitation_cut) fall_back();
  intervention_ = needed;
}

void Pilot::lend(bool lent) noexcept {
  if (std::exchange(lent_, lent) == lent) return;
  lent ? stepper_.fall_back() : stepper_.resume();
}

void Pilot::fall_back() noexcept {
  if (supervision_.certified()) {
    glide_start_ = glide_goal_ = rough_setpoint_;
    if (ranged_) glide_start_[*ranged_] = home_[*ranged_];
    glide_steps_ = ranged_ ? retreat_responses * pace_ : 0;
    glided_ = 0;
    stepper_.fall_back();
    std::ignore = stepper_.controller().set_setpoint(as_span(glide_start_));
  }
  follower_ = nullptr;
  stepper_.admit_swaps(false);
  supervision_.rule(Ruling::fall_back);
}

}  // namespace dualis::live
