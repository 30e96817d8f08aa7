#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "dualis/rt/controller_file.hpp"
#include "dualis/rt/mailbox.hpp"
#include "rt/file/controller_json.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using testing::HasSubstr;

rt::ControlLaw risk_law() {
  rt::ControlLaw law = compact_law({.states = 2, .inputs = 1, .lags = 5, .integrators = {1}}, 1);
  law.predictor.clear();
  law.carry({.risk = 0.008, .risk_limit = 0.01});
  return law;
}

rt::ControlLaw loaded(const file::Json& json) { return rt::load_controller(Scratch().write("c.json", json.dump())); }

TEST(Evidence, ARiskIsWrittenSoThatAReaderOfVersionOneRefusesIt) {
  const file::Json json = rt::law_to_json(risk_law());
  EXPECT_EQ(json["version"], 2);
  EXPECT_TRUE(json["gain"].is_null());
  EXPECT_FALSE(json.contains("phi_x"));
  EXPECT_EQ(loaded(json), risk_law());
  EXPECT_EQ(rt::law_to_json(random_law({.lags = 5}, 1))["version"], 1);
}

TEST(Evidence, TheLoaderAndTheMailboxTakeOnlyARiskWithinItsLimit) {
  rt::ControlLaw law = risk_law();
  rt::Mailbox mailbox(law);
  EXPECT_EQ(mailbox.publish(law), 1);
  for (const auto& [bound, limit] : {std::pair{0.011, 0.01}, {-0.1, 0.01}, {1, 1}}) {
    file::Json json = rt::law_to_json(risk_law());
    json["certificate"]["bound"] = bound;
    json["certificate"]["limit"] = limit;
    json["gain"] = 0.5;
    EXPECT_THAT(refusal([&] { loaded(json); }), HasSubstr("only a certified one may be run"));
    law.risk = bound;
    law.risk_limit = limit;
    EXPECT_THAT(refusal([&] { mailbox.publish(law); }), HasSubstr("only a certified one may be swapped in"));
  }
}

TEST(Evidence, AnUnknownKindCertifiesNothing) {
  file::Json json = rt::law_to_json(risk_law());
  json["certificate"]["kind"] = "hope";
  EXPECT_THAT(refusal([&] { loaded(json); }), HasSubstr("no gain"));
}

TEST(CompactFile, TakesItsPredictorFromAModelOfItsOwnLagsAlone) {
  rt::ControlLaw law = zero_law({.states = 1, .inputs = 1, .lags = 2});
  file::Json json = rt::law_to_json(law);
  json["model"] = file::Json::parse(R"({"A": [[1.9, -0.9, 0.01]], "B": [[0.5]]})");
  EXPECT_EQ(loaded(json).predictor, (Numbers{1.9, -0.9, 0.01, 0.5}));
  json["model"]["A"] = {{0.9}};
  EXPECT_TRUE(loaded(json).predictor.empty());
}

TEST(CompactFile, RefusesAGainOfTheWrongWidth) {
  file::Json json = rt::law_to_json(risk_law());
  json["feedback"][0].push_back(1);
  EXPECT_THAT(refusal([&] { loaded(json); }), HasSubstr("must have 15 columns"));
  json["feedback"] = file::Json::array();
  EXPECT_THAT(refusal([&] { loaded(json); }), HasSubstr("a row for each input"));
}

}  // namespace
}  // namespace dualis::test
