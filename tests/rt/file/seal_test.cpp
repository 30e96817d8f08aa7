#include "rt/file/seal.hpp"

#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "dualis/rt/controller_file.hpp"
#include "rt/file/controller_json.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

class Seal : public testing::Test {
 protected:
  Seal() { rt::seal(sealed); }

  rt::ControlLaw load(const std::string& text) { return rt::load_controller(folder.write("c.json", text)); }

  Scratch folder;
  rt::ControlLaw law = random_law({.lags = 2, .integrators = {0}}, 1);
  file::Json sealed = rt::law_to_json(law);
};

TEST_F(Seal, HoldsHoweverTheFileIsSavedAgain) {
  nlohmann::json sorted = nlohmann::json::parse(sealed.dump());
  sorted["lags"] = 2.0;
  sorted["plan"] = nullptr;
  EXPECT_EQ(load("\xEF\xBB\xBF// Line 3\r\n" + sorted.dump(4)).phi_u, law.phi_u);
}

TEST_F(Seal, BreaksAtTheLeastChangeOfAnyNumber) {
  const file::Json leaves = sealed.flatten();
  int tried = 0;
  for (const auto& [pointer, value] : leaves.items()) {
    if (!value.is_number_float() || pointer.starts_with("/phi_x/0")) continue;
    file::Json edited = sealed;
    edited[file::Json::json_pointer(pointer)] = std::nextafter(value.get<double>(), 1e300);
    EXPECT_THAT(refusal([&] { load(edited.dump()); }), testing::HasSubstr("seal is broken")) << pointer;
    ++tried;
  }
  EXPECT_GT(tried, 20);
}

TEST_F(Seal, BreaksIfNumbersChangePlacesOrItIsRemoved) {
  file::Json swapped = sealed;
  std::swap(swapped["phi_u"][0][0][0], swapped["phi_u"][0][0][1]);
  file::Json bare = sealed;
  bare.erase("seal");
  for (const file::Json& edited : {swapped, bare}) {
    EXPECT_THAT(refusal([&] { load(edited.dump()); }), testing::HasSubstr("dualis check"));
  }
}

}  // namespace
}  // namespace dualis::test
