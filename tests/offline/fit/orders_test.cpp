#include <fmt/format.h>

#include "dualis/offline/model_file.hpp"
#include "offline/fit/lag_gram.hpp"
#include "offline/linalg/linalg.hpp"
#include "tests/offline/fit/noisy.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using testing::Contains;
using testing::IsEmpty;
using testing::Not;

const FitOptions automatic{.auto_lags = true};

// y(t+1) = pole y(t) + u(t - delay) + offset + noise, under an input that `input` gives.
template <class Input>
Matrix late_run(Index samples, Index delay, Input input, double pole = 0.9, double offset = 0) {
  Normal normal(3);
  Matrix run = Matrix::Zero(2, samples);
  for (Index t = 0; t < samples; ++t) {
    run(1, t) = input(t, normal);
    if (t > 0) run(0, t) = pole * run(0, t - 1) + (t > delay ? run(1, t - 1 - delay) : 0) + offset + 0.3 * normal();
  }
  return run;
}

auto steps_of(Index hold) {
  return [hold, level = 0.0](Index t, Normal& normal) mutable { return t % hold == 0 ? level = normal() : level; };
}

TEST(LagGram, HoldsTheMomentsOfTheStreamingFit) {
  Excerpts excerpts(2, 2);
  Estimator estimator({"a", "b"}, {"c", "d"}, {}, {.offset = true, .lags = 9});
  for (const Index length : {700, 5, 9, 10, 1300}) {
    const Matrix run = paper_run(length, static_cast<std::uint64_t>(length)).array() + 1000;
    add_run(estimator, run, 2);
    for (Index t = 0; t < length; ++t) excerpts.add({&run(0, t), 2}, {&run(2, t), 2}, t > 0);
  }
  const Moments fast = moments_of(lag_gram(excerpts, 9, excerpts.size()));
  const Moments streamed = estimator.moments();
  EXPECT_EQ(fast.samples, streamed.samples);
  EXPECT_LT(mismatch(fast.mean, streamed.mean), 1e-13);
  EXPECT_LT(mismatch(fast.root, streamed.root), 1e-11);
}

