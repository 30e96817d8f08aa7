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
// The meter's averages settle within a window.
constexpr double memories_per_window = 4;
// As a share of an input's range. It is less than a tuned controller's noise.
constexpr double slight_kick = 0.01;
// As for a window of the dither: a fast drive may need this long to wake.
constexpr double least_stall_seconds = 1;

}  // namespace

Pilot::Pilot(const Rig& rig, rt::Stepper& stepper)
    : stepper_(stepper),
      conduct_(rig),
      stall_(rig, rig.decimate, least_stall_seconds),
      rough_setpoint_(stepper.controller().law().setpoint),
      no_dither_(rig.inputs.size()),
      home_(as_vector(rough_setpoint_)),
      glide_start_(home_),
      range_(as_vector(rig.input_max) - as_vector(rig.input_min)),
      proposed_(range_),
      level_(rig.states.size()) {
  stepper.keep_fallback();
  stepper.admit_swaps(false);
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
    supervision_.rule(Ruling::promote);
    glide_steps_ = next_glide_;
    glided_ = 0;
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
      if (understudy_ != nullptr) rehearse(sent);
      std::ranges::copy(conduct_.level(), level_.begin());
    }
    if (supervision_.certified() && glided_ < glide_steps_) glide();
  }
  if (orders_.take([&](const Order& order) { obey(order); })) ++taken_;
}

void Pilot::obey(const Order& order) noexcept {
  memory_ = static_cast<double>(order.window) / static_cast<double>(stepper_.decimation()) / memories_per_window;
  conduct_.remember(memory_);
  most_activity_ = order.most_activity;
  peak_ = 0;
  understudy_ = nullptr;
  if (order.move == Order::Move::fall_back) fall_back();
  // A fall back stands, with no dither, until an order shows that it has been noticed.
  if (intervention_ > Intervention::dither_cut && order.move != Order::Move::fall_back) return;
  intervention_ = Intervention::none;
  stepper_.set_dither(order.dither);
  stepper_.hold_dither(order.hold);
  dithered_ = order.dither != no_dither_;
  if (order.move == Order::Move::anchor) home_ = conduct_.level();
  if (order.move != Order::Move::hand_over) return;
  understudy_ = order.understudy.get();
  next_glide_ = order.glide;
  rehearsed_ = 0;
  least_kick_ = 1;
}

// A stiff law would stop a moving machine with a jolt. So its copy runs beside the loop, with its setpoint where the
// machine is, and it takes over once its command is near the one that is being sent. If that does not happen within a
// window, it takes the nearest that comes.
void Pilot::rehearse(std::span<const double> sent) noexcept {
  std::ignore = understudy_->set_setpoint(stepper_.measurement());
  understudy_->act(stepper_.measurement(), as_span(proposed_));
  understudy_->prepare(sent);
  if (++rehearsed_ < understudy_->law().lags) return;
  const double kick = (proposed_ - as_vector(sent)).cwiseAbs().cwiseQuotient(range_).maxCoeff();
  const double window = memories_per_window * memory_;
  least_kick_ = std::min(kick, least_kick_ * (1 + 1 / window));
  const bool has_waited = static_cast<double>(rehearsed_ - understudy_->law().lags) > window;
  if (kick > (has_waited ? std::max(slight_kick, least_kick_) : slight_kick)) return;
  understudy_ = nullptr;
  glided_ = glide_steps_;
  home_ = glide_start_ = as_vector(stepper_.measurement());
  std::ignore = stepper_.controller().set_setpoint(as_span(home_));
  stepper_.admit_swaps(true);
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
  // The meter's average forgets an earlier, larger dither only gradually, so the limit must too.
  fading_limit_ = std::max(most_activity_, fading_limit_ * std::sqrt(1 - 1 / memory_));
  Intervention needed = Intervention::none;
  if (dithered_ && now.excursion > excursion_limit) needed = Intervention::dither_cut;
  if (supervision_.certified()) {
    if (now.activity > fading_limit_ || stepper_.controller().handed_over()) needed = Intervention::hunted;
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
  stepper_.admit_swaps(false);
  understudy_ = nullptr;
  supervision_.rule(Ruling::fall_back);
}

}  // namespace dualis::live
