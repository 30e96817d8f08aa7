#include <gtest/gtest.h>

#ifdef __x86_64__
#include <cpuid.h>
#endif

#include <algorithm>
#include <array>
#include <cfenv>
#include <deque>
#include <utility>

#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"

namespace dualis::test {
namespace {

// The realisation as its formula is written, with the past values of ŵ in a list.
class Reference {
 public:
  explicit Reference(rt::ControlLaw law) : law_(std::move(law)), integrals_(law_.integrators.size()) {}

  // Returns the command, and remembers that `dither` was added to it.
  Numbers step(const Numbers& y, const Numbers& dither) {
    const std::size_t n = law_.design_states();
    const std::size_t nu = law_.inputs.size();
    Numbers w = design_state(y);
    for (std::size_t k = 1; k < law_.taps && k <= history_.size(); ++k) {
      for (std::size_t i = 0; i < n * n; ++i) w[i / n] -= law_.phi_x[k * n * n + i] * history_[k - 1][i % n];
    }
    history_.push_front(w);
    Numbers u = law_.setpoint_input;
    for (std::size_t k = 0; k < law_.taps && k < history_.size(); ++k) {
      for (std::size_t i = 0; i < nu * n; ++i) u[i / n] += law_.phi_u[k * nu * n + i] * history_[k][i % n];
    }
    inputs_.push_front(u);
    for (std::size_t i = 0; i < nu; ++i) inputs_.front()[i] += dither[i];
    for (std::size_t q = 0; q < integrals_.size(); ++q) {
      integrals_[q] += *law_.dt * (y[law_.integrators[q]] - law_.setpoint[law_.integrators[q]]);
    }
    return u;
  }

 private:
  Numbers design_state(const Numbers& y) {
    measurements_.push_front(y);
    measurements_.resize(law_.lags, y);
    inputs_.resize(law_.lags - 1, law_.setpoint_input);
    Numbers x;
    for (const Numbers& past : measurements_) {
      for (std::size_t i = 0; i < past.size(); ++i) x.push_back(past[i] - law_.setpoint[i]);
    }
    for (const Numbers& past : inputs_) {
      for (std::size_t i = 0; i < past.size(); ++i) x.push_back(past[i] - law_.setpoint_input[i]);
    }
    x.insert(x.end(), integrals_.begin(), integrals_.end());
    return x;
  }

