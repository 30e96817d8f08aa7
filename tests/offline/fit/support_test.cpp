// Logs of heaters with two lags and a dead time, of which some cannot support a certificate.
#include "dualis/offline/tune.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/errors.hpp"

namespace dualis {
namespace {

struct Heater {
  double lag = 300;  // These three are in samples.
  double sensor_lag = 25;
  Index delay = 12;
  double noise = 0.05;
  Index sensor_hold = 1;
  double sensor_step = 0.01;

  // A row for each sample, from rest under the first input.
  [[nodiscard]] Matrix log(const Vector& input, std::uint64_t seed = 1) const {
    test::Normal normal(seed);
    Matrix rows(input.size(), 2);
    double body = 2 * input[0];
    double sensor = body;
    for (Index t = 0; t < input.size(); ++t) {
      const double reading = sensor_step * std::round((22 + sensor + noise * normal()) / sensor_step);
      rows.row(t) << (t % sensor_hold == 0 ? reading : rows(t - 1, 0)), input[t];
      sensor += (body - sensor) / sensor_lag;
      body += (2 * input[std::max<Index>(t - delay, 0)] - body) / lag;
    }
    return rows;
  }

  [[nodiscard]] Model exact() const {
    Model model = exact_model(Matrix::Zero(1, 2 * delay + 3), Matrix::Zero(1, 1));
    model.lags = static_cast<int>(delay + 2);
    model.A.leftCols(2) << 2 - 1 / lag - 1 / sensor_lag, -(1 - 1 / lag) * (1 - 1 / sensor_lag);
    model.A(0, 2 * delay + 2) = 2 / (lag * sensor_lag);
    return model;
  }
};

Vector step_at(Index row, Index rows) {
  return Vector::NullaryExpr(rows, [row](Index t) { return t < row ? 20.0 : 40.0; });
}

Model fit_heater(const Matrix& rows, const FitOptions& options = {}) {
  SampleArray source(rows, {"y"}, {"u"}, 1.0);
  return fit(source, options);
}

TEST(Support, NoStepTestGivesAFragileLoop) {
  int tuned = 0;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    test::Normal normal(seed);
    const double lag = 100 + 200 * normal.uniform();
    const Heater heater{lag, 0.1 * lag, std::lround(0.15 * lag * normal.uniform())};
    Model model;
    try {
      model = fit_heater(heater.log(step_at(std::lround(5 * std::pow(30, normal.uniform())), 1500), seed));
    } catch (const InputError&) {
      continue;
    }
    const Design made = tune(model, {.design = {.input_min = {0}, .input_max = {100}}, .no_governor = true}).design;
    if (made.status != Status::certified) continue;
    EXPECT_LT(performance(heater.exact(), made.controller).peak_sensitivity, 2.6) << seed;
    ++tuned;
  }
  EXPECT_GE(tuned, 38);
}

TEST(Support, ADeadTimeBeyondTheLagsIsNamedAndTheAdviceHelps) {
  const Heater heater{.delay = 30};
  const Weights weights = diagonal_weights({1}, {1});
  const Matrix rows = heater.log(step_at(30, 1500));
  const Model early = fit_heater(rows, {.offset = true, .lags = 4});
  EXPECT_EQ(early.warnings.at(0).code, Finding::late_input);
  EXPECT_THAT(design(early, weights).message, test::mentions("steps after it", "--lags"));
  EXPECT_FALSE(check(early, weights, lqr_controller(early, weights).value(), {}, {.risk = 0.5}).certified());
  EXPECT_EQ(design(fit_heater(rows), weights).status, Status::certified);
}

TEST(Support, OneSineCannotSettleTheLagsAndManyCan) {
  const Heater heater{.lag = 20, .sensor_lag = 2, .delay = 1, .noise = 0, .sensor_step = 1e-6};
  const auto tones = [](int count) {
    return Vector::NullaryExpr(3000, [count](Index t) {
      double sum = 30;
      for (int k = 1; k <= count; ++k) sum += std::sin(0.13 * k * static_cast<double>(t) + k * k);
      return sum;
    });
  };
  EXPECT_THAT(fit_heater(heater.log(tones(1))).objection, test::mentions("as a sine does"));
  EXPECT_EQ(fit_heater(heater.log(tones(20))).objection, "");
}

TEST(Support, AHeaterWithASlowCoarseSensorHasNoFriction) {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    test::Normal normal(seed);
    const Heater heater{60 + 150 * normal.uniform(), 15, 5, 0.005, 3 + static_cast<Index>(seed % 2), 0.0625};
    const Vector input = Vector::NullaryExpr(2500, [](Index t) { return t > 150 && t < 1250 ? 60.0 : 0.0; });
    const Model model = fit_heater(heater.log(input, seed));
    EXPECT_EQ(model.frictionless, nullptr) << seed;
    EXPECT_FALSE(model.shows(Finding::friction)) << seed;
  }
}

}  // namespace
}  // namespace dualis
