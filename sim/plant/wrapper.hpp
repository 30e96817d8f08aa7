#pragma once

#include "dualis/sim/plant.hpp"

namespace dualis::sim {

/// A plant around another, which passes on whatever it does not override.
class Wrapper : public Plant {
 public:
  explicit Wrapper(const Machine& inner) : plant_(inner.make()) {}

  void reset(std::span<const double> state) override { plant_->reset(state); }
  void measure(std::span<double> state) const override { plant_->measure(state); }
  void advance(std::span<const double> input, std::span<const double> disturbance) override {
    plant_->advance(input, disturbance);
  }
  bool take_load(std::span<const double> load) override { return plant_->take_load(load); }
  bool take_input_gain(std::span<const double> gain) override { return plant_->take_input_gain(gain); }
  void take_dynamics(const Matrix& terms) override { plant_->take_dynamics(terms); }
  void start_trial(const Noise& noise) override { plant_->start_trial(noise); }
  [[nodiscard]] std::string trouble() const override { return plant_->trouble(); }

 private:
  std::unique_ptr<Plant> plant_;
};

}  // namespace dualis::sim
