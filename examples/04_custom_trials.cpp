// Compares a strategy of your own with the built-in ones, on a plant of your own. It links dualis::sim.
#include <cmath>
#include <cstdio>
#include <dualis/sim/trials.hpp>

namespace sim = dualis::sim;

// A pendulum that is to be held upright, at 50 Hz.
class Pendulum final : public sim::Plant {
 public:
  static constexpr double dt = 0.02;

  void reset(std::span<const double> state) override {
    angle_ = state[0];
    rate_ = state[1];
  }
  void measure(std::span<double> state) const override {
    state[0] = angle_;
    state[1] = rate_;
  }
  void advance(std::span<const double> torque, std::span<const double> disturbance) override {
    rate_ += dt * (9.81 * std::sin(angle_) + torque[0]) + 0.01 * disturbance[0];
    angle_ += dt * rate_ + 0.001 * disturbance[1];
  }

 private:
  double angle_ = 0;
  double rate_ = 0;
};

// The robust design, with dither that fades as the data grows.
sim::Player fading_dither(const sim::Scenario& /*scenario*/, const sim::Noise& /*noise*/) {
  return {.policy = [robust = dualis::nominal_policy()](const dualis::Situation& now) {
    dualis::Decision decision = robust(now);
    decision.dither = {0.5 / std::sqrt(1.0 + static_cast<double>(now.step))};
    return decision;
  }};
}

int main() {
  const sim::Scenario scenario{
      .machine = {.states = {"angle", "rate"},
                  .inputs = {"torque"},
                  .dt = Pendulum::dt,
                  .disturbances = 2,
                  .make = [] { return std::make_unique<Pendulum>(); },
                  .rest_state = {0, 0},
                  .rest_input = {0}},
      .envelope = {{.min = {-1.5, -20}, .max = {1.5, 20}}},
      .weights = dualis::diagonal_weights({100, 1}, {0.1}),
      .data = {.steps = 300, .input_std = {2}, .gain = dualis::Matrix{{-14, -1}}},
      .schedule = {.horizon = 500, .replan_every = 100},
      .strategies = {sim::builtin_strategy("rough"), sim::builtin_strategy("dual"), {"fading", fading_dither}}};

  for (const sim::StrategyResult& strategy : sim::run_trials(scenario, {.trials = 100}).strategies) {
    std::printf("%-7s costs %.3f ± %.3f of the rough controller, and fell in %lld trials\n", strategy.name.c_str(),
                strategy.total.ratio, strategy.total.ratio_stderr, static_cast<long long>(strategy.mishaps.diverged));
  }
}
