#include "dualis/offline/model_file.hpp"

#include <random>

#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis {
namespace {

using test::mentions;
using test::refusal;

Model model_from(const std::string& text) { return read_model(test::Scratch().write("m.json", text)); }

Weights weights_from(const std::string& text) {
  return read_weights(test::Scratch().write("w.json", text), exact_model(Matrix::Zero(2, 2), Matrix::Ones(2, 1)));
}

TEST(ModelFile, RoundTripsExactly) {
  std::mt19937_64 bits(1);
  const auto draw = [&] {
    return std::ldexp(static_cast<double>(bits()) - 0x1p63, static_cast<int>(bits() % 1900) - 1050);
  };
  const test::Scratch folder;
  for (int lags = 1; lags <= 20; ++lags) {
    Model model = exact_model(Matrix::NullaryExpr(2, 3 * lags - 1, draw), Matrix::NullaryExpr(2, 1, draw));
    model.states = {"θ \"1\"", "a,b\\"};
    model.lags = lags;
    model.dt = 1.0 / (3 * lags);
    model.offset = Vector::NullaryExpr(2, draw);
    const Index nz = Index{3} * lags;
    model.region = {Matrix::Identity(nz, nz) / 7, 0.1 * lags, 0.05, 5'000'000'000, RegionKind::chi2, lags % 2 == 0,
                    Vector::NullaryExpr(nz, draw)};
    model.warnings = {{static_cast<Finding>(lags), "message"}};
    write_model(folder / "m.json", model);
    const Model read = read_model(folder / "m.json");
    EXPECT_TRUE(read.A == model.A && read.B == model.B && read.offset == model.offset);
    EXPECT_TRUE(read.states == model.states && read.dt == model.dt && read.warnings == model.warnings);
    const Region& a = *read.region;
    const Region& b = *model.region;
    EXPECT_TRUE(a.gram == b.gram && a.mean == b.mean && a.radius == b.radius && a.delta == b.delta);
    EXPECT_TRUE(a.samples == b.samples && a.kind == b.kind && a.noise_known == b.noise_known);
  }
}

TEST(ModelFile, WritesOneRowALine) {
  const test::Scratch folder;
  write_model(folder / "m.json", exact_model(Matrix{{1, 2}, {3, 4}}, Matrix::Ones(2, 1)));
  EXPECT_THAT(test::contents(folder / "m.json"),
              mentions("\"dt\": null", "\n  \"A\": [\n    [1.0, 2.0],\n    [3.0, 4.0]\n  ],\n"));
}

TEST(ModelFile, ATypedModelNeedsOnlyTwoMatrices) {
  const Model model = model_from("// from MATLAB\r\n{\"A\": [[1, 2], [3, 4]], \"B\": [5, 6], \"note\": {}}");
  EXPECT_TRUE(model.A == (Matrix{{1, 2}, {3, 4}}) && model.B == (Matrix{{5}, {6}}));
  EXPECT_TRUE(model.noise_covariance.isIdentity() && !model.region && !model.dt);
  EXPECT_THAT(model.states, testing::ElementsAre("x1", "x2"));
}

TEST(ModelFile, RefusesBadModels) {
  const auto error = [](const std::string& fields) {
    return refusal([&] { model_from(R"({"A": [[1, 0], [0, 1]], )" + fields + "}"); });
  };
  const std::string B = R"("B": [[1], [1]], )";
  EXPECT_THAT(error(R"("B": [[1]])"), mentions("m.json: B has 1 row", "must have 2 rows"));
  EXPECT_THAT(error(B + R"("version": 4)"), mentions("version is 4", "up to version 3"));
  EXPECT_THAT(error(B + R"("format": "dualis-controller")"), mentions("dualis-controller", "dualis-model"));
  EXPECT_THAT(error(B + R"("dt": -1)"), mentions("m.json: dt is -1"));
  EXPECT_THAT(error(B + R"("states": ["a"])"), mentions("A is 2 x 2", "1 x 1", "states"));
  EXPECT_THAT(error(B + R"("inputs": ["x1"])"), mentions("\"x1\" stands twice"));
  EXPECT_THAT(error(B + R"("radius": 3)"), mentions("\"gram\" is missing"));
  EXPECT_THAT(error(B + R"("noise_covariance": [[1, 0.5], [0, 1]])"), mentions("symmetric"));
  EXPECT_THAT(error(B + R"("noise_covariance": [[1, 1], [1, 1]])"), mentions("positive definite"));
}

TEST(ModelFile, InfersWhatOlderFilesLeaveOut) {
  DUALIS_NEEDS_SHARED();
  const Region paper = *read_model(test::shared_path("reference/models/paper-0.json")).region;
  EXPECT_TRUE(paper.kind == RegionKind::chi2 && paper.noise_known);
  EXPECT_FALSE(read_model(test::shared_path("reference/models/tclab.json")).region->noise_known);
  for (const auto& entry : std::filesystem::directory_iterator(test::shared_path("reference/models"))) {
    EXPECT_NO_THROW(read_model(entry.path())) << entry.path();
  }
}

TEST(WeightsFile, DefinitenessDoesNotDependOnUnits) {
  EXPECT_EQ(weights_from(R"({"Q": [[1e12, 1.0000000000001], [1.0000000000001, 1e-12]], "R": 0})").Q(0, 0), 1e12);
  EXPECT_THAT(refusal([] { weights_from(R"({"Q": [[1e12, 1.1], [1.1, 1e-12]], "R": 1})"); }),
              mentions("w.json: Q[0][1] is 1.1", "positive semidefinite"));
  EXPECT_THAT(refusal([] { weights_from(R"({"Q": [[1, 0], [0, 1]], "R": -1e-30})"); }), mentions("R[0][0]"));
  EXPECT_THAT(refusal([] { weights_from(R"({"Q": 1, "R": 1})"); }), mentions("Q is 1 x 1", "2 x 2"));
}

TEST(Model, NamesLaggedRegressors) {
  Model model = exact_model(Matrix::Zero(2, 5), Matrix::Zero(2, 1));
  model.lags = 2;
  std::vector<std::string> names;
  names.reserve(6);
  for (Index i = 0; i < 6; ++i) names.push_back(regressor_name(model, i));
  EXPECT_THAT(names, testing::ElementsAre("x1", "x2", "x1[-1]", "x2[-1]", "u1[-1]", "u1"));
}

}  // namespace
}  // namespace dualis
