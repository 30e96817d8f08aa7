#include "tests/live/field_machines.hpp"

#include <array>
#include <cmath>
#include <deque>
#include <numbers>
#include <random>
#include <utility>

#include "dualis/sim/plant.hpp"
#include "support/cells.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

double beyond(double value, double threshold) {
  return std::copysign(std::max(std::abs(value) - threshold, 0.0), value);
}

class Imperfect : public FieldMachine {
 protected:
  Imperfect(const Variant& given, std::size_t delay) : variant(given), random_(given.seed), waiting_(delay) {}

  [[nodiscard]] double fault(double size) const { return variant.ideal ? 0 : size; }
  double noise(double size) { return fault(size) * normal_(random_); }
  [[nodiscard]] double in_steps(double value, double step) const {
    return variant.ideal ? value : step * std::round(value / step);
  }
  double delayed(double input) {
    waiting_.push_back(input);
    input = waiting_.front();
    waiting_.pop_front();
    return input;
  }

  Variant variant;

 private:
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
  std::deque<double> waiting_;
};

// At 1 kHz: 2.4 Ω, 1.5 mH, 0.33 N m/A, 1.8e-3 kg m², friction of 1e-3 N m s and 0.0825 N m, a dead band of 0.3 V.
class Servo final : public Imperfect {
 public:
  explicit Servo(const Variant& given) : Imperfect(given, 1), angle_(noise(0.01)) {}

  std::vector<double> measure() override { return {in_steps(angle_, 2 * std::numbers::pi / 1920)}; }
  [[nodiscard]] double truth() const override { return angle_; }
  void advance(double input, double load) override {
    const double volts = variant.gain * (beyond(delayed(input), fault(0.3)) + load);
    const double inertia = 1.8e-3 * variant.lag;
    constexpr int parts = 40;
    constexpr double h = 0.001 / parts;
    for (int part = 0; part < parts; ++part) {
      current_ += h * (volts - 2.4 * current_ - 0.33 * speed_) / (1.5e-3 * variant.lag);
      speed_ = beyond(speed_ + h * (0.33 * current_ - 1e-3 * speed_) / inertia, h * fault(0.0825) / inertia);
      angle_ += h * speed_;
    }
  }

 private:
  double angle_, speed_ = 0, current_ = 0;
};

// At 1 Hz: 1.5 °C for each % above 22 °C, a lag of 180 s, 30 s of dead time and a sensor's lag of 15 s.
class Oven final : public Imperfect {
 public:
  explicit Oven(const Variant& given) : Imperfect(given, static_cast<std::size_t>(30 * given.lag)) {}

  std::vector<double> measure() override { return {in_steps(sensor_ + noise(0.1), 0.25)}; }
  [[nodiscard]] double truth() const override { return sensor_; }
  void advance(double input, double load) override {
    const double heading = 22 + 1.5 * variant.gain * delayed(input + load);
    constexpr int parts = 10;
    for (int part = 0; part < parts; ++part) {
      oven_ += (heading - oven_) / (180 * variant.lag * parts);
      sensor_ += (oven_ - sensor_) / (15 * variant.lag * parts);
    }
  }

 private:
  double oven_ = 22, sensor_ = 22;
};

// That of the examples, at 100 Hz. Its lag multiplies the pole's length, and a longer one doubles the delay too.
class CartPole final : public Imperfect {
 public:
  explicit CartPole(const Variant& given) : Imperfect(given, given.lag > 1 ? 2 : 1) {
    std::string text = contents(source_path("examples/mujoco/cartpole.xml"));
    file::replace_all(text, "0 0 0.6\"", "0 0 " + std::to_string(0.6 * given.lag) + '"');
    const Scratch folder;
    const sim::Machine machine =
        sim::mujoco_machine(folder.write("cartpole.xml", text), {.dt = 0.01, .force_std = {0.5, 0.02}});
    plant_ = machine.make();
    plant_->reset(machine.rest_state);
    pushes_.resize(machine.disturbances);
  }

  std::vector<double> measure() override {
    std::vector<double> y{in_steps(state_[0] + noise(0.0002), 0.0001), in_steps(state_[1] + noise(0.001), 0.0015),
                          state_[2] + noise(0.02), state_[3] + noise(0.05)};
    y.resize(variant.kind == "encoders" ? 2 : 4);
    return y;
  }
  [[nodiscard]] double truth() const override { return state_[0]; }
  void advance(double input, double load) override {
    for (double& push : pushes_) push = noise(1);
    plant_->advance(std::array{variant.gain * (delayed(input) + load)}, pushes_);
    plant_->measure(state_);
  }

 private:
  std::unique_ptr<sim::Plant> plant_;
  std::vector<double> pushes_;
  std::array<double, 4> state_{};
};

}  // namespace

std::unique_ptr<FieldMachine> make_machine(const Variant& variant) {
  if (variant.kind == "servo") return std::make_unique<Servo>(variant);
  if (variant.kind == "oven") return std::make_unique<Oven>(variant);
  return std::make_unique<CartPole>(variant);
}

}  // namespace dualis::test
