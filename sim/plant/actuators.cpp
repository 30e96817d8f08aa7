#include <fmt/format.h>

#include <algorithm>

#include "dualis/sim/plant.hpp"
#include "dualis/support/error.hpp"
#include "sim/plant/motion.hpp"
#include "sim/plant/parts.hpp"
#include "sim/plant/sizes.hpp"
#include "sim/plant/wrapper.hpp"

namespace dualis::sim {
namespace {

// One input's way to the machine.
struct Channel {
  std::vector<double> waiting;  // A ring with an entry for each step of delay.
  std::size_t oldest = 0;
  double rest = 0;
  double holding = 0;  // The part of the input that holds the machine at rest without moving it.
  double dead_band = 0;
  double friction = 0;
  Motion motion{};
  double first_push = 0;  // Its `steady_push` on the motion, where the plant is a model.
  double load = 0;
  double gain = 1;
  double push_ratio = 1;

  double delayed(double input) {
    if (waiting.empty()) return input;
    std::swap(input, waiting[oldest]);
    oldest = (oldest + 1) % waiting.size();
    return input;
  }
};

class Actuated final : public Wrapper {
 public:
  Actuated(const Machine& ideal, std::vector<Channel> channels)
      : Wrapper(ideal),
        channels_(std::move(channels)),
        rubs_(std::ranges::any_of(channels_, [](const Channel& channel) { return channel.friction > 0; })),
        acting_(channels_.size()),
        state_(ideal.states.size()),
        before_(state_) {}

  void reset(std::span<const double> state) override {
    Wrapper::reset(state);
    std::ranges::copy(state, state_.begin());
    for (Channel& channel : channels_) std::ranges::fill(channel.waiting, channel.rest);
  }

  void advance(std::span<const double> input, std::span<const double> disturbance) override {
    state_.swap(before_);
    if (rubs_) Wrapper::measure(state_);
    for (std::size_t j = 0; j < channels_.size(); ++j) {
      Channel& channel = channels_[j];
      const double late = channel.delayed(input[j]);
      const double push = late - std::clamp(late, -channel.dead_band, channel.dead_band) + channel.load;
      acting_[j] = push - (channel.friction > 0 ? friction_on(channel, push) : 0);
      if (applies_gain_) acting_[j] *= channel.gain;
    }
    Wrapper::advance(acting_, disturbance);
  }

  bool take_load(std::span<const double> load) override {
    if (Wrapper::take_load(load)) return true;
    for (std::size_t j = 0; j < channels_.size(); ++j) channels_[j].load = load[j];
    return true;
  }

  bool take_input_gain(std::span<const double> gain) override {
    applies_gain_ = !Wrapper::take_input_gain(gain);
    for (std::size_t j = 0; j < channels_.size(); ++j) channels_[j].gain = gain[j];
    return true;
  }

  void take_dynamics(const Matrix& terms) override;

 private:
  // Friction gives what would stop the motion within a step, as far as it can. So it sticks, and does not chatter.
  // What holds the machine at rest, against gravity say, does not push it.
  [[nodiscard]] double friction_on(const Channel& channel, double push) const {
    const Motion& motion = channel.motion;
    const double speed = state_[motion.state] - (motion.is_position ? before_[motion.state] : 0);
    if (channel.gain == 0) return 0;
    const double stopping = (speed / (motion.effect * channel.push_ratio) - channel.holding) / channel.gain;
    return std::clamp(push + stopping, -channel.friction, channel.friction);
  }

  std::vector<Channel> channels_;
  bool rubs_;
  bool applies_gain_ = false;
  std::vector<double> acting_, state_, before_;
};

class Geared final : public Wrapper {
 public:
  Geared(const Machine& ideal, const std::vector<double>& gain) : Wrapper(ideal), gain_(gain), acting_(gain) {}

  void advance(std::span<const double> input, std::span<const double> disturbance) override {
    std::ranges::transform(input, gain_, acting_.begin(), std::multiplies());
    Wrapper::advance(acting_, disturbance);
  }

 private:
  std::vector<double> gain_, acting_;
};

// What a steady unit of an input adds to a state in each step. `terms` begin with [A B].
double steady_push(const Matrix& terms, const Layout& layout, std::size_t state, std::size_t input) {
  double sum = 0;
  for (Index lag = 0; lag < layout.lags; ++lag) {
    sum += terms(static_cast<Index>(state), layout.input(lag) + static_cast<Index>(input));
  }
  return sum;
}

// A motor's friction must know how hard it pushes under new dynamics, or it would chatter.
void Actuated::take_dynamics(const Matrix& terms) {
  Wrapper::take_dynamics(terms);
  const Index ny = terms.rows();
  const Index nu = std::ssize(channels_);
  if (ny != std::ssize(state_)) return;
  for (std::size_t j = 0; j < channels_.size(); ++j) {
    Channel& channel = channels_[j];
    const double push = steady_push(terms, {ny, nu, (terms.cols() - ny - 1) / (ny + nu)}, channel.motion.state, j);
    if (push != 0 && channel.first_push != 0) channel.push_ratio = push / channel.first_push;
  }
}

}  // namespace

Machine with_actuators(Machine machine, const Actuators& actuators) {
  const std::size_t nu = machine.inputs.size();
  const std::vector<double> dead_band = sizes_for("dead_band", actuators.dead_band, machine.inputs);
  const std::vector<double> friction = sizes_for("friction", actuators.friction, machine.inputs);
  const std::vector<std::size_t> delay = actuators.delay.empty() ? std::vector<std::size_t>(nu) : actuators.delay;
  if (delay.size() != nu || std::ranges::max(delay) > max_delay) {
    throw InputError(
        fmt::format("delay must have an entry for each of the {} inputs, of at most {} steps", nu, max_delay));
  }
  std::vector<Channel> channels;
  channels.reserve(nu);
  for (std::size_t j = 0; j < nu; ++j) {
    const double rest = machine.rest_input.at(j);
    const Motion motion = friction[j] > 0 ? motion_of(machine, j) : Motion();
    const bool stands = motion.is_position || machine.rest_state.at(motion.state) == 0;
    channels.push_back({.waiting = std::vector(delay[j], rest),
                        .rest = rest,
                        .holding = stands ? rest : 0,
                        .dead_band = dead_band[j],
                        .friction = friction[j],
                        .motion = motion});
    if (const auto& parts = machine.parts; parts && parts->measured.empty()) {
      channels.back().first_push = steady_push(coefficients(parts->model), parts->model.layout(), motion.state, j);
    }
  }
  machine.make = [ideal = machine, channels] { return std::make_unique<Actuated>(ideal, channels); };
  if (machine.linear) machine.linear = with_delay(*machine.linear, delay);
  if (machine.parts) {
    machine.parts->delay.resize(nu);
    std::ranges::transform(machine.parts->delay, delay, machine.parts->delay.begin(), std::plus());
  }
  return machine;
}

Machine with_input_gain(Machine machine, const std::vector<double>& gain) {
  rt::check_finite("input_gain", gain, machine.inputs.size());
  machine.make = [ideal = machine, gain] { return std::make_unique<Geared>(ideal, gain); };
  if (machine.linear) machine.linear = with_gain(*machine.linear, gain);
  if (machine.parts) machine.parts->input_gain.resize(gain.size(), 1);
  for (std::size_t j = 0; j < gain.size(); ++j) {
    if (gain[j] != 0) machine.rest_input.at(j) /= gain[j];
    if (machine.parts) machine.parts->input_gain[j] *= gain[j];
  }
  return machine;
}

}  // namespace dualis::sim