  rt::ControlLaw law_;
  Numbers integrals_;
  std::deque<Numbers> history_, measurements_, inputs_;
};

class Kernel : public testing::TestWithParam<rt::Simd> {
 protected:
  static void expect_agreement(const Shape& shape, std::uint64_t seed) {
    const rt::ControlLaw law = random_law(shape, seed);
    rt::Controller controller(law, GetParam());
    Reference reference(law);
    std::mt19937_64 random(seed + 1);
    Numbers u(shape.inputs);
    for (std::size_t t = 0; t < 2 * shape.taps + 4; ++t) {
      const Numbers y = random_numbers(random, shape.states);
      const Numbers dither = random_numbers(random, shape.inputs);
      ASSERT_EQ(controller.act(y, u), rt::Step::ok);
      ASSERT_THAT(u, near(reference.step(y, dither), 1e-13))
          << shape.states << " states, " << shape.inputs << " inputs, " << shape.taps << " taps, " << shape.lags
          << " lags, step " << t;
      for (std::size_t i = 0; i < u.size(); ++i) u[i] += dither[i];
      controller.prepare(u);
    }
  }
};

TEST_P(Kernel, AgreesWithTheFormulaAtEverySize) {
  std::mt19937_64 random(1);
  for (std::size_t states = 1; states <= 27; ++states) {
    for (std::size_t inputs = 1; inputs <= 9; ++inputs) {
      expect_agreement({states, inputs, 1 + random() % (states < 6 ? 26 : 7)}, random());
    }
  }
}

TEST_P(Kernel, AgreesWithTheFormulaWithLagsAndIntegrators) {
  std::mt19937_64 random(2);
  for (int trial = 0; trial < 60; ++trial) {
    Shape shape{1 + random() % 5, 1 + random() % 3, 1 + random() % 9, 1 + random() % 4};
    for (std::size_t state = shape.states; state-- > 0;) {
      if (random() % 2 == 0) shape.integrators.push_back(state);
    }
    expect_agreement(shape, random());
  }
}

TEST_P(Kernel, SeesABadMeasurementInEveryPlaceEvenBehindAZeroGain) {
  for (std::size_t states = 1; states <= 15; ++states) {
    rt::Controller controller(zero_law({states, 1 + states % 5, 3}), GetParam());
    Numbers u(1 + states % 5);
    for (std::size_t place = 0; place < states; ++place) {
      for (const double bad : {not_a_number, infinity, -infinity}) {
        Numbers y(states);
        step(controller, y);
        y[place] = bad;
        EXPECT_EQ(controller.act(y, u), rt::Step::bad_measurement);
      }
    }
  }
}

TEST_P(Kernel, ClampsEveryInputOnBothSides) {
  for (std::size_t inputs = 1; inputs <= 11; ++inputs) {
    for (std::size_t place = 0; place < inputs; ++place) {
      rt::ControlLaw law = zero_law({1, inputs, 2});
      law.phi_u[place] = 1;
      law.input_min.assign(inputs, -2);
      law.input_max.assign(inputs, 3);
      rt::Controller controller(law, GetParam());
      EXPECT_EQ(step(controller, {3})[place], 3);
      EXPECT_EQ(step(controller, {5})[place], 3);
      EXPECT_EQ(step(controller, {-5})[place], -2);
      EXPECT_EQ(controller.saturated_steps(), 2);
    }
  }
}

// Arithmetic is slow where it makes subnormal numbers, and then it raises the underflow flag.
TEST_P(Kernel, ADecayingHistoryNeverUnderflows) {
  rt::ControlLaw law = random_law({3, 2, 4}, 3);
  law.setpoint.assign(3, 0);
  law.setpoint_input.assign(2, 0);
  law.phi_x.back() = 1e-300;
  rt::Controller controller(law, GetParam());
  Numbers u = step(controller, {1, 1, 1});
  std::feclearexcept(FE_ALL_EXCEPT);
  for (int t = 0; t < 3000; ++t) u = step(controller, {0, 0, 0});
  for (int t = 0; t < 10; ++t) u = step(controller, {1e-310, 0, -1e-305});
  EXPECT_EQ(std::fetestexcept(FE_UNDERFLOW), 0);
  EXPECT_THAT(u, near({0, 0}, 1e-130));
}

INSTANTIATE_TEST_SUITE_P(Simd, Kernel, testing::ValuesIn(rt::supported_simd().begin(), rt::supported_simd().end()),
                         [](const auto& simd) { return std::string(rt::name(simd.param)); });

TEST(Simd, OnlyThisProcessorsKernelsAreOffered) {
  EXPECT_EQ(rt::supported_simd().back(), rt::Simd::portable);
#if defined(__aarch64__)
  EXPECT_EQ(rt::supported_simd().front(), rt::Simd::neon);
  const rt::Simd foreign = rt::Simd::avx2;
#else
  const rt::Simd foreign = rt::Simd::neon;
#endif
  EXPECT_THAT(refusal([&] { return rt::Controller(zero_law({}), foreign); }), testing::HasSubstr("cannot run"));
}

#ifdef __x86_64__
// Bit 2 of the processor's record of what is in use says whether the upper halves of the vectors are.
bool upper_halves_in_use() {
  unsigned low = 0;
  unsigned high = 0;
  asm volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(1));
  return (low & 4U) != 0;
}

// Some processors stall on the next SSE instruction if they are, and that would be in `act`.
TEST(Realisation, AStepOfAnyLengthLeavesTheVectorsUpperHalvesClear) {
  std::array<unsigned, 4> leaf{};
  const bool recorded =
      __get_cpuid_count(0xD, 1, leaf.data(), &leaf[1], &leaf[2], &leaf[3]) != 0 && (leaf[0] & 4U) != 0;
  if (!recorded || std::ranges::count(rt::supported_simd(), rt::Simd::avx2) == 0) GTEST_SKIP() << "no such record";
  for (const std::size_t taps : {12U, 96U}) {
    rt::Controller controller(random_law({12, 4, taps}, 1), rt::Simd::avx2);
    Numbers y(12), u(4);
    step(controller, y);
    controller.act(y, u);
    // GCC clears them on return only from -O2 up, and some processors never report them clear.
    if (upper_halves_in_use()) GTEST_SKIP() << "not even `act` leaves them clear";
    controller.prepare();
    EXPECT_FALSE(upper_halves_in_use()) << taps;
  }
}
#endif

}  // namespace
}  // namespace dualis::test
