// Step tests and records of plants in operation. Each controller is judged on the true plant.
#include <fmt/format.h>

#include <complex>
#include <numbers>
#include <random>

#include "dualis/rt/controller.hpp"
#include "dualis/rt/controller_file.hpp"
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

using Series = std::vector<double>;
using testing::AllOf;
using testing::Gt;
using testing::Lt;

// gain e^(-dead_time s) / ((a s + 1)(b s + 1)), with its times in the log's rows.
struct Process {
  double gain, a, b, dead_time;

  [[nodiscard]] double step(double time) const {
    const double t = std::max(time - dead_time, 0.0);
    return gain * (1 - (a * std::exp(-t / a) - b * std::exp(-t / b)) / (a - b));
  }

  [[nodiscard]] Series impulse(double period, std::size_t count) const {
    Series g(count, 0.0);
    for (std::size_t k = 1; k < count; ++k)
      g[k] = step(period * static_cast<double>(k)) - step(period * static_cast<double>(k - 1));
    return g;
  }
};

double convolved(const Series& g, const Series& u, std::size_t t) {
  double sum = 0;
  for (std::size_t k = 1; k <= t; ++k) sum += g[k] * u[t - k];
  return sum;
}

struct Judged {
  double peak = 0;        // Of the sensitivity. It is huge for an unstable loop.
  double load_error = 0;  // Integrated, after a unit step of load.
};

class OrdinaryLogs : public CommandTest {
 protected:
  using Input = std::function<double(double t, double y)>;

  // The machine rests at y = 50 and u = 30 before the log.
  void record(const Process& process, std::size_t rows, double noise, const Input& input, const Input& load = nothing) {
    const Series g = process.impulse(1, rows);
    std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
    std::normal_distribution<double> normal(0, noise);
    Series felt(rows);
    std::string text = "t,y,u\n";
    for (std::size_t row = 0; row < rows; ++row) {
      const auto t = static_cast<double>(row);
      const double y = convolved(g, felt, row) + normal(random);
      const double u = input(t, y);
      felt[row] = u + load(t, y);
      text += fmt::format("{},{:.7g},{:.7g}\n", row, 50 + y, 30 + u);
    }
    folder.write("log.csv", text);
  }

  // The loop's answer to a small pulse on the measurement is the impulse response of its sensitivity.
  Judged judge(const Process& process) {
    constexpr std::size_t steps = 3000;
    constexpr double pulse = 1e-3;
    const rt::ControlLaw law = rt::load_controller(folder / "c.json");
    const double period = law.dt.value_or(1);
    const Series g = process.impulse(period, steps);
    rt::Controller controller(law);
    Series s(steps), u(steps);
    controller.act(law.setpoint, std::span(u).first(1));
    controller.prepare();
    for (std::size_t t = 0; t < steps; ++t) {
      s[t] = convolved(g, u, t) + (t == 0 ? 1 : 0);
      controller.act(Series{law.setpoint[0] + pulse * s[t]}, std::span(&u[t], 1));
      controller.prepare();
      u[t] = (u[t] - law.setpoint_input[0]) / pulse;
    }
    Judged judged;
    double error = 0;
    for (std::size_t t = 0; t < steps; ++t) judged.load_error += period * std::abs(error += convolved(g, s, t));
    for (int k = 0; k < 400; ++k) {
      std::complex<double> sum;
      const double frequency = std::numbers::pi * std::pow(0.98, k);
      for (std::size_t t = 0; t < steps; ++t) sum += s[t] * std::polar(1.0, -frequency * static_cast<double>(t));
      judged.peak = std::max(judged.peak, std::abs(sum));
    }
    return judged;
  }

  Judged tuned(const Process& process, const std::string& flags = "") {
    output(tune + flags);
    return judge(process);
  }

  static double nothing(double /*t*/, double /*y*/) { return 0; }
  static Input step_at(double row) {
    return [row](double t, double) { return t < row ? 0 : 20; };
  }
  static double dither(double t, double /*y*/) { return std::sin(std::pow(std::floor(t / 8), 2)) > 0 ? 10 : -10; }

  const std::string columns = " log.csv --time t --time-unit s --states y --inputs u";
  const std::string tune = "dualis tune" + columns + " --input-min 0 --input-max 100 -o c.json";
  const std::string fit = "dualis fit" + columns + " -o m.json";
};

TEST_F(OrdinaryLogs, OneEarlyStepGivesAPeakOfAboutTwo) {
  for (const Process& process : {Process{2.5, 300, 25, 12}, Process{-2, 150, 20, 40}, Process{1, 20, 0.1, 30}}) {
    SCOPED_TRACE(process.a);
    record(process, static_cast<std::size_t>(5 * (process.a + process.dead_time)), 0.1, step_at(10));
    EXPECT_THAT(tuned(process).peak, AllOf(Gt(1.2), Lt(2.4)));
  }
}

