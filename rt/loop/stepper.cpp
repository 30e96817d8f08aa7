#include "dualis/rt/stepper.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <utility>

#include "dualis/support/error.hpp"
#include "rt/control/checks.hpp"

namespace dualis::rt {

Stepper::Stepper(ControlLaw law, Dither dither)
    : controller_(std::move(law)),
      mailbox_(controller_.law()),
      dither_(std::move(dither)),
      states_(controller_.law().states.size()),
      disturbances_(controller_.law().compensation.level),
      input_(controller_.law().safe_input),
      offsets_(input_.size()),
      feedforward_(input_.size()) {
  disturbances_.resize(controller_.law().disturbances.size());
  sampled_.resize(states_ + (disturbances_.empty() ? 0 : disturbances_.size() + input_.size()));
  validate(dither_, input_.size());
  dither_.std_dev.resize(input_.size());
}

SampleQueue& Stepper::add_queue(std::size_t capacity) {
  return *queues_.emplace_back(std::make_unique<SampleQueue>(states_, input_.size(), capacity, disturbances_.size()));
}

void Stepper::skip(std::int64_t ticks) noexcept {
  if (ticks <= 0) return;
  controller_.skip(periods_before(tick_.index + ticks) - periods_before(tick_.index));
  tick_.index += ticks;
}

void Stepper::pause(std::int64_t ticks) noexcept {
  if (ticks > 0) tick_.index += periods_before(ticks) * decimation_;
}

void Stepper::restart() noexcept {
  tick_.index = periods_before(tick_.index + 1) * decimation_;
  controller_.restart();
}

void Stepper::decimate(std::int64_t factor) {
  if (factor < 1) throw InputError("the decimation is " + std::to_string(factor) + ", but must be at least 1");
  decimation_ = factor;
}

void Stepper::offset_commands(std::span<const double> offsets) noexcept {
  for (std::size_t i = 0; i < offsets_.size(); ++i) offsets_[i] = i < offsets.size() ? offsets[i] : 0;
}

void Stepper::feed_forward(std::span<const double> inputs) noexcept {
  feeds_forward_ = !inputs.empty();
  for (std::size_t i = 0; i < feedforward_.size(); ++i) feedforward_[i] = i < inputs.size() ? inputs[i] : 0;
}

void Stepper::reserve_dither(Dither reserve) {
  validate(reserve, input_.size());
  reserve_ = reserve.std_dev;
  raised_ = std::move(reserve);
}

const Dither& Stepper::dither_in_force() noexcept {
  if (reserve_.empty() || !raises_dither_.load(std::memory_order_relaxed)) return dither_;
  for (std::size_t i = 0; i < reserve_.size(); ++i) raised_.std_dev[i] = std::max(dither_.std_dev[i], reserve_[i]);
  return raised_.std_dev == dither_.std_dev ? dither_ : raised_;
}

void Stepper::fall_back() noexcept {
  if (fallback_ && !fallen_back_) trade_with_fallback();
}

void Stepper::resume() noexcept {
  if (fallen_back_) trade_with_fallback();
}

void Stepper::trade_with_fallback() noexcept {
  if (!fallback_->take_over(controller_)) return;
  swap(*fallback_, controller_);
  fallen_back_ = !fallen_back_;
}

void Stepper::share_sample(std::int64_t tick, std::span<const double> measurement,
                           std::span<const double> input) noexcept {
  for (const auto& queue : queues_) queue->push(tick, measurement, input);
}

std::vector<std::span<const std::byte>> Stepper::memory() const {
  std::vector<std::span<const std::byte>> blocks{
      std::as_bytes(std::span(this, 1)),       controller_.memory(),   std::as_bytes(sampled()),
      std::as_bytes(std::span(disturbances_)), std::as_bytes(input()), std::as_bytes(std::span(offsets_)),
      std::as_bytes(std::span(feedforward_))};
  for (const auto& queue : queues_) blocks.push_back(queue->memory());
  if (fallback_) blocks.push_back(fallback_->memory());
  return blocks;
}

void Stepper::begin() noexcept {
  tick_.swapped = admits_swaps_ && acts() && mailbox_.waiting();
  // The mailbox keeps the controller that it replaces, which must not be the fallback.
  if (tick_.swapped && fallen_back_) trade_with_fallback();
  tick_.swapped = tick_.swapped && mailbox_.receive(controller_);
  if (tick_.swapped) {
    std::ranges::copy(mailbox_.dither(), dither_.std_dev.begin());
    dither_.hold = mailbox_.hold().value_or(dither_.hold);
  }
  std::ranges::fill(readings(), std::numeric_limits<double>::quiet_NaN());
}

void Stepper::decide() noexcept {
  const std::span<double> all = readings();
  for (std::size_t k = 0; k < disturbances_.size(); ++k) {
    if (std::isfinite(all[states_ + k])) disturbances_[k] = all[states_ + k];
    all[states_ + k] = disturbances_[k];
  }
  controller_.unwrap(all);
  if (!acts()) {
    if (controller_.guard(all, input_)) tick_.step = stop_after(controller_.alarm());
    return;
  }
  tick_.step = feeds_forward_ ? controller_.act(all, input_, feedforward_) : controller_.act(all, input_);
  if (!disturbances_.empty()) std::ranges::copy(controller_.compensation(), &sampled_[all.size()]);
  if (tick_.step != Step::ok || !dithering_) return;
  add_dither(dither_in_force(), tick_.index, input_);
  const ControlLaw& law = controller_.law();
  for (std::size_t i = 0; i < input_.size(); ++i)
    input_[i] = std::clamp(input_[i] + offsets_[i], law.input_min[i], law.input_max[i]);
}

// A faulty tick adds no sample. The queues see the gap in the ticks, and start a new run.
Tick Stepper::finish() noexcept {
  const bool acted = acts();
  if (tick_.step == Step::ok && !withholds_ && (acted || all_finite(measurement()))) {
    share_sample(tick_.index, sampled_, input_);
  }
  if (acted) controller_.prepare(input_);
  const Tick done = tick_;
  ++tick_.index;
  return done;
}

}  // namespace dualis::rt
