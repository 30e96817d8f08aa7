#include <algorithm>
#include <cmath>

#include "dualis/sim/plant.hpp"
#include "sim/plant/sizes.hpp"
#include "sim/plant/wrapper.hpp"

namespace dualis::sim {
namespace {

// The noise of a reading comes with the step before it, after the plant's own disturbances.
class Sensed final : public Wrapper {
 public:
  Sensed(const Machine& ideal, Sensors sensors)
      : Wrapper(ideal), own_(ideal.disturbances), sensors_(std::move(sensors)), noise_(ideal.states.size()) {}

  void reset(std::span<const double> state) override {
    Wrapper::reset(state);
    std::ranges::fill(noise_, 0.0);
  }

  void measure(std::span<double> state) const override {
    Wrapper::measure(state);
    for (std::size_t i = 0; i < state.size(); ++i) {
      state[i] += noise_[i];
      if (const double step = sensors_.step[i]; step > 0) state[i] = step * std::round(state[i] / step);
    }
  }

  void advance(std::span<const double> input, std::span<const double> disturbance) override {
    Wrapper::advance(input, disturbance.first(own_));
    for (std::size_t i = 0; i < noise_.size(); ++i) {
      if (sensors_.std_dev[i] > 0) noise_[i] = sensors_.std_dev[i] * disturbance[own_ + i];
    }
  }

 private:
  std::size_t own_;
  Sensors sensors_;
  std::vector<double> noise_;
};

}  // namespace

Machine with_sensors(Machine machine, const Sensors& sensors) {
  const Sensors full{sizes_for("sensor_std", sensors.std_dev, machine.states),
                     sizes_for("sensor_step", sensors.step, machine.states)};
  machine.make = [ideal = machine, full] { return std::make_unique<Sensed>(ideal, full); };
  if (!as_vector(full.std_dev).isZero(0)) machine.disturbances += machine.states.size();
  machine.sensor_variance.resize(machine.states.size());
  for (std::size_t i = 0; i < machine.states.size(); ++i) {
    machine.sensor_variance[i] += full.std_dev[i] * full.std_dev[i] + full.step[i] * full.step[i] / 12;
  }
  return machine;
}

}  // namespace dualis::sim
