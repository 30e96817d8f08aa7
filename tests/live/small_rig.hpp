#pragma once

#include <algorithm>
#include <functional>
#include <random>
#include <thread>

#include "dualis/live/drive.hpp"

// A small rig, and its machine in the test's own process.
namespace dualis::test {

inline live::Rig small_rig(live::Address address = live::Udp{"127.0.0.1:1"}) {
  return {.address = std::move(address),
          .states = {"y"},
          .inputs = {"u"},
          .dt = 0.01,
          .input_min = {-2},
          .input_max = {2},
          .safe_input = {0.25},
          .envelope = rt::Envelope{{-20}, {20}},
          .timeout = 30,
          .rough = {.input = {0}}};
}

/// y⁺ = pole y + gain u + noise, a step for each answer.
class LagLink : public live::Link {
 public:
  double y = 0;
  double pole = 0.9, gain = 0.5;
  Pace paced = Pace::simulator;
  std::int64_t steps = 0;
  double least_input = 0, most_input = 0, furthest = 0;
  std::vector<double> stops;
  std::function<void(live::Arrival&)> meddle = [](live::Arrival&) {};  ///< Called before each measurement.
  std::function<double(double)> sensor = std::identity();

  LagLink() { stops.reserve(4); }

  [[nodiscard]] Pace pace() const noexcept override { return paced; }
  live::Arrival receive(std::span<double> measurement, std::span<double> /*applied*/) noexcept override {
    live::Arrival arrival{live::Arrival::Kind::measurement};
    meddle(arrival);
    measurement[0] = sensor(y);
    return arrival;
  }
  void send(std::span<const double> input) noexcept override {
    least_input = std::min(least_input, input[0]);
    most_input = std::max(most_input, input[0]);
    y = pole * y + gain * input[0] + 0.01 * normal_(random_);
    furthest = std::max(furthest, std::abs(y));
    ++steps;
  }
  void stop(std::span<const double> safe_input) noexcept override { stops.push_back(safe_input[0]); }

 private:
  std::mt19937_64 random_{1};
  std::normal_distribution<double> normal_;
};

}  // namespace dualis::test