TEST_F(OrdinaryLogs, AStepSampledFarTooFastGetsALongerPeriod) {
  const Process process{1.5, 1800, 240, 900};
  record(process, 9000, 0.1, step_at(100));
  EXPECT_THAT(tuned(process).peak, AllOf(Gt(1.2), Lt(2.4)));
  EXPECT_GT(json_file("c.json")["dt"], 20);
}

TEST_F(OrdinaryLogs, RampsAndStepsInSeparateRunsFromRestAreOneExperiment) {
  const Process process{8, 17, 2, 5};
  record(process, 150, 0.1, step_at(1));
  const Judged step = tuned(process);
  output("mv log.csv step.csv");
  record(process, 400, 0.1, [](double t, double) { return t / 50; });
  const Judged both = tuned(process, " step.csv");
  EXPECT_THAT(both.peak, AllOf(Gt(1.5), Lt(2.4)));
  EXPECT_LT(both.load_error, 1.5 * step.load_error);
}

TEST_F(OrdinaryLogs, TheSummaryAndTheReportGiveTheNearestProcess) {
  record({2.5, 100, 0.1, 15}, 600, 0.05, step_at(10));
  const nlohmann::json process = json(fit)["processes"][0];
  EXPECT_NEAR(process["gain"].get<double>(), 2.5, 0.05);
  EXPECT_NEAR(process["lag"].get<double>(), 100, 5);
  EXPECT_NEAR(process["dead_time"].get<double>(), 15, 2);
  EXPECT_THAT(output(tune + " --report r.html"), mentions("nearest process"));
  EXPECT_THAT(contents(folder / "r.html"), mentions("nearest process", "dead time"));
}

TEST_F(OrdinaryLogs, AStepBeforeTheFirstRowAsksForTheInputBeforeAndTakesIt) {
  const Process process{2, 100, 10, 20};
  record(process, 600, 0.05, step_at(0));
  EXPECT_THAT(complaint(2, tune), mentions("--inputs-before"));
  EXPECT_THAT(tuned(process, " --inputs-before 30").peak, AllOf(Gt(1.2), Lt(2.4)));
}

TEST_F(OrdinaryLogs, AStepADriftOrAToneOfLoadChangesLittle) {
  const Process process{2, 25, 4, 5};
  record(process, 4000, 0.1, dither);
  const Judged clean = tuned(process);
  for (const Input& load : std::initializer_list<Input>{step_at(1700), [](double t, double) { return t / 200; },
                                                        [](double t, double) { return 8 * std::sin(t / 30); }}) {
    record(process, 4000, 0.1, dither, load);
    const Judged loaded = tuned(process);
    EXPECT_LT(loaded.peak, 2.4);
    EXPECT_LT(loaded.load_error, 1.3 * clean.load_error);
  }
}

TEST_F(OrdinaryLogs, UnderAPiChangesOfSetpointAreEnoughAndNoneAreNot) {
  const Process process{2, 60, 10, 8};
  const auto under_a_pi = [&](double move) {
    double integral = 0;
    record(process, 3000, 0.04, [&](double t, double y) {
      const double error = move * std::sin(2 * std::floor((t + 400) / 500)) - y;
      return 0.5 * (error + (integral += error / 60));
    });
  };
  under_a_pi(8);
  EXPECT_THAT(tuned(process).peak, AllOf(Gt(1.2), Lt(2.4)));
  under_a_pi(0);
  EXPECT_NE(run("rm c.json; " + tune).status, 0);
  EXPECT_FALSE(std::filesystem::exists(folder / "c.json"));
}

TEST_F(OrdinaryLogs, AWrapIsRefusedUntilItIsDeclaredAndIsThenAsIfThereWereNone) {
  const Process process{40, 25, 4, 2};
  record(process, 3000, 0.1, dither);
  output(fit + " && mv m.json whole.json");
  output(
      R"(awk -F, 'NR == 1 {print; next} {printf "%s,%.9g,%s\n", $1, ($2 + 720) % 360, $3}' log.csv > w && mv w log.csv)");
  EXPECT_THAT(complaint(2, tune), mentions("--wrap y=360"));
  output(fit + " --wrap y=360");
  EXPECT_NEAR(json_file("m.json")["A"][0][0].get<double>(), json_file("whole.json")["A"][0][0].get<double>(), 1e-4);
  EXPECT_LT(tuned(process, " --wrap y=360").peak, 2.4);
  EXPECT_EQ(rt::load_controller(folder / "c.json").wrap, Series{360});
}

}  // namespace
}  // namespace dualis::test
