#include <gmock/gmock.h>

#include <functional>
#include <map>

#include "dualis/offline/tune.hpp"
#include "offline/tune/single_loop.hpp"
#include "tests/offline/guided.hpp"
#include "tests/support/errors.hpp"

namespace dualis::test {
namespace {

using Settings = std::map<std::string, double>;
// From a measurement to a command, about a setpoint of zero and away from any limit.
using Block = std::function<double(double)>;

constexpr double period = 0.25;

// Lags of 40 and 8 steps, and 3 of dead time, with white noise on its sensor's scale.
Model heater(double gain = 2) {
  const double slow = std::exp(-1.0 / 40), fast = std::exp(-1.0 / 8);
  Model model = delayed(slow + fast, -slow * fast, gain * (1 - slow) * (1 - fast), 3);
  model.dt = period;
  model.noise_covariance *= 1e-6;
  return model;
}

TuneOptions for_block(PidBlock block) {
  return {.design = {.setpoint = {{"x1", 100}}, .input_min = {0}, .input_max = {100}}, .pid = block};
}

// Each as its own source or manual has it, from nothing but its settings. A printer's power is in percent.
Block block_of(PidBlock block, Settings s) {
  double sum = 0, last = 0, rate = 0;
  switch (block) {
    case PidBlock::parallel:
      return [=](double y) mutable {
        rate = (s["filter"] * rate + y - std::exchange(last, y)) / (s["filter"] + period);
        return -s["kp"] * y + s["ki"] * std::exchange(sum, sum - period * y) - s["kd"] * rate;
      };
    case PidBlock::ideal:
      return [=](double y) mutable {
        const double share = s["Td"] / (s["Td"] + s["N"] * period);
        rate = share * (rate - s["K"] * s["N"] * (y - std::exchange(last, y)));
        return -s["K"] * y + std::exchange(sum, sum - s["K"] * period / s["Ti"] * y) + rate;
      };
    case PidBlock::arduino:
      return [=](double y) mutable {
        const double seconds = s["SampleTime"] / 1000;
        sum -= s["Ki"] * seconds * y;
        const double direct = -s["Kp"] * y + sum - s["Kd"] / seconds * (y - std::exchange(last, y));
        return s["ControllerDirection"] == 0 ? direct : -direct;
      };
    case PidBlock::simplefoc:
      return [=](double y) mutable {
        sum += s["I"] * period * (-y + last) / 2;
        return -s["P"] * y + sum + s["D"] * (-y - std::exchange(last, -y)) / period;
      };
    case PidBlock::wpilib:
      return [=](double y) mutable {
        sum -= y * s["period"];
        return -s["kp"] * y + s["ki"] * sum + s["kd"] * (-y - std::exchange(last, -y)) / s["period"];
      };
    case PidBlock::ros2:
      return [=](double y) mutable {
        const double derivative = s["d"] * (-y - std::exchange(last, -y)) / period;
        return -s["p"] * y + std::exchange(sum, sum - period * s["i"] * y) + derivative;
      };
    case PidBlock::klipper:
      return [=](double y) mutable {
        rate = (rate * (s["smooth_time"] - period) + y - std::exchange(last, y)) / s["smooth_time"];
        sum -= y * period;
        return (-s["pid_Kp"] * y + s["pid_Ki"] * sum - s["pid_Kd"] * rate) / 255 * 100;
      };
    default:
      return [=](double y) mutable {
        rate += (1 - s["PID_K1"]) * (s["Kd"] / period * (std::exchange(last, y) - y) - rate);
        sum -= y;
        return (-s["Kp"] * y + s["Ki"] * period * sum + rate) / 255 * 100;
      };
  }
}

void expect_same_commands(const Tuning& tuning) {
  const TunedPid& pid = tuning.pid.value();
  Block block = block_of(pid.block, {pid.settings.begin(), pid.settings.end()});
  rt::Controller certified(tuning.design.controller);
  const rt::ControlLaw& law = certified.law();
  for (int t = 0; t < 200; ++t) {
    const double y = 0.02 * std::sin(0.002 * t * t);
    std::array<double, 1> u{};
    certified.act(std::array{law.setpoint[0] + y}, u);
    ASSERT_NEAR(u[0] - law.setpoint_input[0], block(y), 1e-9) << name(pid.block) << " at step " << t;
  }
}

TEST(Pid, EachBlocksSettingsGiveTheCommandsOfTheCertifiedLaw) {
  for (const auto& [word, block] : pid_block_words) {
    const Tuning tuning = tune(heater(), for_block(block));
    ASSERT_EQ(tuning.design.status, Status::certified) << word;
    EXPECT_NE(tuning.pid.value().terms.kd, 0) << word;
    EXPECT_NEAR(tuning.design.certificate.peak_sensitivity.value(), 1.95, 0.05) << word;
    expect_same_commands(tuning);
  }
}

TEST(Pid, AMachineThatFallsGetsNegativeGainsADirectionOrARefusal) {
  const auto options = [](PidBlock block) {
    TuneOptions made = for_block(block);
    made.design.setpoint[0].value = -100;
    return made;
  };
  for (const PidBlock block :
       {PidBlock::parallel, PidBlock::ideal, PidBlock::arduino, PidBlock::simplefoc, PidBlock::ros2}) {
    expect_same_commands(tune(heater(-2), options(block)));
  }
  EXPECT_THAT(tune(heater(-2), options(PidBlock::arduino)).pid.value().lines[0], mentions("REVERSE"));
  for (const PidBlock block : {PidBlock::wpilib, PidBlock::klipper, PidBlock::marlin}) {
    EXPECT_THAT(refusal([&] { tune(heater(-2), options(block)); }), mentions("negative"));
  }
}

TEST(Pid, APeriodOrAMachineThatTheBlockCannotTakeIsRefused) {
  const auto why = [](PidBlock block, std::optional<double> dt) {
    Model model = heater();
    model.dt = dt;
    return refusal([&] { tune(model, for_block(block)); });
  };
  EXPECT_THAT(why(PidBlock::arduino, 0.0025), mentions("whole milliseconds"));
  EXPECT_THAT(why(PidBlock::simplefoc, 1), mentions("0.5 s"));
  EXPECT_THAT(why(PidBlock::klipper, 0.001), mentions("0.3 s"));
  EXPECT_THAT(why(PidBlock::parallel, std::nullopt), mentions("period"));
  EXPECT_THAT(refusal([] { tune(heater(), {.pid = PidBlock::marlin}); }), mentions("--input-min 0"));
  const Model two = exact_model(Matrix::Zero(2, 2), Matrix::Identity(2, 2));
  EXPECT_THAT(refusal([&] { tune(two, {.pid = PidBlock::parallel}); }), mentions("one input"));
}

TEST(Pid, APiLeavesMoreErrorAndLessEffortGivesAWiderMargin) {
  const auto loop_with = [](bool no_derivative, double effort) {
    TuneOptions options = for_block(PidBlock::parallel);
    options.no_derivative = no_derivative;
    options.effort = effort;
    const rt::ControlLaw law = tune(heater(), options).design.controller;
    EXPECT_EQ(law.derivatives.empty(), no_derivative);
    return performance(heater(), law);
  };
  const Performance pid = loop_with(false, 1);
  EXPECT_GT(loop_with(true, 1).load_error(0, 0), 3 * pid.load_error(0, 0));
  EXPECT_NEAR(loop_with(false, 0.25).peak_sensitivity, 1.48, 0.02);
}

TEST(Pid, AFeedforwardInvertsTheMachineOfASpeedOrOfAPosition) {
  // 0.04 dv/dt + 0.2 v = u.
  const Model speed = sampled(Matrix{{-5.0}}, Matrix{{25.0}}, 0.02);
  const Model position = sampled(Matrix{{0, 1}, {0, -5}}, Matrix{{0.0}, {25}}, 0.02);
  for (Model model : {speed, position}) {
    model.noise_covariance *= 1e-8;
    const TunedPid pid =
        tune(model, {.design = {.input_min = {-12}, .input_max = {12}}, .pid = PidBlock::wpilib}).pid.value();
    Settings settings(pid.settings.begin(), pid.settings.end());
    EXPECT_NEAR(settings["kV"], 0.2, 0.005);
    EXPECT_NEAR(settings["kA"], 0.04, 0.004);
  }
}

TEST(SingleLoop, AgreesWithTheLoopOfTheRealController) {
  const Aims aims{.peak = 1, .noise_share = 1, .range = Vector::Ones(1), .sensor_noise = Vector::Ones(1)};
  Model cart = sampled(Matrix{{0, 1}, {-1, -2}}, Matrix{{0.0}, {3}}, 0.05);
  const Tuning tuning = tune(cart, {.design = {.input_min = {-1e3}, .input_max = {1e3}}, .pid = PidBlock::ros2});
  const auto [kp, ki, kd, filter, state, input] = tuning.pid.value().terms;
  const Compensator law{Vector{{kp + kd / 0.05, 0.05 * ki - kp - 2 * kd / 0.05, kd / 0.05}}, Vector{{1, -1}}};
  const SingleLoop loop(cart, 0);
  const Performance real = performance(cart, tuning.design.controller);
  EXPECT_NEAR(0.05 * loop.load_error(law) / real.load_error(0, 0), 1, 0.01);
  EXPECT_GE(loop.figures(law, aims).use[peak_limit], 0.999 * real.peak_sensitivity);
  const double margin = real.margins[0].gain_high.value();
  EXPECT_TRUE(loop.figures({0.99 * margin * law.numerator, law.denominator}, aims).stable());
  EXPECT_FALSE(loop.figures({1.01 * margin * law.numerator, law.denominator}, aims).stable());
}

}  // namespace
}  // namespace dualis::test
