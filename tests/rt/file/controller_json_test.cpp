#include "rt/file/controller_json.hpp"

#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "dualis/rt/controller_file.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using testing::HasSubstr;

rt::ControlLaw parse(const std::string& text) { return rt::law_from_json(file::parse_json(text, "c.json")); }

TEST(ControllerFile, SurvivesARoundTripExactly) {
  const Scratch folder;
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 30; ++trial) {
    Shape shape{1 + random() % 3, 1 + random() % 3, 1 + random() % 4, 1 + random() % 3};
    if (trial % 2 == 0) shape.integrators = {shape.states - 1};
    rt::ControlLaw law = random_law(shape, random());
    if (trial % 3 == 0) law.dt.reset();
    law.input_max[0] = 1.0 / 3;
    law.cost = 0.1 * trial;
    EXPECT_EQ(rt::load_controller(folder.write("c.json", rt::law_to_json(law).dump())), law);
  }
}

TEST(ControllerFile, ATypedOneNeedsOnlyTheTaps) {
  const rt::ControlLaw law = parse(R"({"phi_x": [[[1, 0], [0, 1]]], "phi_u": [[[-1, -2]]], "input_min": [0.5]})");
  EXPECT_THAT(law.states, testing::ElementsAre("x1", "x2"));
  EXPECT_THAT(law.inputs, testing::ElementsAre("u1"));
  EXPECT_EQ(law.phi_u, (Numbers{-1, -2}));
  EXPECT_EQ(law.setpoint_input, Numbers{0});
  EXPECT_EQ(law.safe_input, Numbers{0.5});
  EXPECT_FALSE(law.evidence().suffices());
}

TEST(ControllerFile, OnlyACertifiedOneIsLoaded) {
  const Scratch folder;
  for (const std::string gain : {"", R"(, "gain": null)", R"(, "gain": 1)", R"(, "gain": -0.1)"}) {
    const std::string text = R"({"phi_x": [[[1]]], "phi_u": [[[0]]])" + gain + "}";
    EXPECT_FALSE(parse(text).evidence().suffices());
    EXPECT_THAT(refusal([&] { rt::load_controller(folder.write("c.json", text)); }), HasSubstr("certified"));
  }
  EXPECT_THAT(refusal([&] { rt::load_controller(folder / "absent.json"); }), HasSubstr("absent.json"));
}

TEST(ControllerFile, EachDefectIsNamedWithTheFile) {
  const std::pair<const char*, const char*> cases[] = {
      {R"({"format": "dualis-model"})", "format"},
      {R"({"version": 4})", "version"},
      {R"({"phi_x": null})", "phi_x"},
      {R"({"phi_x": []})", "at least one tap"},
      {R"({"phi_x": [[]]})", "phi_x[0]"},
      {R"({"phi_x": [[[2, 0], [0, 1]]]})", "identity"},
      {R"({"phi_u": [[[1, 2]]]})", "phi_u[0]"},
      {R"({"phi_u": [[[1, 2], [3, 4]], [[1, 2], [3, 4]]]})", "as many taps"},
      {R"({"states": ["a", "b", "c"]})", "states"},
      {R"({"lags": 2})", "must have 6 rows"},
      {R"({"integrators": ["z"]})", "name of a state"},
      {R"({"dt": -1})", "dt is -1"},
      {R"({"setpoint": [1, null]})", "setpoint[1]"},
      {R"({"input_min": [2, null], "input_max": [1, null]})", "limits of \"u1\""},
      {R"({"input_max": [1, 1], "safe_input": [0, 2]})", "safe_input of \"u2\""},
  };
  for (const auto& [change, message] : cases) {
    file::Json json = rt::law_to_json(zero_law({}));
    json.update(file::Json::parse(change));
    EXPECT_THAT(refusal([&] { parse(json.dump()); }), testing::AllOf(HasSubstr("c.json"), HasSubstr(message)));
  }
}

}  // namespace
}  // namespace dualis::test
