#include "bench/guard/story.hpp"

#include <algorithm>
#include <cmath>

namespace dualis::bench {

double Story::target(std::int64_t step, double home) const {
  const auto next = std::ranges::upper_bound(targets, step, {}, &Change::step);
  if (next == targets.begin()) return home;
  const double share = std::min(static_cast<double>(step - next[-1].step + 1) / static_cast<double>(glide + 1), 1.0);
  return std::lerp(next - 1 == targets.begin() ? home : next[-2].value, next[-1].value,
                   share * share * (3 - 2 * share));
}

Lived::Lived(const Machine& machine, const Story& story)
    : machine_(machine), story_(story), dice_(story.seed), y_(machine.noise.size()), command_(machine.rig.safe_input) {
  y_[0] = story.cold ? machine.cold : machine.targets[0];
  move_ = machine.start(y_);
  if (!story.cold && !machine.rig.rough.input.empty()) command_ = machine.rig.rough.input;
  pipe_.assign(machine.delay + 1, command_);
  holding_ = command_[0];
}

std::int64_t Lived::measure(std::span<double> reading) {
  const bool misses = story_.misses > 0 && step > 0 && dice_.between(0, 1) < story_.misses;
  const auto missed = misses ? static_cast<std::int64_t>(dice_.between(1, 4)) : 0;
  for (std::int64_t k = 0; k < missed; ++k) advance();
  for (std::size_t i = 0; i < y_.size(); ++i) {
    const bool fails = faulty() && i == story_.sensor;
    double y = y_[i];
    if (fails && story_.fault == Fault::reverse) y = 2 * sound_reading_ - y;
    if (fails && (story_.fault == Fault::fall_off || story_.fault == Fault::cut)) {
      y = loose_ = std::lerp(loose_, i == 0 ? machine_.loose : 0, story_.fault == Fault::cut ? 1 : 0.05);
    }
    if (machine_.noise[i] > 0) y += machine_.noise[i] * dice_.normal();
    const double count = machine_.count[i];
    reading[i] = count > 0 ? count * std::round(y / count) : y;
    if (fails && story_.fault == Fault::freeze) reading[i] = sound_reading_;
  }
  if (!faulty()) sound_reading_ = loose_ = reading[story_.sensor];
  if (story_.glitches > 0 && step % story_.glitches == story_.glitches - 1) reading[story_.sensor] = 65535;
  return missed;
}

void Lived::apply(std::span<const double> command) {
  note(command);
  command_.assign(command.begin(), command.end());
  advance();
}

double Lived::coast() {
  command_ = machine_.rig.safe_input;
  for (std::size_t k = 0; k < pipe_.size() || y_[0] > highest; ++k) advance();
  return highest;
}

void Lived::note(std::span<const double> command) {
  const live::Rig& rig = machine_.rig;
  if (!faulty()) {
    constexpr double fading = 0.01;
    least_command_ = most_command_ = holding_ = std::lerp(holding_, command[0], fading);
    return;
  }
  for (std::size_t j = 0; j < command.size() && !at_limit; ++j) {
    // Single precision rounds a limit inwards.
    const double room = std::min(command[j] - rig.input_min[j], rig.input_max[j] - command[j]);
    if (room < 1e-6 * (rig.input_max[j] - rig.input_min[j])) at_limit = step;
  }
  least_command_ = std::min(least_command_, command[0]);
  most_command_ = std::max(most_command_, command[0]);
  if (!plain && 2 * (most_command_ - least_command_) > rig.input_max[0] - rig.input_min[0]) plain = step;
}

void Lived::advance() {
  error = y_[0] - story_.target(step, machine_.targets[0]);
  squared_error += error * error;
  highest = std::max(highest, y_[0]);
  const auto& envelope = machine_.rig.envelope;
  for (std::size_t i = 0; envelope && i < y_.size(); ++i) {
    left_envelope = left_envelope || y_[i] < envelope->min[i] || y_[i] > envelope->max[i];
  }

  pipe_[static_cast<std::size_t>(step) % pipe_.size()] = command_;
  effect_ = pipe_[static_cast<std::size_t>(step + 1) % pipe_.size()];
  if (faulty() && story_.fault == Fault::stall) effect_[0] = machine_.rig.safe_input[0];
  if (faulty() && story_.fault == Fault::gain) {
    const double share = static_cast<double>(step - story_.fault_step + 1) / static_cast<double>(story_.gain_ramp);
    effect_[0] = std::lerp(holding_, effect_[0], std::lerp(1.0, story_.gain, std::min(share, 1.0)));
  }
  while (loads_ < story_.loads.size() && story_.loads[loads_].step <= step) ++loads_;
  if (loads_ > 0) effect_[0] += story_.loads[loads_ - 1].value;
  move_(effect_, y_, dice_);
  ++step;
}

}  // namespace dualis::bench
