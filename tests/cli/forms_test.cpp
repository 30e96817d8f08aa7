// One log of y⁺ = 0.9 y + 2 u, with a row every 10 s, in the forms that other programs save it.
#include <fmt/format.h>

#include <random>

#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

class Forms : public CommandTest {
 protected:
  struct Sample {
    int t;
    double y;
    int u;  // On or off.
  };
  using Format = std::function<std::string(const Sample&)>;

  Forms() {
    std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
    std::normal_distribution<double> noise(0, 0.01);
    for (Sample next{0, 10, 1}; next.t < 6000;) {
      samples.push_back(next);
      next = {next.t + 10, 0.9 * next.y + 2 * next.u + noise(random), random() % 3 == 0 ? 1 - next.u : next.u};
    }
  }

  [[nodiscard]] std::string rows(const Format& format) const {
    std::string text;
    for (const Sample& sample : samples) text += format(sample);
    return text;
  }

  void write(const std::string& header, const Format& format) { folder.write("log", header + rows(format)); }

  static Format as(const char* pattern) {
    return [pattern](const Sample& s) { return fmt::format(fmt::runtime(pattern), s.t, s.y, s.u); };
  }

  static std::string stamp(int t) {
    return fmt::format("2024-03-01T{:02}:{:02}:{:02}Z", t / 3600, t / 60 % 60, t % 60);
  }

  // Returns the summary.
  std::string expect_the_plant(const std::string& arguments, double period = 10) {
    SCOPED_TRACE(arguments);
    const Outcome outcome = run("dualis fit -o m.json " + arguments);
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    const nlohmann::json model = json_file("m.json");
    EXPECT_NEAR(model["A"][0][0].get<double>(), 0.9, 0.003);
    EXPECT_NEAR(model["B"][0][0].get<double>(), 2, 0.01);
    EXPECT_NEAR(model["dt"].get<double>(), period, 1e-3 * period);
    EXPECT_GT(model["samples"], 580);
    return outcome.out + outcome.err;
  }

  std::string refusal_of(const std::string& arguments) { return complaint(2, "dualis fit -o m.json " + arguments); }

  std::vector<Sample> samples;
  const std::string named = "log --states y --inputs u";
};

TEST_F(Forms, TheNewestRowMayComeFirstEvenWithStampsThatRepeat) {
  std::ranges::reverse(samples);
  write("t,y,u\n", as("{},{},{}\n"));
  expect_the_plant(named + " --time t");
  write("t,y,u\n", [](const Sample& s) { return fmt::format("{},{},{}\n", stamp(s.t / 60 * 60), s.y, s.u); });
  expect_the_plant(named + " --time t");
}

TEST_F(Forms, AStampMayHaveTwoColumns) {
  write("sec,nanosec,y,u\n", [](const Sample& s) {
    return fmt::format("{},{},{},{}\n", 1700000000 + s.t / 500, s.t % 500 * 2000000, s.y, s.u);
  });
  expect_the_plant(named + " --time sec,nanosec", 0.02);
}

TEST_F(Forms, ARowMayHoldOneSignalAndAnInputMayBeSentOnlyWhenItChanges) {
  const std::string header = "entity_id,state,last_changed\n";
  const std::string room = rows([](const Sample& s) { return fmt::format("sensor.room,{},{}\n", s.y, stamp(s.t)); });
  int last = -1;
  const std::string valve = rows([&](const Sample& s) {
    return std::exchange(last, s.u) == s.u ? "" : fmt::format("switch.valve,{},{}\n", s.u ? "on" : "off", stamp(s.t));
  });
  folder.write("both", header + room + valve);
  folder.write("room", header + room);
  folder.write("valve", header + valve);
  const std::string signals = " --time last_changed --inputs switch.valve --states sensor.ro";
  expect_the_plant("both" + signals + "om");
  expect_the_plant("room valve" + signals + "om");
  EXPECT_THAT(refusal_of("both" + signals + "m"), mentions("sensor.room"));
}

TEST_F(Forms, ALineMayHoldOneSignalOrAPrintersReport) {
  write("", as(">y:{1}\n>u:{2}\n"));
  expect_the_plant(named + " --dt 10");
  write("", as(" T:{1:.3f} /210.00 B:60.00 /60.00 @:{2} B@:0\n"));
  expect_the_plant("log --states T --inputs @ --dt 10");
}

TEST_F(Forms, ALabelThatRepeatsIsNamedAndItsAdviceLeadsToThePlant) {
  write("", as("Stats {}.0: heater_bed: temp=60.0 pwm=0.3 extruder: temp={} pwm={}\n"));
  EXPECT_THAT(refusal_of("log --dt 10 --states temp --inputs pwm"), mentions("extruder:temp"));
  expect_the_plant("log --dt 10 --states extruder:temp --inputs extruder:pwm");
  write("", as("t={} temp=60.0 pwm=0.3 temp={} pwm={}\n"));
  EXPECT_THAT(refusal_of("log --time t --states temp --inputs pwm"), mentions("temp:2"));
  expect_the_plant("log --time t --states temp:2 --inputs pwm:2");
}

TEST_F(Forms, CellsMayHoldUnitsAndWords) {
  write("t,y,u\n", as("{} sec,{} °C,{} V\n"));
  expect_the_plant(named + " --time t");
  write("t,y,u\n", [](const Sample& s) {
    return fmt::format("{},{},{}\n", s.t, s.t == 500 ? "unavailable" : fmt::format("{}", s.y), s.u ? "ON" : "OFF");
  });
  EXPECT_THAT(expect_the_plant(named + " --time t"), mentions("1 row"));
}

TEST_F(Forms, InputsThatActWithinTheirRowAreAlignedWhereTheLogShowsIt) {
  for (std::size_t i = 0; i + 1 < samples.size(); ++i) samples[i].y = samples[i + 1].y;
  samples.pop_back();
  write("t,y,u\n", as("{},{},{}\n"));
  EXPECT_THAT(expect_the_plant(named + " --time t"), mentions("--inputs-first"));
  expect_the_plant(named + " --time t --inputs-first");
}

}  // namespace
}  // namespace dualis::test
