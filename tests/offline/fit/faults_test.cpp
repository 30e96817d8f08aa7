// Logs of a motor, w⁺ = 0.95 w + 0.5 v, with something wrong in them.
#include "dualis/offline/assessment.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/errors.hpp"

namespace dualis {
namespace {

using test::mentions;

struct Motor {
  Index samples = 1500;
  Index hold = 5;  // Of the dither.
  double feedback = 0;
  double friction = 0;  // In volts.
  double drag = 0;
  double noise = 0.03;
  double sensor_noise = 0;
  Index jolt_at = -1;
  std::uint64_t seed = 1;

  // A row for each sample.
  [[nodiscard]] Matrix log() const {
    test::Normal normal(seed);
    Matrix rows(samples, 2);
    double w = 0;
    double dither = 0;
    for (Index t = 0; t < samples; ++t) {
      if (t % hold == 0) dither = 5 * normal();
      if (t == jolt_at) w += 300;
      const double measured = w + sensor_noise * normal();
      const double v = dither - feedback * measured;
      rows.row(t) << measured, v;
      w = 0.95 * w + 0.5 * (v - std::copysign(friction, w)) - drag * w * std::abs(w) + noise * normal();
    }
    return rows;
  }
};

Assessment assess_rows(const Matrix& rows, const FitOptions& options = {.lags = 1}) {
  SampleArray source(rows, {"w"}, {"v"}, 0.02);
  return assess(source, options);
}

std::string warning(const Model& model, const std::string& code) {
  const auto found = std::ranges::find(model.warnings, finding_named(code), &Warning::code);
  return found == model.warnings.end() ? "" : found->message;
}

void expect_the_motor(const Model& model) {
  EXPECT_NEAR(model.A(0, 0), 0.95, 1e-3);
  EXPECT_NEAR(model.B(0, 0), 0.5, 1e-3);
  EXPECT_NEAR(std::sqrt(model.noise_covariance(0, 0)), 0.03, 0.003);
}

TEST(WildReadings, OneIsLeftOutAndNamedWhereverItIs) {
  // Some lie where one stretch of a long log meets the next.
  for (const Index row : {0, 1, 200, 8639, 8640, 8703, 8704, 19'999}) {
    for (const double size : {3000.0, -1e12}) {
      SCOPED_TRACE(row);
      Matrix rows = Motor{.samples = 20'000}.log();
      rows(row, 0) = size;
      const Assessment seen = assess_rows(rows);
      expect_the_motor(seen.model);
      EXPECT_EQ(seen.log.wild_rows, 1);
      EXPECT_THAT(warning(seen.model, "wild-readings"), mentions("row " + std::to_string(row + 1) + " (\"w\" is"));
    }
  }
}

TEST(WildReadings, SoAreSmallOnesBurstsManyAndThoseInAnInput) {
  Matrix rows = Motor().log();
  rows(100, 0) += 1;
  rows.col(0).segment(200, 3).setConstant(999);
  rows(300, 1) = 5000;
  rows.row(400).setConstant(-999);
  for (Index t = 500; t < 1500; t += 25) rows(t, 0) += 40;
  const Assessment seen = assess_rows(rows);
  expect_the_motor(seen.model);
  EXPECT_EQ(seen.log.wild_rows, 46);
  EXPECT_THAT(warning(seen.model, "wild-readings"), mentions("row 301 (\"v\" is 5000)", "36 more"));
  EXPECT_LT(assess_rows(rows, {.lags = 1, .keep_wild = true}).model.A(0, 0), 0.9);
}

TEST(WildReadings, TheSecondPassOverALongLogLeavesThemOutToo) {
  Matrix rows = Motor{.samples = 70'000}.log();
  rows(3000, 0) = 1e4;
  expect_the_motor(assess_rows(rows, {}).model);
}

TEST(WildReadings, RealTransientsAndCoarseSensorsStayIn) {
  EXPECT_EQ(assess_rows(Motor{.jolt_at = 700}.log()).log.wild_rows, 0);
  const Assessment jolted = assess_rows(Motor{.feedback = 1, .jolt_at = 700}.log());
  EXPECT_EQ(jolted.log.wild_rows, 0);
  EXPECT_EQ(warning(jolted.model, "angle-wraps"), "");
  Matrix pulsed = Motor{.jolt_at = 700}.log();
  pulsed(699, 1) += 600;
  EXPECT_EQ(assess_rows(pulsed).log.wild_rows, 0);

  Matrix resting = Matrix::Zero(6000, 2);
  resting.topRows(1000) = Motor{.samples = 1000}.log().array().round();
  resting(3000, 0) = 1;
  EXPECT_EQ(assess_rows(resting).log.wild_rows, 0);
}

TEST(WildReadings, ShortPulsesThroughADeadTimeStayIn) {
  test::Normal normal(1);
  Matrix rows = Matrix::Zero(2000, 2);
  for (Index t = 5; t + 8 < rows.rows(); t += 40 + std::lround(40 * normal.uniform()))
    rows.col(1).segment(t, 1 + t % 7).setConstant(1);
  for (Index t = 0; t < rows.rows(); ++t) rows(t, 0) = (t < 20 ? 0 : rows(t - 20, 1)) + 0.005 * normal();
  const auto warnings = [&] {
    SampleArray source(rows, {"y"}, {"u"}, 1.0);
    return warning(fit(source), "wild-readings");
  };
  EXPECT_EQ(warnings(), "");
  rows(15, 0) = 30;
  EXPECT_THAT(warnings(), test::mentions("is 30"));
}

TEST(Friction, IsWarnedOfAndDragIsNot) {
  for (const FitOptions& options : {FitOptions{.lags = 1}, FitOptions{}}) {
    for (std::uint64_t seed = 1; seed <= 5; ++seed) {
      const auto said = [&](Motor motor) {
        motor.seed = seed;
        return warning(assess_rows(motor.log(), options).model, "friction");
      };
      EXPECT_THAT(said({.friction = 1}), mentions("\"w\"", "friction"));
      EXPECT_NE(said({.friction = 2, .sensor_noise = 0.3}), "");
      EXPECT_EQ(said({}) + said({.drag = 0.002}) + said({.feedback = 0.5, .sensor_noise = 1}), "");
    }
  }
}

TEST(RowApart, IsMendedInAnOpenLoopAndAskedAboutUnderFeedback) {
  for (const Motor& motor : {Motor(), Motor{.hold = 1}, Motor{.feedback = 0.3}, Motor{.sensor_noise = 0.5}}) {
    Matrix rows = motor.log();
    EXPECT_EQ(warning(assess_rows(rows).model, "row-apart"), "");
    rows.col(0).head(1499) = rows.col(0).tail(1499).eval();
    const Model model = assess_rows(rows.topRows(1499)).model;
    if (motor.feedback == 0) {
      EXPECT_THAT(warning(model, "inputs-first"), mentions("--inputs-first"));
      EXPECT_NEAR(model.B(0, 0), 0.5, 0.01);
    } else {
      EXPECT_THAT(warning(model, "row-apart"), mentions("\"v\"", "a row apart", "--inputs-first"));
    }
    EXPECT_EQ(model.objection, warning(model, "row-apart"));
  }
  for (const Motor& motor : {Motor{.feedback = 0.5, .noise = 10}, Motor{.feedback = 0.5, .sensor_noise = 10}}) {
    EXPECT_EQ(warning(assess_rows(motor.log()).model, "row-apart"), "");
  }
}

TEST(StepTest, FitsWithoutAnOffsetAndSaysThatTheInputNeverVaried) {
  const Matrix rows = Motor{.samples = 200, .hold = 200, .noise = 1e-4}.log();
  const Model model = assess_rows(rows).model;
  EXPECT_NEAR(model.A(0, 0), 0.95, 1e-3);
  EXPECT_NEAR(model.B(0, 0), 0.5, 1e-2);
  EXPECT_THAT(warning(model, "weak-input"), mentions("never varied"));
  EXPECT_THAT(test::refusal([&] { assess_rows(rows, {.offset = true, .lags = 1}); }), mentions("constant", "dither"));
}

TEST(Fit, CanBeCancelled) {
  const std::atomic<bool> cancel = true;
  EXPECT_THROW(assess_rows(Motor().log(), {.cancel = &cancel}), Cancelled);
}

}  // namespace
}  // namespace dualis
