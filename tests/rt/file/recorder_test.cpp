#include "dualis/rt/recorder.hpp"

#include <gtest/gtest.h>

#include <charconv>
#include <future>

#include "rt/file/csv_log.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

class Recorder : public testing::Test {
 protected:
  Scratch folder;
  rt::ControlLaw law = zero_law({.states = 1, .inputs = 1});
  rt::SampleQueue queue{1, 1, 8};
};

TEST_F(Recorder, StartsANewRunAtEveryBreakAndReplacesTheOldLogOnlyAtTheEnd) {
  const auto path = folder.write("log.csv", "old");
  rt::Recorder recorder(queue, law, path);
  for (const int tick : {0, 1, 9, 10}) queue.push(tick, Numbers{0.5 * tick}, Numbers{-1e-7});
  recorder.drain();
  const char* expected = "time,run,y1,u1\n0,1,0,-1e-07\n0.001,1,0.5,-1e-07\n0.009,2,4.5,-1e-07\n0.01,2,5,-1e-07\n";
  EXPECT_EQ(contents(path), "old");
  EXPECT_EQ(contents(folder / "log.csv.partial"), expected);
  EXPECT_EQ(recorder.finish(), 4);
  EXPECT_EQ(contents(path), expected);
  EXPECT_FALSE(std::filesystem::exists(folder / "log.csv.partial"));
}

TEST_F(Recorder, NumbersReadBackExactlyAndDrainingLosesNone) {
  std::mt19937_64 random(1);
  Numbers values = random_numbers(random, 300);
  values.insert(values.end(), {1e308, -2.2250738585072014e-308, 1.0 / 3});
  {
    rt::Recorder recorder(queue, law, folder / "log.csv");
    for (std::size_t t = 0; t < values.size(); ++t) {
      queue.push(static_cast<std::int64_t>(t), Numbers{0}, Numbers{values[t]});
      if (t % 8 == 7) recorder.drain();
    }
  }
  std::istringstream log(contents(folder / "log.csv"));
  Numbers read;
  std::string line;
  for (std::getline(log, line); std::getline(log, line);) {
    std::from_chars(&line[line.rfind(',') + 1], line.data() + line.size(), read.emplace_back());
  }
  EXPECT_EQ(read, values);
}

TEST_F(Recorder, AnExceptionKeepsBothTheOldLogAndTheNewRows) {
  const auto path = folder.write("log.csv", "old");
  const auto fail = [&] {
    const rt::Recorder recorder(queue, law, path);
    queue.push(0, Numbers{1}, Numbers{2});
    throw std::runtime_error("failed");
  };
  EXPECT_THROW(fail(), std::runtime_error);
  EXPECT_EQ(contents(path), "old");
  EXPECT_EQ(contents(folder / "log.csv.partial"), "time,run,y1,u1\n0,1,1,2\n");
}

TEST_F(Recorder, ReportsAFileThatCannotBeMadeOrWritten) {
  EXPECT_THAT(refusal([&] { rt::Recorder(queue, law, folder / "absent/log.csv").finish(); }),
              testing::HasSubstr("absent/log.csv: cannot write"));
  EXPECT_THROW(rt::Recorder(queue, law, folder.path()), InputError);
  rt::Recorder full(queue, law, "/dev/full");
  EXPECT_THROW(full.finish(), std::system_error);
}

TEST_F(Recorder, TellsOfAFailedWriteWhileTheLoopStillRuns) {
  std::promise<std::string> told;
  rt::Recorder full(queue, law, "/dev/full", [&](const std::string& message) { told.set_value(message); });
  EXPECT_THAT(told.get_future().get(), testing::HasSubstr("No space left"));
  EXPECT_THROW(full.finish(), std::system_error);
}

TEST_F(Recorder, KeepsWhatKilledRunsLeftAndTheLogsLinkAndPermissions) {
  namespace fs = std::filesystem;
  folder.write("real.csv.partial", "first");
  folder.write("real.csv.2.partial", "second");
  fs::create_symlink("real.csv", folder / "link.csv");
  rt::Recorder(queue, law, folder / "link.csv").finish();
  EXPECT_TRUE(fs::is_symlink(folder / "link.csv"));
  EXPECT_EQ(contents(folder / "real.csv"), "time,run,y1,u1\n");
  EXPECT_EQ(contents(folder / "real.csv.partial") + contents(folder / "real.csv.2.partial"), "firstsecond");

  const fs::perms secret = fs::perms::owner_read | fs::perms::owner_write;
  fs::permissions(folder / "real.csv", secret);
  rt::Recorder again(queue, law, folder / "link.csv");
  EXPECT_EQ(fs::status(folder / "real.csv.3.partial").permissions(), secret);
  again.finish();
  EXPECT_EQ(fs::status(folder / "real.csv").permissions(), secret);
}

TEST(CsvHeader, KeepsEveryNameAsTextInOneColumn) {
  rt::ControlLaw law;
  law.states = {"Time", "a,b", "say \"x\"", "two\nlines"};
  law.inputs = {"=1+1", " @x", "θ"};
  EXPECT_EQ(rt::csv_header(law), "time_,run,Time,\"a,b\",\"say \"\"x\"\"\",\"two\nlines\",'=1+1,\"' @x\",θ\n");
}

}  // namespace
}  // namespace dualis::test
