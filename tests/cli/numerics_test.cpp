// Models at the edge of double precision, and of the limits on size.
#include "dualis/offline/model_file.hpp"
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

class Numerics : public CommandTest {
 protected:
  static std::string design(const std::string& name) {
    const std::string path = "$R/../cases/" + name;
    return "dualis design " + path + ".json $(cat " + path + ".flags 2>/dev/null) --small-gain -o c.json";
  }
};

TEST_F(Numerics, ANearlySingularGramMatrixIsRefused) {
  DUALIS_NEEDS_SHARED();
  EXPECT_THAT(complaint(3, design("nearly-singular") + " --q 1 --r 1"), mentions("singular to within rounding"));
}

TEST_F(Numerics, LagsThatNothingUsesDoNotHideAStableLoop) {
  DUALIS_NEEDS_SHARED();
  EXPECT_NEAR(json(design("unused-lags") + " --q 1 --r 1 --integral x1=1")["gain"], 0.051, 0.001);
}

TEST_F(Numerics, AProgramThatCannotBeFormedLeavesTheNominalDesign) {
  DUALIS_NEEDS_SHARED();
  const auto made = json(design("fast-integral") + " --q 1 --r 1 --integral x1=1 --objective guaranteed");
  EXPECT_LE(made["gain"], 0.051);
  EXPECT_LE(made["guaranteed_cost"], 1.11);
}

TEST_F(Numerics, PlantsThatAreFarFromNormalAreCertified) {
  DUALIS_NEEDS_SHARED();
  for (const std::string name : {"far-from-normal", "far-from-normal-integral"}) {
    const auto made = json(design(name));
    EXPECT_NEAR(made["cost"].get<double>() / made["lqr_cost"].get<double>(), 1, 1e-4);
    output("dualis check $R/../cases/" + name + ".json c.json");
  }
}

TEST_F(Numerics, AGridDoesNotWaitForCsdpOnALargeProgram) {
  DUALIS_NEEDS_SHARED();
  const auto made = json(design("slow-fallback"));
  EXPECT_EQ(made["fallbacks"], 0);
  EXPECT_LT(made["guaranteed_cost"], 0.0044);
}

TEST_F(Numerics, AControllerTooLargeToReadLosesItsZeroTaps) {
  const Matrix I = Matrix::Identity(64, 64);
  write_model(folder / "m.json", exact_model(0.5 * I, I));
  output("ones=$(yes 1 | head -64 | paste -sd,); dualis design m.json --q $ones --r $ones --taps 512 -o c.json");
  output("dualis check m.json c.json");
  EXPECT_EQ(json_file("c.json")["design"]["taps"], 512);
}

TEST_F(Numerics, OnePeriodIsTheSameAsAnotherForACertificateAndForALoop) {
  for (const char* dt : {"1", "1.009", "1.02"}) {
    folder.write(std::string(dt) + ".json", std::string(R"({"A": [[0.5]], "B": [[1]], "dt": )") + dt + "}");
    folder.write(std::string(dt) + ".toml", std::string("[plant]\nmodel = \"") + dt + ".json\"");
  }
  output("dualis design 1.json --q 1 --r 1 -o c.json && dualis check 1.009.json c.json");
  output("dualis run 1.009.toml --controller c.json --steps 5 --no-pace");
  complaint(2, "dualis check 1.02.json c.json");
  complaint(2, "dualis run 1.02.toml --controller c.json --steps 5 --no-pace");
}

}  // namespace
}  // namespace dualis::test