TEST(AutoLags, FindsASharpOrderAndItsOffset) {
  for (const Index delay : {0, 1, 30, 200}) {
    const Matrix run = late_run(12'000, delay, steps_of(8), 0.9, delay == 30 ? 0.5 : 0);
    const Assessment found = assess_run(run, automatic);
    EXPECT_EQ(found.model.lags, delay + 1);
    EXPECT_EQ(found.choice->offset, delay == 30);
    EXPECT_EQ(found.inputs[0].delay, delay);
    EXPECT_NEAR(found.dynamics.steady_gain(0, 0), 10, 4 * found.dynamics.steady_gain_error(0, 0));
    EXPECT_LT(found.dynamics.steady_gain_error(0, 0), 0.3);
    EXPECT_THAT(found.model.warnings, IsEmpty());
    if (delay > 30) continue;
    const Model given = assess_run(run, {.offset = delay == 30, .lags = found.model.lags}).model;
    EXPECT_LT(mismatch(found.model, given), 1e-6);
    EXPECT_EQ(given.long_model, nullptr);
  }
}

TEST(AutoLags, LetsTheCoefficientsOfANoisySensorFade) {
  const Assessment found = assess_run(noisy_run(6000, 1), automatic);
  EXPECT_TRUE(found.choice->fades);
  EXPECT_GT(found.model.lags, found.choice->aic);
  EXPECT_THAT(found.model.warnings, IsEmpty());
  // The Kalman filter of the true machine leaves this much.
  Matrix P = Matrix::Zero(3, 3);
  for (int step = 0; step < 2000; ++step) {
    P -= Matrix(P.col(0).lazyProduct(P.row(0))) / (P(0, 0) + 9e-6);
    P = Matrix(NoisyMass().A.lazyProduct(P)).lazyProduct(NoisyMass().A.transpose()).eval();
    P(1, 1) += 4e-4;
  }
  EXPECT_NEAR(found.model.noise_covariance(0, 0) / (P(0, 0) + 9e-6), 1, 0.05);
}

TEST(AutoLags, FindsTheDominantPolesOfALongModel) {
  const Assessment found = assess_run(late_run(8000, 90, steps_of(3), 0.99), automatic);
  const Index n = found.model.lags;
  Matrix companion = Matrix::Zero(n, n);
  companion << found.model.A.leftCols(n), Matrix::Identity(n - 1, n);
  EXPECT_NEAR(std::abs(found.dynamics.slowest_pole.value()), linalg::spectral_radius(companion), 1e-7);
  EXPECT_NEAR(found.dynamics.slowest_pole->real(), 0.99, 0.002);
  EXPECT_GT(found.prediction.free_run_steps, 400);
  EXPECT_GT(found.states[0].held_out->free_run, 0.7);
}

TEST(AutoLags, LeavesOutRedundantMeasurements) {
  const Matrix plain = late_run(3000, 2, steps_of(3));
  Matrix run(4, plain.cols() - 1);
  const auto y = plain.row(0);
  run << y.tail(run.cols()), y.tail(run.cols()) - y.head(run.cols()), -2 * y.tail(run.cols()),
      plain.row(1).tail(run.cols());
  const Assessment found = assess_run(run, automatic);
  EXPECT_EQ(found.model.lags, 3);
  EXPECT_EQ(found.choice->redundant, 3 + 2);
  EXPECT_NEAR(found.dynamics.steady_gain(0, 0), 10, 0.3);
  EXPECT_NEAR(found.dynamics.steady_gain(2, 0), -20, 0.6);
}

TEST(AutoLags, SaysWhatToRecordWhereTheDataIsTooPoor) {
  EXPECT_THAT(refusal([] { assess_run(noisy_run(15, 1), automatic); }),
              mentions("too few rows", "Record a longer log"));
  EXPECT_THAT(refusal([] { assess_run(late_run(600, 100, steps_of(1)), automatic); }),
              mentions("no input has an effect", "Record"));
  EXPECT_THAT(refusal([] { assess_run(late_run(600, 0, steps_of(600)), automatic); }), mentions("constant", "dither"));
}

TEST(AutoLags, WarnsOfASineAndOfAnOrderAtTheLimit) {
  const auto sine = [](Index t, Normal&) { return std::sin(0.3 * static_cast<double>(t)); };
  const Assessment narrow = assess_run(late_run(3000, 0, sine), automatic);
  EXPECT_EQ(narrow.choice->longest, 2);
  EXPECT_THAT(codes_of(narrow.model), Contains("narrow-input"));
  EXPECT_THAT(codes_of(assess_run(late_run(600, 31, steps_of(20)), automatic).model), Contains("order-at-limit"));
}

TEST(AutoLags, ALongLogIsReadTwiceOrElseSaysSo) {
  const Matrix run = late_run(150'000, 2, steps_of(3));
  const Scratch folder;
  const auto file = folder.write("log.csv", "y,u\n" + csv_rows(run));
  const Model model = fit(read_log(file, {.states = {"y"}, .inputs = {"u"}, .dt = 0.01}), automatic);
  EXPECT_EQ(model.region->samples, 150'000 - 3);
  EXPECT_THAT(codes_of(assess_run(run, automatic).model), testing::ElementsAre("excerpts-only"));
}

TEST(CrossCheck, KeepsTheLongModelOfALogThatRejectsTheShortOne) {
  const Matrix run = noisy_run(4000, 2);
  const Model model = assess_run(run, {.lags = 2}).model;
  ASSERT_NE(model.long_model, nullptr);
  EXPECT_LT(mismatch(*model.long_model, assess_run(run, automatic).model), 1e-9);
  EXPECT_THAT(codes_of(model), Contains("too-few-lags"));

  const Scratch folder;
  write_model(folder / "m.json", model);
  const Model read = read_model(folder / "m.json");
  EXPECT_EQ(mismatch(*read.long_model, *model.long_model), 0);

  Estimator estimator({"y1"}, {"u"}, 0.01, {.lags = 2});
  add_run(estimator, run, 1);
  EXPECT_LT(mismatch(*estimator.model().long_model, *model.long_model), 1e-6);
  Estimator resumed(read);
  add_run(resumed, noisy_run(1000, 3), 1);
  EXPECT_EQ(resumed.model().long_model->region->samples, 5000 - 2 * model.long_model->lags);
}

TEST(CrossCheck, RejectsUnderOnePercentOfCleanLogs) {
  int rejected = 0;
  for (std::uint64_t seed = 0; seed < 900; ++seed) {
    Estimator estimator({"a", "b"}, {"c", "d"}, {}, {.lags = 1});
    add_run(estimator, paper_run(seed % 3 == 0 ? 60 : seed % 3 == 1 ? 200 : 800, seed), 2);
    const Model model = estimator.model();
    rejected += model.long_model || !model.undithered.empty() ? 1 : 0;
  }
  EXPECT_LT(rejected, 9);
}

TEST(CrossCheck, FeedbackWithoutDitherFailsAtEveryOrderAndEveryPrecision) {
  for (const int digits : {17, 6, 4, 3}) {
    const Matrix run =
        noisy_run(4000, 4, 0).unaryExpr([&](double value) { return std::stod(fmt::format("{:.{}g}", value, digits)); });
    EXPECT_THAT(assess_run(run, {.lags = 1}).model.undithered, testing::ElementsAre("u")) << digits;
    EXPECT_THAT(refusal([&] { assess_run(run, automatic); }), mentions("follows from the measurements", "dither"));
  }
  EXPECT_THAT(assess_run(noisy_run(4000, 4, 1e-4), {.lags = 1}).model.undithered, testing::ElementsAre("u"));
  EXPECT_THAT(assess_run(noisy_run(4000, 4, 0.1), {.lags = 1}).model.undithered, IsEmpty());
}

TEST(CrossCheck, OnOffAndTwoLevelInputsAreNotTakenForRounding) {
  for (const auto& levels : {std::pair{0.0, 1.0}, {2.2, 2.5}}) {
    const auto square = [low = levels.first, high = levels.second, on = false](Index, Normal& normal) mutable {
      on = on != (normal.uniform() < 0.01);
      return on ? high : low;
    };
    const Model model = assess_run(late_run(5000, 0, square), {.lags = 1}).model;
    EXPECT_THAT(codes_of(model), Not(testing::AnyOf(Contains("no-dither"), Contains("narrow-input"))));
  }
}

TEST(CrossCheck, EarlierDitherExcusesLaterFeedback) {
  Estimator estimator({"y1"}, {"u"}, 0.01, {.lags = 1});
  add_run(estimator, noisy_run(25, 1), 1);
  estimator.review();
  add_run(estimator, noisy_run(4000, 2, 0), 1);
  EXPECT_THAT(estimator.model().undithered, IsEmpty());
}

TEST(CrossCheck, ResidualsThatCorrelateAtLagElevenAloneDrawAWarning) {
  Normal normal(5);
  const Matrix noise = normal.matrix(2, 3011);
  Matrix run = noise.rightCols(3000);
  run.row(0) += 0.9 * noise.row(0).head(3000);
  for (Index t = 1; t < run.cols(); ++t) run(0, t) += 0.5 * run(0, t - 1) + run(1, t - 1);
  EXPECT_THAT(codes_of(assess_run(run, {.lags = 1}).model),
              testing::IsSupersetOf({"correlated-residuals", "too-few-lags"}));
}

TEST(CrossCheck, ResidualsCorrelateWithTheInputAtADeadTimeThatWasMissed) {
  const Assessment found = assess_run(late_run(4000, 25, steps_of(1)), {.lags = 3});
  Index lag = 0;
  EXPECT_GT(found.states[0].input_correlation.row(0).maxCoeff(&lag), 0.9);
  EXPECT_EQ(lag, 25);
}

TEST(Decimating, GivesTheModelOfTheSlowerRateAndIsAdvised) {
  const Matrix run = late_run(60'000, 0, steps_of(500), 0.999);
  EXPECT_THAT(assess_run(run, {.lags = 1}).model.warnings,
              Contains(testing::Field(&Warning::message, mentions("--decimate 1"))));
  const Model slow = assess_run(run, {.lags = 1}, {.decimate = 20}).model;
  EXPECT_DOUBLE_EQ(slow.dt.value(), 0.2);
  EXPECT_NEAR(slow.A(0, 0), std::pow(0.999, 20), 2e-4);
  EXPECT_NEAR(slow.B(0, 0), (1 - std::pow(0.999, 20)) / 0.001, 0.1);
  EXPECT_THAT(slow.warnings, IsEmpty());
  EXPECT_THAT(codes_of(assess_run(late_run(3000, 0, steps_of(3)), {.lags = 1}, {.decimate = 5}).model),
              Contains("varies-within-block"));
}

TEST(Window, KeepsTheRowsFromOneTimeToAnother) {
  const Matrix run = late_run(1000, 0, steps_of(1));
  EXPECT_LT(mismatch(assess_run(run, {.lags = 1}, {.from = 0.7, .to = 4.1}).model,
                     assess_run(run.middleCols(70, 341), {.lags = 1}).model),
            1e-14);
  EXPECT_THAT(refusal([&] { assess_run(run, {.lags = 1}, {.from = 11}); }), mentions("no row", "9.99 s"));
  EXPECT_THAT(refusal([&] { assess_run(run, {.lags = 1}, {.from = 3, .to = 2}); }), mentions("later than"));
  EXPECT_THAT(refusal([] { read_log("x", {.states = {"y"}, .inputs = {"u"}, .to = 2}); }),
              mentions("time column or dt"));
}

}  // namespace
}  // namespace dualis::test
