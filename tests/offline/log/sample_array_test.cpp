#include <sstream>

#include "dualis/offline/assessment.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/errors.hpp"

namespace dualis::test {
namespace {

TEST(SampleArray, GivesTheModelThatItsTextDoes) {
  Matrix samples = paper_run(400).transpose();
  samples(100, 2) = NAN;
  std::stringstream text;
  text.precision(17);
  text << "a b u v\n" << samples << '\n';
  const Model read = fit(LogReader({{"text", &text}}, {.states = {"a", "b"}, .inputs = {"u", "v"}, .dt = 0.5}));

  SampleArray array(samples, {"a", "b"}, {"u", "v"}, 0.5);
  const Assessment held = assess(array);
  EXPECT_EQ(held.model.A, read.A);
  EXPECT_EQ(held.model.dt, 0.5);
  EXPECT_EQ(held.model.region.value().samples, 397);
  EXPECT_EQ(held.log.first_incomplete, "row 101");
  ASSERT_TRUE(array.rewind());
  EXPECT_EQ(fit(array).B, read.B);
  EXPECT_THAT(refusal([&] { SampleArray(samples, {"a"}, {"u"}, {}); }), mentions("4 columns", "1 states"));
}

}  // namespace
}  // namespace dualis::test
