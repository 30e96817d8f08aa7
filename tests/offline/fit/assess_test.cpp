#include <locale>
#include <sstream>

#include "dualis/offline/assessment.hpp"
#include "dualis/offline/model_file.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis {
namespace {

using test::mentions;
using test::paper_run;
using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;

const LogOptions paper_columns{.states = {"a", "b"}, .inputs = {"u", "v"}, .dt = 0.01};

// At one lag, unless the options name others.
Assessment assess_text(const std::string& text, const LogOptions& columns, FitOptions options = {}) {
  options.auto_lags = false;
  std::istringstream stream(text);
  return assess(LogReader({{"log", &stream}}, columns), options);
}

Assessment assess_run(const Matrix& run, const FitOptions& options = {}) {
  return assess_text("a,b,u,v\n" + test::csv_rows(run), paper_columns, options);
}

std::vector<std::string> codes(const Model& model) {
  std::vector<std::string> found;
  found.reserve(model.warnings.size());
  for (const Warning& warning : model.warnings) found.emplace_back(name(warning.code));
  return found;
}

std::string message(const Model& model, const std::string& code) {
  for (const Warning& warning : model.warnings) {
    if (name(warning.code) == code) return warning.message;
  }
  return "no such warning";
}

// The paper's plant under u = -0.3 y plus dither.
Matrix closed_loop(double dither, std::uint64_t seed = 1) {
  Model loop = test::paper_plant();
  loop.A -= 0.3 * loop.B;
  loop.B *= dither;
  test::Normal normal(seed);
  Matrix run = test::simulate(loop, 1000, normal);
  run.bottomRows(2) = dither * run.bottomRows(2) - 0.3 * run.topRows(2);
  return run;
}

TEST(RealLogs, GiveTheReferenceModels) {
  DUALIS_NEEDS_SHARED();
  const auto expect_reference = [](const std::string& log, const std::string& name,
                                   const std::optional<std::string>& run) {
    const Model reference = read_model(test::shared_path("reference/models/" + name + ".json"));
    const Model model = fit(
        read_log(test::shared_path(log),
                 {.states = reference.states, .inputs = reference.inputs, .dt = reference.dt, .run = run}),
        {.offset = !run, .noise_std = run ? std::optional(1.0) : std::nullopt, .region = RegionKind::chi2, .lags = 1});
    EXPECT_LT(test::mismatch(model, reference), 1e-9) << name;
  };
  expect_reference("reference/paper-0.csv", "paper-0", "run");
  expect_reference("data/logs/tclab.csv", "tclab", {});
  expect_reference("data/logs/double_pendulum.csv", "double_pendulum", {});
}

TEST(RealLogs, TheDoublePendulumHasCorrelatedResiduals) {
  DUALIS_NEEDS_SHARED();
  const Assessment result =
      assess(read_log(test::shared_path("data/logs/double_pendulum.csv"),
                      {.states = {"pos1", "pos2", "vel1", "vel2"}, .inputs = {"tau1", "tau2"}, .time = "time"}),
             {.offset = true, .lags = 1});
  EXPECT_THAT(message(result.model, "correlated-residuals"), mentions("\"pos1\" -0.48 at lag 1", "--lags auto"));
  EXPECT_EQ(result.log.gaps, 3);
  EXPECT_NEAR(*result.model.dt, 0.002, 2e-6);
}

TEST(RealLogs, TheDoublePendulumsPositionsSufficeWithTwoLags) {
  DUALIS_NEEDS_SHARED();
  const Assessment result = assess(read_log(test::shared_path("data/logs/double_pendulum.csv"),
                                            {.states = {"pos1", "pos2"}, .inputs = {"tau1", "tau2"}, .dt = 0.002}),
                                   {.offset = true, .region = RegionKind::chi2, .lags = 2});
  EXPECT_NEAR(result.diagnosis.least_gain.value(), 0.47, 0.01);
}

TEST(RealLogs, ThePendulumSaysLittleAboutItsInput) {
  DUALIS_NEEDS_SHARED();
  for (const bool offset : {false, true}) {
    const Model model = fit(read_log(test::shared_path("data/logs/pendulum.csv"),
                                     {.states = {"position", "velocity"}, .inputs = {"torque"}, .time = "time"}),
                            {.offset = offset, .lags = 1});
    EXPECT_THAT(message(model, "weak-input"), mentions("\"torque\"", "hardly varies", "dither"));
  }
}

TEST(Assessment, CleanLogsRarelyDrawAWarning) {
  struct Case {
    Index runs, samples;
    FitOptions options;
  };
  constexpr int seeds = 300;
  int index = 0;
  for (const auto& [runs, samples, options] :
       {Case{10, 7, {}}, {10, 7, {.noise_std = 1}}, {1, 100, {.offset = true}}, {1, 300, {.lags = 2}}, {2, 1000, {}}}) {
    test::Normal normal(5);
    int warned = 0;
    for (int seed = 0; seed < seeds; ++seed) {
      std::string text;
      for (Index run = 0; run < runs; ++run)
        text += "a,b,u,v\n" + test::csv_rows(test::simulate(test::paper_plant(), samples, normal));
      warned += assess_text(text, paper_columns, options).model.warnings.empty() ? 0 : 1;
    }
    RecordProperty("warned_in_case_" + std::to_string(index++), warned);
    EXPECT_LT(warned, 0.05 * seeds) << runs << " runs of " << samples;
  }
}

TEST(Assessment, MeasuresTheCorrelationInShortAndLongLogs) {
  for (const Index samples : {20'000, 300'000}) {
    // With A = 0 the states are white unless the noise is not. Here it is e(t) + e(t - 3), whose correlation is 1/2.
    test::Normal normal(1);
    Matrix run = normal.matrix(4, samples);
    const Matrix noise = run.topRows(2);
    run.topRightCorner(2, samples - 3) += noise.leftCols(samples - 3) + run.bottomRows(2).middleCols(2, samples - 3);
    const Assessment result = assess_run(run);
    EXPECT_NEAR(result.states[0].correlation.at(2), 0.5, 0.02);
    EXPECT_NEAR(result.states[1].correlation.at(1), 0, 0.03);
    EXPECT_NEAR(result.states[1].held_out->one_step, 1 - std::sqrt(2.0 / 3), 0.02);
    EXPECT_LE(result.checked_samples, 1 << 16);
    EXPECT_THAT(message(result.model, "correlated-residuals"), mentions("at lag 3"));
  }
}

TEST(Assessment, ALongLogIsCheckedToItsEnd) {
  Matrix run = paper_run(300'000);
  EXPECT_THAT(codes(assess_run(run).model), IsEmpty());
  run.topRightCorner(2, 60'000) *= 3;
  EXPECT_THAT(codes(assess_run(run).model), Contains("poor-prediction"));
}

TEST(Assessment, PredictsANoiseFreePlantExactly) {
  Matrix run = paper_run(400);
  for (Index t = 2; t < run.cols(); ++t) {
    run(0, t) = 0.9 * run(0, t - 1) - 0.5 * run(0, t - 2) + run(2, t - 2) + 1;
    run(1, t) = 0.2 * run(0, t - 2) + 0.3 * run(1, t - 2) + run(3, t - 1);
  }
  const Assessment result = assess_run(run, {.offset = true, .lags = 2});
  EXPECT_LT(test::mismatch(result.prediction.ahead, run.rightCols(120).topRows(2)), 1e-9);
  EXPECT_THAT(codes(result.model), ElementsAre("noise-free-state"));
}

TEST(Assessment, FeedbackNeedsDither) {
  EXPECT_THAT(codes(assess_run(closed_loop(0.5)).model), IsEmpty());
  EXPECT_THAT(message(assess_run(closed_loop(0.002)).model, "weak-input"), mentions("\"u\"", "feedback"));
  const Matrix rounded = (1e6 * closed_loop(0)).array().round() / 1e6;
  EXPECT_THAT(test::refusal([&] { assess_run(rounded); }), mentions("\"u\" is a linear function of \"a\"", "dither"));
  // Together with an excited run, the same data is welcome.
  const std::string both = "a,b,u,v\n" + test::csv_rows(rounded) + "a,b,u,v\n" + test::csv_rows(paper_run(300, 2));
  EXPECT_EQ(assess_text(both, paper_columns).model.region->samples, 999 + 299);
}

TEST(Assessment, SaysWhetherTheDataAllowsADesign) {
  const Assessment scarce = assess_run(paper_run(10));
  EXPECT_GT(scarce.diagnosis.least_gain, 1);
  EXPECT_EQ(message(scarce.model, "no-certified-design"), scarce.diagnosis.message);
  EXPECT_THAT(fit_report(scarce), mentions("is not enough"));
  EXPECT_THAT(fit_report(assess_run(paper_run(200))), mentions("is enough"));
}

TEST(Assessment, NamesAnInputWithoutEffect) {
  Matrix run = paper_run(500);
  run.row(3) = paper_run(500, 2).row(3);
  const Assessment result = assess_run(run);
  EXPECT_THAT(message(result.model, "weak-input"), mentions("\"v\"", "cannot be told from the noise"));
  EXPECT_NEAR(result.inputs[0].effect, std::sqrt(500.0), 3);
}

TEST(Assessment, DoubtsTheOptions) {
  EXPECT_THAT(codes(assess_run(paper_run(500).array() + 3).model), Contains("needs-offset"));
  EXPECT_THAT(codes(assess_run(paper_run(500).array() + 100, {.offset = true}).model), IsEmpty());
  EXPECT_THAT(codes(assess_run(paper_run(500), {.noise_std = 0.5}).model), ElementsAre("noise-too-small"));
  EXPECT_THAT(message(assess_run(paper_run(15), {.region = RegionKind::chi2}).model, "few-samples"),
              mentions("--region spectral"));
}

TEST(Assessment, FindsAnAngleThatWraps) {
  for (const double turn : {2 * std::numbers::pi, 360.0}) {
    Matrix run = paper_run(400);
    for (Index t = 0; t < run.cols(); ++t) {
      run(1, t) = std::remainder(turn * (0.01 * static_cast<double>(t) + 0.005 + 1e-4 * run(1, t)), turn);
    }
    EXPECT_THAT(test::refusal([&] { assess_run(run); }), mentions("log, line 52", "4 times", "--wrap b="));
  }
}

TEST(Assessment, JudgesTheTiming) {
  const auto timed = [](const std::function<double(Index)>& time) {
    Matrix run(5, 2000);
    run << paper_run(2000), Vector::NullaryExpr(2000, time).transpose();
    return assess_text("a,b,u,v,t\n" + test::csv_rows(run), {.states = {"a", "b"}, .inputs = {"u", "v"}, .time = "t"})
        .model;
  };
  test::Normal normal(1);
  const auto even = [](Index t) { return 0.01 * static_cast<double>(t); };
  EXPECT_THAT(codes(timed([&](Index t) { return even(t) + 1e-4 * normal(); })), IsEmpty());
  EXPECT_THAT(message(timed([&](Index t) { return even(t) + 1e-3 * normal(); }), "timing-jitter"),
              mentions("14%", "0.01 s"));
  EXPECT_THAT(codes(timed([&](Index t) { return 45352 + even(t); })), IsEmpty());
  EXPECT_THAT(codes(timed([&](Index t) { return 45352 + even(t) / 864; })), ElementsAre("time-unit"));
  EXPECT_THAT(codes(timed([&](Index t) { return even(t + t / 5); })), ElementsAre("many-gaps"));
  EXPECT_THAT(test::refusal([&] { timed([&](Index t) { return even(t < 700 ? t : 3 * t); }); }),
              mentions("no steady period"));
}

TEST(Assessment, ExplainsRowsThatWereLeftOut) {
  Matrix run = paper_run(400);
  run(0, Eigen::seq(0, 399, 5)).setConstant(NAN);
  EXPECT_THAT(message(assess_run(run).model, "many-incomplete-rows"), mentions("80 of 400"));
  run(0, Eigen::seq(0, 399, 2)).setConstant(NAN);
  EXPECT_THAT(test::refusal([&] { assess_run(run); }), mentions("0 pairs", "240 incomplete rows", "line 2"));
}

TEST(Assessment, TheLocaleChangesNoFile) {
  struct DecimalComma : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    char do_thousands_sep() const override { return '.'; }
    std::string do_grouping() const override { return "\3"; }
  };
  const test::Scratch folder;
  const auto files = [&] {
    const Assessment result = assess_run(paper_run(2000));
    write_model(folder / "m.json", result.model);
    write_model(folder / "m.json", read_model(folder / "m.json"));
    return test::contents(folder / "m.json") + fit_report(result);
  };
  const std::string plain = files();
  const std::locale before = std::locale::global(std::locale(std::locale(), new DecimalComma));
  const std::string localised = files();
  std::locale::global(before);
  EXPECT_EQ(localised, plain);
}

}  // namespace
}  // namespace dualis
