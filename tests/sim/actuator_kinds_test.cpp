// The kinds of actuator that only later releases of MuJoCo have. scripts/check-systems runs these.
#include <mujoco/mujoco.h>

#include "dualis/sim/run.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

class Mujoco3 : public testing::Test {
 protected:
  void SetUp() override {
    constexpr int release_3_12 = 3'012'000;
    if (mj_version() < release_3_12) GTEST_SKIP() << "MuJoCo " << mj_versionString() << " is older than 3.12";
  }

  // Two masses of 2 kg, each on a vertical rail.
  sim::Machine driven_by(const std::string& actuators, const std::string& of_joints = "") {
    const auto mass = [&](const std::string& joint) {
      return "<body><joint " + of_joints + R"( type="slide" name=")" + joint +
             R"("/><geom size="0.1" mass="2" contype="0"/></body>)";
    };
    return sim::mujoco_machine(folder.write(
        "m.xml",
        "<mujoco><worldbody>" + mass("y") + mass("z") + "</worldbody><actuator>" + actuators + "</actuator></mujoco>"));
  }
  std::string refusal_of(const std::string& actuator) {
    return refusal([&] { driven_by(R"(<motor joint="y"/>)" + actuator); });
  }

  Scratch folder;
};

TEST_F(Mujoco3, AnActuatorThatCannotBeSimulatedIsRefusedByName) {
  EXPECT_THAT(refusal_of(R"(<motor name="a" joint="z" delay="0.01" nsample="5"/>)"), mentions("\"a\" has a delay"));
  EXPECT_THAT(refusal_of(R"(<pid name="a" joint="z" kp="1" kv="1"/>)"), mentions("\"a\"", "exactly one control"));
  EXPECT_THAT(refusal_of(R"(<general name="a" joint="z" dyntype="user" actdim="2"/>)"),
              mentions("\"a\" has several states"));
  EXPECT_THAT(refusal_of(R"(<pid name="a" joint="z" kp="1" ki="1" input="pos"/>)"), mentions("\"a\"", "neither"));
  EXPECT_THAT(refusal_of(R"(<dcmotor name="a" joint="z" motorconst="1" resistance="1" inductance="0.01"/>)"),
              mentions("\"a\"", "neither"));
}

TEST_F(Mujoco3, AMotorWithoutAStateHoldsItsLoadBesideAFilter) {
  const sim::Machine machine = driven_by(R"(<dcmotor joint="y" motorconst="2" resistance="3"/>)"
                                         R"(<general joint="z" dyntype="filterexact" dynprm="0.05"/>)");
  constexpr double weight = 2 * 9.81;
  EXPECT_THAT(machine.rest_input, testing::Pointwise(testing::DoubleNear(1e-5), {weight * 3 / 2, weight}));
}

TEST_F(Mujoco3, AJointsForceRangeLimitsItsInput) {
  const sim::Machine machine = driven_by(R"(<motor joint="y" gear="2"/><motor joint="z" gear="-1" ctrlrange="-90 5"/>)",
                                         R"(actuatorfrcrange="-10 30")");
  EXPECT_THAT(machine.input_min, testing::ElementsAre(-5, -30));
  EXPECT_THAT(machine.input_max, testing::ElementsAre(15, 5));
}

TEST(MujocoPlugin, IsRefusedByName) {
  const Scratch folder;
  folder.write("more.xml", R"(<mujoco><extension><plugin plugin="mujoco.pid"/></extension></mujoco>)");
  const auto path = folder.write("m.xml", R"(<mujoco><include file="more.xml"/></mujoco>)");
  EXPECT_THAT(refusal([&] { sim::mujoco_machine(path); }), mentions("more.xml", "the plugin \"mujoco.pid\""));
}

}  // namespace
}  // namespace dualis::test
