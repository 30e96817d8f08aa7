#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <bit>

#include "dualis/offline/export_c.hpp"
#include "tests/offline/guarded.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"
#include "tests/support/process.hpp"

namespace dualis::test {
namespace {

const std::string avr_gcc = "avr-gcc -mmcu=atmega328p -std=c99 -pedantic -Wall -Wextra -Wconversion -Wshadow -Werror ";
constexpr int avr_steps = 60;

// Prints each status and command on the serial port. `measurement` below gives the same numbers.
const char* const firmware = R"(
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdint.h>
#include <string.h>
#include "c.h"
static c_state state;
static void put(char c) {
  while (!(UCSR0A & _BV(UDRE0))) {}
  UDR0 = (uint8_t)c;
}
static void put_number(float value) {
  uint32_t bits;
  memcpy(&bits, &value, sizeof bits);
  put('<');
  for (int shift = 28; shift >= 0; shift -= 4) put("0123456789abcdef"[(bits >> shift) & 15]);
  put('>');
}
int main(void) {
  UCSR0B = _BV(TXEN0);
  c_init(&state);
  for (int t = 0; t < STEPS; ++t) {
    float y[C_STATES], u[C_INPUTS];
    for (int i = 0; i < C_STATES; ++i) y[i] = (float)((t * 7 + i * 3) % 11 - 5) / (t == 20 ? 0.125f : 16.0f);
    if (t % 10 == 9) y[0] = t == 9 ? __builtin_nanf("") : t % 20 == 9 ? __builtin_inff() : -__builtin_inff();
    put_number((float)c_act(&state, y, u));
    for (int i = 0; i < C_INPUTS; ++i) put_number(u[i]);
    put('\n');
    c_prepare(&state);
  }
  sleep_enable();
  sleep_cpu();
  return 0;
}
)";

Numbers measurement(int t, std::size_t states) {
  Numbers y(states);
  for (std::size_t i = 0; i < states; ++i) y[i] = ((t * 7 + static_cast<int>(i) * 3) % 11 - 5) / (t == 20 ? 0.125 : 16);
  if (t % 10 == 9) y[0] = t == 9 ? not_a_number : t % 20 == 9 ? infinity : -infinity;
  return y;
}

Numbers printed_numbers(const std::string& text) {
  Numbers numbers;
  for (std::size_t at = text.find('<'); at != std::string::npos; at = text.find('<', at + 1)) {
    numbers.push_back(
        std::bit_cast<float>(static_cast<std::uint32_t>(std::stoul(text.substr(at + 1, 8), nullptr, 16))));
  }
  return numbers;
}

class Avr : public testing::Test {
 protected:
  void SetUp() override {
    if (shell(folder, "command -v avr-gcc && command -v simavr").status != 0)
      GTEST_SKIP() << "the AVR tools are absent";
  }

  void write(const rt::ControlLaw& law, Precision precision) {
    const ExportedC code = export_c(law, "c", precision);
    folder.write("c.h", code.header);
    folder.write("c.c", code.source);
  }

