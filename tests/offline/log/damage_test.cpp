// A damaged binary log gives an `InputError` or finite samples, and never a crash. scripts/check-design runs this under
// the address sanitizer.
#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "dualis/offline/log.hpp"
#include "dualis/support/error.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

class DamagedLog : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    if (GetParam() == "motor.mat" && DUALIS_HAS_MATIO == 0) GTEST_SKIP() << "dualis was built without matio";
    whole = contents(source_path("tests/fixtures/logs") / GetParam());
    original = numbers_in(whole).value();
    ASSERT_FALSE(original.empty());
  }

  // Nothing if the file is refused.
  std::optional<std::vector<double>> numbers_in(const std::string& bytes) {
    folder.write(GetParam(), bytes);
    std::vector<double> numbers;
    try {
      LogReader reader = read_log(folder / GetParam(), {.states = {"2"}, .inputs = {"3"}, .time = "1"});
      while (const auto sample = reader.next())
        numbers.insert(numbers.end(), {sample->measurement[0], sample->input[0]});
    } catch (const InputError&) {
      return std::nullopt;
    }
    return numbers;
  }

  Scratch folder;
  std::string whole;
  std::vector<double> original;
};

TEST_P(DamagedLog, IsRefusedIfItIsCutAnywhere) {
  for (std::size_t size = 0; size < whole.size(); ++size) EXPECT_FALSE(numbers_in(whole.substr(0, size))) << size;
}

TEST_P(DamagedLog, GivesAnErrorOrFiniteSamplesWhicheverByteChanges) {
  const bool has_checksums = GetParam() == "motor.npz";
  std::mt19937_64 random(1);
  int refused = 0;
  for (std::size_t at = 0; at < whole.size(); ++at) {
    std::string bytes = whole;
    bytes[at] = static_cast<char>(static_cast<unsigned char>(bytes[at]) ^ (1 + random() % 255));
    const auto numbers = numbers_in(bytes);
    refused += numbers ? 0 : 1;
    if (!numbers) continue;
    EXPECT_TRUE(std::ranges::all_of(*numbers, [](double value) { return std::isfinite(value); })) << at;
    EXPECT_TRUE(!has_checksums || *numbers == original) << at;
  }
  EXPECT_GT(refused, 50);
}

INSTANTIATE_TEST_SUITE_P(Formats, DamagedLog, testing::Values("motor.npy", "motor.npz", "motor.mat"));

}  // namespace
}  // namespace dualis::test
