#include "dualis/offline/export_c.hpp"

#include <dlfcn.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>

#include "tests/offline/guarded.hpp"
#include "tests/offline/guided.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"
#include "tests/support/process.hpp"

namespace dualis::test {
namespace {

using testing::HasSubstr;

const std::string strict = " -std=c99 -pedantic -Wall -Wextra -Wdouble-promotion -Wconversion -Wshadow -Werror ";

// The law that is exported, with the certificate that the command would renew.
rt::ControlLaw in_precision(const rt::ControlLaw& law, Precision precision) {
  rt::ControlLaw exported = precision == Precision::float32 ? rounded_to_float(law) : law;
  exported.gain = law.gain;
  return exported;
}

void write_code(const Scratch& folder, const rt::ControlLaw& law, const std::string& name, Precision precision) {
  const ExportedC code = export_c(in_precision(law, precision), name, precision);
  folder.write(name + ".h", code.header);
  folder.write(name + ".c", code.source);
}

// Exported code, compiled and loaded.
template <class Real>
class Compiled {
 public:
  static constexpr Precision precision = sizeof(Real) == 4 ? Precision::float32 : Precision::float64;

  explicit Compiled(const rt::ControlLaw& law) : inputs_(law.inputs.size()) {
    write_code(folder_, law, "c", precision);
    folder_.write("one.c", "#include \"c.h\"\nc_state state;\n");
    const Outcome built = shell(folder_, DUALIS_C_COMPILER + strict + "-O2 -shared -fPIC c.c one.c -o c.so");
    library_.reset(dlopen((folder_ / "c.so").c_str(), RTLD_NOW));
    if (!library_) throw std::runtime_error(built.err);
    state_ = dlsym(library_.get(), "state");
    call<void>("c_init");
  }

  template <class Result, class... Arguments>
  Result call(const char* name, Arguments... arguments) {
    return reinterpret_cast<Result (*)(void*, Arguments...)>(dlsym(library_.get(), name))(state_, arguments...);
  }

  template <class Result>
  Result call_with(const char* name, const Numbers& values) {
    return call<Result>(name, std::vector<Real>(values.begin(), values.end()).data());
  }

  rt::Step act(const Numbers& y, Numbers& u) {
    std::vector<Real> command(inputs_);
    const int status = call<int>("c_act", std::vector<Real>(y.begin(), y.end()).data(), command.data());
    u.assign(command.begin(), command.end());
    return static_cast<rt::Step>(status);
  }

  [[nodiscard]] std::int64_t saturated_steps() const { return *static_cast<const long*>(state_); }