  Scratch folder;
};

TEST_F(Avr, ADoubleOfThirtyTwoBitsIsRefused) {
  write(heater_law(1), Precision::float64);
  EXPECT_THAT(shell(folder, avr_gcc + "-c c.c").err, testing::HasSubstr("--precision float"));
  EXPECT_THAT(shell(folder, avr_gcc + "-U__DBL_MANT_DIG__ -c c.c").err,
              testing::HasSubstr("needs_a_double_of_64_bits"));
}

// The tables of the last two are larger than this processor's 2 KB of RAM.
TEST_F(Avr, TakesNoRamForItsTablesAndMatchesTheLibraryThroughFaultsAndLimits) {
  for (rt::ControlLaw given : {heater_law(1, 1, {}), heater_law(4, 2, {1}), random_law({6, 2, 14}, 2),
                               compact_law({.lags = 40, .integrators = {1, 0}}, 3)}) {
    given.input_min = {-1.1, -infinity};
    given.input_max = {1.3, 2.7};
    given.safe_input = {0.1, -0.2};
    rt::ControlLaw law = rounded_to_float(given);
    law.gain = given.gain;
    write(law, Precision::float32);
    for (const char* level : {"-O0", "-Os"}) {
      const Outcome sized =
          shell(folder, avr_gcc + level + " -c c.c && avr-size -A c.o | awk '/data|bss/ && !/progmem/ && $2'");
      EXPECT_EQ(sized.out + sized.err, "");
    }
    folder.write("main.c", firmware);
    const Outcome ran = shell(folder, avr_gcc + "-Os -DSTEPS=" + std::to_string(avr_steps) +
                                          " main.c c.o -o c.elf && timeout 120 simavr -m atmega328p -f 16000000 c.elf");
    ASSERT_EQ(ran.status, 0) << ran.err;

    rt::Controller controller(law);
    Numbers expected;
    Numbers u(2);
    for (int t = 0; t < avr_steps; ++t) {
      expected.push_back(static_cast<double>(controller.act(measurement(t, law.states.size()), u)));
      expected.insert(expected.end(), u.begin(), u.end());
      controller.prepare();
    }
    EXPECT_THAT(printed_numbers(ran.out + ran.err), near(expected, 1e-3));
  }
}

// It prints the step on which a sensor that falls off latches the stop, the status, and the stack's deepest reach.
const char* const heater_loop = R"(
int main(void) {
  float y = 150, u = 0;
  int t = 0, status = 0;
  uint8_t* mark = (uint8_t*)RAMEND - 512;
  memset(mark, 0xA5, 400);
  UCSR0B = _BV(TXEN0);
  c_init(&state);
  for (; t < 1000 && status == 0; ++t) {
    const float reading = (t < 100 ? y : 22) + (float)(t % 3) / 16;
    status = (int)c_act(&state, &reading, &u);
    c_prepare(&state);
    y = 0.99f * y + 4 * u;
  }
  while (*mark == 0xA5) ++mark;
  put_number((float)t);
  put_number((float)status);
  put_number((float)((uint8_t*)RAMEND - mark));
  put('\n');
  sleep_enable();
  sleep_cpu();
  return 0;
}
)";

class AvrHeater : public Avr {
 protected:
  // Returns the flash and the RAM, with the stack, of the whole program.
  std::pair<double, double> run_heater(const rt::ControlLaw& law) {
    write(law, Precision::float32);
    const std::string_view all = firmware;
    folder.write("main.c", std::string(all.substr(0, all.find("int main"))) + heater_loop);
    const Outcome ran =
        shell(folder, avr_gcc + "-Os main.c c.c -o c.elf && timeout 120 simavr -m atmega328p -f 16000000 c.elf");
    const Numbers printed = printed_numbers(ran.out + ran.err);
    EXPECT_THAT(printed, testing::ElementsAre(testing::AllOf(testing::Gt(100), testing::Lt(127)),
                                              static_cast<double>(rt::Step::no_response), testing::_))
        << ran.err;
    const auto size = [&](const std::string& sum) {
      return std::stod(shell(folder, "avr-size c.elf | awk 'END { print " + sum + " }'").out);
    };
    RecordProperty("flash", std::to_string(size("$1 + $2")));
    return {size("$1 + $2"), size("$2 + $3") + printed.at(2)};
  }
};

TEST_F(AvrHeater, AGuardedPidWithItsRoughControllerLeavesHalfOfTheMemoryFree) {
  const rt::ControlLaw designed = GuardedHeater::law();
  rt::ControlLaw law = designed;
  law.derivatives = {{0, 0, 0.001, 2}};
  law = rounded_to_float(law);
  law.carry(designed);
  const auto [flash, ram] = run_heater(law);
  EXPECT_LE(flash, 16384);
  EXPECT_LE(ram, 1024);
}

TEST_F(AvrHeater, AGovernedAndGuardedLawFitsBesideAProgram) {
  DesignOptions options = GuardedHeater::options();
  options.govern = true;
  const rt::ControlLaw designed = GuardedHeater::law(options);
  rt::ControlLaw law = rounded_to_float(designed);
  law.carry(designed);
  const auto [flash, ram] = run_heater(law);
  EXPECT_LE(flash, 25 * 1024);
  EXPECT_LE(ram, 1024);
}

}  // namespace
}  // namespace dualis::test
