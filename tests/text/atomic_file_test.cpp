#include "support/atomic_file.hpp"

#include <sys/resource.h>

#include <csignal>

#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::file {
namespace {

namespace fs = std::filesystem;
using test::mentions;
using test::refusal;

TEST(AtomicFile, KeepsLinksAndPermissions) {
  const test::Scratch folder;
  fs::create_symlink("real", folder / "link");
  write_file(folder / "link", "first");
  const fs::perms mode = fs::perms::owner_read | fs::perms::owner_write | fs::perms::others_read;
  fs::permissions(folder / "real", mode);
  write_file(folder / "link", "second");
  EXPECT_TRUE(fs::is_symlink(folder / "link"));
  EXPECT_EQ(test::contents(folder / "real"), "second");
  EXPECT_EQ(fs::status(folder / "real").permissions(), mode);
}

TEST(AtomicFile, AFailedWriteLeavesTheOldFileAndNoOther) {
  const test::Scratch folder;
  const fs::path path = folder.write("model.json", "old");
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{10, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  EXPECT_THROW(write_file(path, std::string(100, 'x')), std::runtime_error);
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  EXPECT_EQ(test::contents(path), "old");
  EXPECT_EQ(std::distance(fs::directory_iterator(folder.path()), {}), 1);
}

TEST(AtomicFile, RefusesBadPathsEarly) {
  const test::Scratch folder;
  const fs::path log = folder.write("log.csv", "data");
  fs::create_hard_link(log, folder / "alias");
  fs::create_symlink("loop", folder / "loop");
  EXPECT_THAT(refusal([&] { check_writable(folder / "no/file"); }), mentions("there is no folder"));
  EXPECT_THAT(refusal([&] { check_writable(folder.path()); }), mentions("is a folder"));
  EXPECT_THAT(refusal([&] { check_writable(folder / "loop"); }), mentions("symbolic links"));
  EXPECT_THAT(refusal([&] { check_writable(folder / "alias", {log}); }), mentions("overwrite", "log.csv"));
  EXPECT_THAT(refusal([&] { check_writable(folder / "new", {folder / "./new"}); }), mentions("overwrite"));
}

TEST(OutputFile, ALogDoesNotReplaceOneThatWasFinishedMeanwhile) {
  const test::Scratch folder;
  file::OutputFile first(folder / "log.csv", file::OutputFile::Draft::partial);
  file::OutputFile second(folder / "log.csv", file::OutputFile::Draft::partial);
  first.write("first");
  second.write("second");
  first.put_in_place();
  EXPECT_THROW(second.put_in_place(), std::runtime_error);
  EXPECT_EQ(test::contents(folder / "log.csv") + test::contents(second.draft()), "firstsecond");
}

}  // namespace
}  // namespace dualis::file
