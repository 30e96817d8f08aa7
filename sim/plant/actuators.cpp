#include <fmt/core.h>

#include <algorithm>

#include "dualis/rt/error.hpp"
#include "dualis/sim/plant.hpp"
#include "sim/plant/motion.hpp"
#include "sim/plant/sizes.hpp"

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
  double load = 0;

  double delayed(double input) {
    if (waiting.empty()) return input;
    std::swap(input, waiting[oldest]);
    oldest = (oldest + 1) % waiting.size();
    return input;
  }
};

class Actuated final : public Plant {
 public:
  Actuated(const Machine& ideal, std::vector<Channel> channels)
      : plant_(ideal.make()),
        channels_(std::move(channels)),
        rubs_(std::ranges::any_of(channels_, [](const Channel& channel) { return channel.friction > 0; })),
        acting_(channels_.size()),
        state_(ideal.states.size()),
        before_(state_) {}

  void reset(std::span<const double> state) override {
    plant_->reset(state);
    std::ranges::copy(state, state_.begin());
    for (Channel& channel : channels_) std::ranges::fill(channel.waiting, channel.rest);
  }

  void measure(std::span<double> state) const override { plant_->measure(state); }

  void advance(std::span<const double> input, std::span<const double> disturbance) override {
    state_.swap(before_);
    if (rubs_) plant_->measure(state_);
    for (std::size_t j = 0; j < channels_.size(); ++j) {
      Channel& channel = channels_[j];
      const double late = channel.delayed(input[j]);
      const double push = late - std::clamp(late, -channel.dead_band, channel.dead_band) + channel.load;
      acting_[j] = push - (channel.friction > 0 ? friction_on(channel, push) : 0);
    }
    plant_->advance(acting_, disturbance);
  }

  bool take_load(std::span<const double> load) override {
    if (plant_->take_load(load)) return true;
    for (std::size_t j = 0; j < channels_.size(); ++j) channels_[j].load = load[j];
    return true;
  }

 private:
  // Friction gives what would stop the motion within a step, as far as it can. So it sticks, and does not chatter.
  // What holds the machine at rest, against gravity say, does not push it.
  [[nodiscard]] double friction_on(const Channel& channel, double push) const {
    const Motion& motion = channel.motion;
    const double speed = state_[motion.state] - (motion.is_position ? before_[motion.state] : 0);
    return std::clamp(push - channel.holding + speed / motion.effect, -channel.friction, channel.friction);
  }

  std::unique_ptr<Plant> plant_;
  std::vector<Channel> channels_;
  bool rubs_;
  std::vector<double> acting_, state_, before_;
};

// The model with each input's coefficients moved back by its delay, if that is within a model's limits.
std::optional<Model> with_delay(const Model& model, const std::vector<std::size_t>& delay) {
  const Layout own = model.layout();
  const Layout layout{own.ny, own.nu, own.lags + static_cast<Index>(std::ranges::max(delay))};
  if (layout.lags > max_lags || layout.size() > max_regressors) return std::nullopt;
  const Matrix before = coefficients(model);
  Matrix theta = Matrix::Zero(layout.ny, layout.size());
  for (Index i = 0; i < own.size(); ++i) {
    auto [signal, lag] = own.entry(i);
    if (signal >= own.ny) lag += static_cast<Index>(delay[static_cast<std::size_t>(signal - own.ny)]);
    theta.col(layout.index({signal, lag})) = before.col(i);
  }
  Model late = model;
  late.lags = static_cast<int>(layout.lags);
  late.A = theta.leftCols(layout.lagged());
  late.B = theta.rightCols(layout.nu);
  return late;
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
  }
  machine.make = [ideal = machine, channels] { return std::make_unique<Actuated>(ideal, channels); };
  if (machine.linear) machine.linear = with_delay(*machine.linear, delay);
  return machine;
}

}  // namespace dualis::sim