 private:
  Scratch folder_;
  std::size_t inputs_;
  std::unique_ptr<void, int (*)(void*)> library_{nullptr, &dlclose};
  void* state_ = nullptr;
};

std::vector<rt::ControlLaw> laws_for_the_heaters() {
  std::vector<rt::ControlLaw> laws{heater_law(1, 1, {}),
                                   heater_law(2),
                                   heater_law(3, 3, {1, 0}),
                                   heater_law(4, 2, {1}),
                                   random_law({.taps = 1}, 5),
                                   random_law({.taps = 2}, 6),
                                   random_law({.taps = 12, .lags = 2}, 7),
                                   compact_law({.lags = 9}, 8),
                                   compact_law({.lags = 40, .integrators = {1}}, 9)};
  laws[2].predictor = compact_law({.lags = 3}, 3).predictor;
  for (rt::ControlLaw& law : laws) {
    law.input_min = {-1.1, -infinity};
    law.input_max = {1.3, 2.7};
    law.safe_input = {0.1, -0.2};
  }
  laws[1].dt = 0.7;
  laws[2].disturbances = laws[3].disturbances = {"draught", "sun"};
  laws[2].compensation = {{1, -2}, {0.5, 3}, {0.5}, {0.1, 0.05, 0, 0.02, -0.2, 0.1, 0.03, 0}};
  return laws;
}

// Each controls a plant of its own, under the same noise, loads, faults, skips, dither and setpoints.
template <class Real>
void expect_same_closed_loop(const rt::ControlLaw& law, double tolerance) {
  rt::Controller ours(law);
  Compiled<Real> theirs(law);
  LinearPlant our_plant = heaters();
  LinearPlant their_plant = heaters();
  std::mt19937_64 random(1);
  Numbers load(2), u(2), v(2);
  for (int t = 0; t < 10'000; ++t) {
    if (t % 400 == 100) load = random_numbers(random, 2, t % 800 == 100 ? 0.02 : 1);
    if (t % 700 == 350) {
      const Numbers setpoint = t == 350 ? Numbers{not_a_number, 0} : random_numbers(random, 2, 1.5);
      ASSERT_EQ(theirs.template call_with<int>("c_set_setpoint", setpoint) == 1, ours.set_setpoint(setpoint));
    }
    if (t % 530 == 529) {
      ours.restart();
      theirs.template call<void>("c_restart");
    }
    if (t % 90 == 89) {
      ours.skip(t / 90 % 13);
      theirs.template call<void>("c_skip", static_cast<unsigned long>(t / 90 % 13));
    }
    const bool fault = t % 970 >= 968;
    const Numbers bad{0, t % 2 == 0 ? not_a_number : -infinity};
    const auto read = [&](Numbers y) {
      if (!law.disturbances.empty())
        y.insert(y.end(), {1 + std::sin(t / 50.0), t % 7 == 0 ? not_a_number : -(t / 300 % 4)});
      return y;
    };
    ASSERT_EQ(theirs.act(read(fault ? bad : their_plant.y), v), ours.act(read(fault ? bad : our_plant.y), u));
    ASSERT_THAT(v, near(u, tolerance)) << "step " << t << " with " << law.taps << " taps and " << law.lags << " lags";
    ASSERT_TRUE(v[0] >= law.input_min[0] && v[0] <= law.input_max[0] && v[1] <= law.input_max[1]);

    const Numbers noise = random_numbers(random, 3, 0.03);
    u[0] += noise[2];
    v[0] += noise[2];
    ours.prepare(u);
    theirs.template call_with<void>("c_set_applied", v);
    for (int repeat = 0; repeat < t % 3; ++repeat) theirs.template call<void>("c_prepare");
    if (t % 700 == 349) theirs.template call<void>("c_prepare");  // Both are prepared when the setpoint changes.
    our_plant.load = their_plant.load = {load[0] + noise[0], load[1] + noise[1]};
    our_plant.apply(u);
    their_plant.apply(v);
  }
  EXPECT_GT(ours.saturated_steps(), 20);
  EXPECT_LT(ours.saturated_steps(), 7000);
  EXPECT_EQ(theirs.saturated_steps(), ours.saturated_steps());
}

TEST(ExportC, MatchesTheLibraryInDouble) {
  for (const rt::ControlLaw& law : laws_for_the_heaters()) expect_same_closed_loop<double>(law, 1e-9);
}

// The commands are of size 1.
TEST(ExportC, MatchesTheLibraryInFloat) {
  for (const rt::ControlLaw& law : laws_for_the_heaters()) expect_same_closed_loop<float>(law, 1e-3);
}

// With friction to feed forward, and a range over which the gain, the holding input and the move all change.
rt::ControlLaw with_all_parts(rt::ControlLaw law, double span) {
  const std::size_t state = law.guide.value().states.front();
  law.friction = {{.state = state,
                   .force = 0.01 * law.input_max[0],
                   .dead_band = 0.005 * law.input_max[0],
                   .rest_band = 1e-3 * span}};
  rt::Range range{state, -0.9 * span, 0.9 * span};
  for (const double share : {-0.5, 0.0, 0.7}) {
    rt::Knot& knot = range.knots.emplace_back(rt::Knot{.steady = law.guide->steady, .transient = law.guide->transient});
    for (std::size_t s = 0; s < law.guide->signals(); ++s) knot.point.push_back(share * span * law.guide->steady[s]);
    knot.point.back() += 0.01 * share * share;
    if (law.taps == 1) knot.phi_u = by_rows(Vector((1 + share / 5) * as_vector(law.phi_u)));
  }
  law.range = std::move(range);
  return law;
}

// Through targets that are near, far and bad, with and without their next samples, and through gaps and restarts.
// Returns the largest difference of a measurement, as a share of the span.
template <class Real>
double governed_difference(const Guided& machine) {
  const rt::ControlLaw law = machine.law();
  rt::Controller ours(law);
  Compiled<Real> theirs(law);
  ModelPlant our_plant(machine.model), their_plant(machine.model);
  std::mt19937_64 random(1);
  const std::size_t followed = law.guide->states.size();
  Numbers u(law.inputs.size()), v = u;
  double difference = 0;
  for (unsigned t = 0; t < 4000; ++t) {
    if (t % 400 == 10) {
      Numbers target = random_numbers(random, t % 800 == 10 ? followed : 3 * followed, machine.span);
      if (t == 1210) target.back() = not_a_number;
      const std::vector<Real> samples(target.begin(), target.end());
      EXPECT_EQ(
          theirs.template call<int>("c_set_target", samples.data(), static_cast<unsigned>(target.size() / followed)),
          ours.set_target(target) ? 1 : 0);
      EXPECT_EQ(theirs.template call<int>("c_get_course"), static_cast<int>(ours.course())) << machine.name << t;
    }
    if (t % 770 == 769) {
      const unsigned gap = t < 3000 ? 2 : 11;
      ours.skip(gap);
      theirs.template call<void>("c_skip", static_cast<unsigned long>(gap));
    }
    const Numbers bad(law.states.size(), not_a_number);
    EXPECT_EQ(theirs.act(t == 500 ? bad : by_rows(their_plant.y), v),
              ours.act(t == 500 ? bad : by_rows(our_plant.y), u));
    ours.prepare();
    theirs.template call<void>("c_prepare");
    our_plant.apply(as_vector(u));
    their_plant.apply(as_vector(v));
    difference = std::max(difference, (our_plant.y - their_plant.y).norm() / machine.span);
  }
  return difference;
}

TEST(ExportC, ItsGovernorMatchesTheLibrarys) {
  for (const Guided& machine : guided_machines()) {
    EXPECT_LT(governed_difference<double>(machine), 1e-8) << machine.name;
    EXPECT_LT(governed_difference<float>(machine), 1e-2) << machine.name;
  }
}

// Both get the same random calls, with no plant, so that every order of faults, gaps and targets comes up.
void expect_same_answers(const rt::ControlLaw& law, double span, std::uint64_t seed) {
  rt::Controller ours(law);
  Compiled<double> theirs(law);
  std::mt19937_64 random(seed);
  const std::size_t ny = law.states.size();
  const Numbers low(ny, -5 * span), high(ny, 5 * span);
  Numbers u(law.inputs.size()), v = u;
  std::map<rt::Step, int> outcomes;
  bool wild = false;
  for (int t = 0; t < 3000; ++t) {
    if (t == 1500) {
      ours.set_envelope({low, high});
      ASSERT_EQ(theirs.call<int>("c_set_envelope", high.data(), low.data()), 0);
      ASSERT_EQ(theirs.call<int>("c_set_envelope", low.data(), high.data()), 1);
    }
    Numbers y = random_numbers(random, ny, 0.1 * span);
    const std::uint64_t event = random() % 100;
    if (event < 4) y[random() % ny] = event < 2 ? not_a_number : infinity;
    // A guard bridges the first of two.
    if (std::exchange(wild, event == 4) || wild) y[random() % ny] = 5.8 * span;
    if (event == 5 || event == 6) {
      const auto periods = static_cast<unsigned long>(random() % 13);
      ours.skip(static_cast<std::int64_t>(periods));
      theirs.call<void>("c_skip", periods);
    } else if (event == 7) {
      ours.restart();
      theirs.call<void>("c_restart");
    } else if (event == 8 || (ours.stopped() && event > 80)) {
      ours.reset();
      theirs.call<void>("c_reset");
    } else if (event == 9 || event == 10) {
      const Numbers setpoint = random_numbers(random, ny, span);
      ASSERT_EQ(theirs.call_with<int>("c_set_setpoint", setpoint) == 1, ours.set_setpoint(setpoint));
    }
    const Numbers added = random_numbers(random, u.size(), 0.1);
    const rt::Step step = event > 70 ? ours.act(y, u, added) : ours.act(y, u);
    ++outcomes[step];
    ASSERT_EQ(event > 70 ? static_cast<rt::Step>(theirs.call<int>("c_act_with", y.data(), v.data(), added.data()))
                         : theirs.act(y, v),
              step)
        << "step " << t;
    ASSERT_THAT(v, near(u, 1e-8 * (1 + as_vector(u).norm()))) << "step " << t;
    if (random() % 4 == 0) continue;
    ours.prepare();
    theirs.call<void>("c_prepare");
  }
  EXPECT_EQ(theirs.saturated_steps(), ours.saturated_steps());
  EXPECT_GT(outcomes[rt::Step::ok], 2000);
  EXPECT_GT(outcomes[rt::Step::bad_measurement], 50);
  EXPECT_GT(outcomes[rt::Step::stopped], 20);
}

TEST(ExportC, AnswersAsTheLibraryOnRandomLawsTargetsGapsAndFaults) {
  for (std::uint64_t seed = 0; seed < 16; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937_64 random(seed);
    const auto between = [&](std::size_t least, std::size_t most) { return least + random() % (most - least + 1); };
    Shape shape{between(1, 3), between(1, 3), seed % 2 == 0 ? 1 : between(2, 5), seed % 4 < 2 ? between(2, 6) : 1};
    for (std::size_t i = 0; i < shape.states && seed % 8 < 4; i += between(1, 2)) shape.integrators.push_back(i);
    rt::ControlLaw law = random_law(shape, seed);
    if (seed < 12) law.predictor = compact_law({shape.states, shape.inputs, 1, shape.lags}, seed).predictor;
    if (shape.taps == 1 && seed % 3 != 0)
      law.derivatives = {{0, shape.inputs - 1, 0.02, 0.03}, {shape.states - 1, 0, -0.001}};
    law.input_min.assign(shape.inputs, -1.5);
    law.input_max.assign(shape.inputs, 1.5);
    law.safe_input.assign(shape.inputs, 0.25);
    if (seed % 3 == 1) {
      law.wrap.assign(shape.states, 0);
      law.wrap[0] = 11;  // The wild readings lie more than half of it from the others, and still leave the envelope.
    }
    expect_same_answers(law, 1, seed);
  }
  for (const Guided& machine : guided_machines()) {
    SCOPED_TRACE(machine.name);
    expect_same_answers(machine.law(), machine.span, 1);
    expect_same_answers(with_all_parts(machine.law(), machine.span), machine.span, 2);
  }
}

TEST(ExportC, ItsGuardMatchesTheLibrarysThroughAGlitchAHandOverAndALooseSensor) {
  const rt::ControlLaw law = GuardedHeater::law();
  rt::Controller ours(law);
  Compiled<double> theirs(law);
  GuardedHeater heater;
  Numbers v;
  for (int t = 0; t < 1000; ++t) {
    heater.gain = t < 200 ? 1 : 8;
    const double reading = t == 100 ? 4095 : (t < 900 ? heater.y : 22);
    ASSERT_EQ(theirs.act({reading}, v), heater.step(ours, reading)) << "step " << t;
    ASSERT_NEAR(v[0], heater.u[0], 1e-9) << "step " << t;
  }
  EXPECT_TRUE(ours.handed_over() && ours.stopped());
  EXPECT_EQ(ours.alarm().count, 3);
}

TEST(ExportC, AWrappedReadingGivesTheCommandOfTheWholeAngle) {
  rt::ControlLaw law = heater_law(3, 3, {1, 0});
  rt::Controller whole(law);
  law.wrap = {1, 0};
  rt::Controller ours(law);
  Compiled<float> theirs(law);
  Numbers u(2), v(2), w(2);
  for (int t = 0; t < 200; ++t) {
    const double angle = law.setpoint[0] + 3 * std::sin(0.05 * t);
    const Numbers reading{angle - std::floor(angle), 0};
    whole.act(Numbers{angle, 0}, u);
    ours.act(reading, v);
    theirs.act(reading, w);
    ASSERT_THAT(v, near(u, 1e-9));
    ASSERT_THAT(w, near(u, 1e-3));
  }
}

TEST(ExportC, AnOverflowGivesTheSafeInput) {
  rt::ControlLaw law = zero_law({.states = 1, .inputs = 1});
  law.phi_u = {1e10};
  law.safe_input = {0.5};
  Numbers u;
  EXPECT_EQ(Compiled<float>(law).act({1e30}, u), rt::Step::overflow);
  EXPECT_EQ(u, law.safe_input);
}

// Compiles laws of every kind at several optimisation levels, and returns the symbols that are undefined or writable.
std::string needs(const std::string& compiler, const std::string& nm, Precision precision) {
  const Scratch folder;
  write_code(folder, random_law({1, 1, 1}, 1), "least", precision);
  write_code(folder, random_law({12, 4, 12}, 2), "wide", precision);
  write_code(folder, random_law({3, 2, 2, 3, {0}}, 3), "lagged", precision);
  write_code(folder, random_law({2, 1, 5, 2, {0, 1}}, 4), "integral", precision);
  write_code(folder, compact_law({1, 1, 1, 90}, 5), "gain", precision);
  write_code(folder, compact_law({2, 2, 1, 4, {0}}, 6), "held", precision);
  write_code(folder, guided_machines().back().law(), "followed", precision);
  write_code(folder, with_all_parts(guided_machines()[3].law(), 100), "scheduled", precision);
  rt::ControlLaw plain = with_all_parts(guided_machines()[2].law(), 8);
  write_code(folder, plain, "rubbing", precision);
  plain.guide.reset();
  write_code(folder, plain, "ranged", precision);
  write_code(folder, GuardedHeater::law(), "guarded", precision);
  DesignOptions governed = GuardedHeater::options();
  governed.govern = true;
  write_code(folder, GuardedHeater::law(governed), "all", precision);
  const Outcome built = shell(folder, "for level in -O0 -Os -O2; do " + compiler + strict + "$level -c *.c && " + nm +
                                          " *.o >> symbols || exit 1; done; awk '$(NF > 1 ? NF - 1 : 1) ~ /^[UBbCDd]$/ "
                                          "{ print $NF }' symbols | sort -u");
  EXPECT_EQ(built.status, 0) << built.err;
  EXPECT_THAT(contents(folder / "symbols"), HasSubstr("T lagged_act"));
  return built.out;
}

TEST(ExportC, CompilesCleanlyWithNoLibraryAndNoGlobalState) {
  EXPECT_EQ(needs(DUALIS_C_COMPILER " -fno-stack-protector", "nm", Precision::float64), "");
}

TEST(ExportC, CompilesCleanlyForACortexM4) {
  if (shell(Scratch(), "command -v arm-none-eabi-gcc").status != 0) GTEST_SKIP() << "arm-none-eabi-gcc is absent";
  const std::string compiler = "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16";
  EXPECT_EQ(needs(compiler, "arm-none-eabi-nm", Precision::float32), "");
  // It has no hardware for double, so the compiler brings its own routines.
  EXPECT_THAT(needs(compiler, "arm-none-eabi-nm", Precision::float64),
              testing::MatchesRegex("(__aeabi_(d[a-z2]+|ui2d)\n)+"));
}

TEST(ExportC, NoNameBreaksOutOfACommentOrAnIdentifier) {
  rt::ControlLaw law = random_law({.states = 10, .inputs = 3, .taps = 2}, 1);
  law.states = {"*/ int leak = 1; /*", "a\n#error leak",      "end\\", "?\?/", "θ\u202e", "a b", "A-B", "A_B_7",
                "${tables}",           std::string(5000, 'x')};
  law.inputs = {"/*", std::string("nul\0", 4), "torque (N m)"};
  law.dt.reset();
  const Scratch folder;
  write_code(folder, law, "arm", Precision::float64);
  write_code(folder, law, "float", Precision::float32);
  folder.write("both.c", "#include \"arm.h\"\n#include \"float.h\"\nchar a[ARM_U_TORQUE_N_M == 2 ? 1 : -1];\n");
  const Outcome built = shell(folder, DUALIS_C_COMPILER + strict + "-c *.c && nm *.o");
  EXPECT_EQ(built.status, 0) << built.err;
  EXPECT_THAT(built.out, testing::Not(HasSubstr("leak")));
}

TEST(ExportC, AWarningStaysInsideTheHeadersComment) {
  const std::string warning = "the log */ int leak; /* \\\n#error " + std::string(300, 'x') + " rejects it";
  const Scratch folder;
  folder.write("c.h", export_c(random_law({}, 1), "c", Precision::float64, {warning}).header);
  folder.write("use.c", "#include \"c.h\"\nfloat leak;\n");
  EXPECT_EQ(shell(folder, DUALIS_C_COMPILER + strict + "-c use.c").err, "");
  EXPECT_THAT(contents(folder / "c.h"), testing::AllOf(HasSubstr("Warning: the log"), HasSubstr("rejects it")));
}

TEST(ExportC, LeavesOutTapsThatAreZero) {
  const rt::ControlLaw one = random_law({.taps = 1, .lags = 3}, 1);
  rt::ControlLaw padded = one;
  padded.taps = 12;
  padded.phi_x.resize(12 * one.phi_x.size());
  padded.phi_u.resize(12 * one.phi_u.size());
  EXPECT_EQ(export_c(padded, "c", Precision::float64).source, export_c(one, "c", Precision::float64).source);
}

TEST(ExportC, RefusesABadNameAndAnyTapsThatWereNotCertified) {
  rt::ControlLaw law = random_law({}, 1);
  for (const char* name : {"", "2x", "_x", "a-b", "../a", "a\"b", "a_name_that_is_longer_than_32_chars"}) {
    EXPECT_THAT(refusal([&] { export_c(law, name, Precision::float64); }), HasSubstr("must be a letter"));
  }
  EXPECT_THAT(refusal([&] { export_c(law, "c", Precision::float32); }), HasSubstr("certified again"));
  EXPECT_THAT(refusal([&] { export_c(rounded_to_float(law), "c", Precision::float32); }), HasSubstr("no gain"));
}

TEST(RoundedToFloat, RoundsLimitsInwardsAndRefusesWhatDoesNotFit) {
  rt::ControlLaw law = zero_law({.states = 1, .inputs = 3});
  law.phi_u = {0.1, 0, 0};
  law.input_min = {-0.1, -1e300, 0.1};
  law.input_max = {0.1, infinity, 0.1};
  law.safe_input = {0.1, 0, 0.1};
  const rt::ControlLaw rounded = rounded_to_float(law);
  const double below = std::nextafter(0.1F, 0.0F);
  EXPECT_EQ(rounded.phi_u[0], double{0.1F});
  EXPECT_EQ(rounded.input_min, (Numbers{-below, -infinity, 0.1F}));
  EXPECT_EQ(rounded.input_max, (Numbers{below, infinity, 0.1F}));
  EXPECT_EQ(rounded.safe_input, (Numbers{below, 0, 0.1F}));
  EXPECT_EQ(rounded_to_float(rounded), rounded);
  law.phi_u[1] = 1e39;
  EXPECT_THAT(refusal([&] { rounded_to_float(law); }), HasSubstr("phi_u holds 1e+39"));
}

}  // namespace
}  // namespace dualis::test
