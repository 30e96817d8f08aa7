#include <fmt/format.h>
#include <link.h>

#include <cstring>

#include "dualis/offline/worker_hint.hpp"
#include "offline/solver/csdp/worker.hpp"
#include "tests/offline/solver/all_ones.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

template <class Record>
Record record_at(const std::string& bytes, std::size_t offset) {
  Record record{};
  std::memcpy(&record, &bytes.at(offset), sizeof record);
  return record;
}

// A shared library with the tag that -Bsymbolic gives it, so that it calls its own functions whatever a program
// defines. Debian's libsdp.a cannot be linked into such a library, since it is not position-independent. The tag goes
// in the first of the empty entries with which the linker ends the dynamic section.
std::string bound_to_itself(std::string library) {
  const auto header = record_at<ElfW(Ehdr)>(library, 0);
  for (std::size_t i = 0; i < header.e_phnum; ++i) {
    const auto segment = record_at<ElfW(Phdr)>(library, header.e_phoff + i * header.e_phentsize);
    if (segment.p_type != PT_DYNAMIC) continue;
    const ElfW(Dyn) symbolic{.d_tag = DT_SYMBOLIC};
    const std::size_t last = segment.p_offset + segment.p_filesz - sizeof symbolic;
    for (std::size_t at = segment.p_offset; at < last; at += sizeof symbolic) {
      if (record_at<ElfW(Dyn)>(library, at).d_tag != DT_NULL) continue;
      std::memcpy(&library.at(at), &symbolic, sizeof symbolic);
      return library;
    }
  }
  throw std::runtime_error("the library has no room for another tag");
}

// Runs the worker beside a param.csdp that would stop CSDP after one iteration, and make it print.
void expect_own_parameters_and_signs_of_life(const Scratch& folder, const std::string& environment) {
  folder.write("param.csdp", "maxiter=1\nprintlevel=3\n");
  const auto script =
      folder.write("worker", fmt::format("#!/bin/sh\ncd '{}' && exec env {} '{}' >printed\n", folder.path().string(),
                                         environment, csdp::find_worker().string()));
  std::filesystem::permissions(script, std::filesystem::perms::owner_all);
  csdp::Worker worker(script);
  for (int repeat = 0; repeat < 2; ++repeat) {
    const csdp::Answer answer = worker.solve(all_ones(), {}, std::chrono::seconds(60));
    EXPECT_EQ(answer.reply.code, csdp::code_solved);
    EXPECT_NEAR(answer.values.at(0), 1, 1e-6);
    EXPECT_GE(answer.signs_of_life, 7);  // No step goes all the way to the edge, so a gap of 1e-7 takes this many.
  }
  EXPECT_EQ(contents(folder / "printed"), "");
}

TEST(CsdpLinkage, TheWorkerIgnoresParamCsdpPrintsNothingAndReportsEachIteration) {
  expect_own_parameters_and_signs_of_life(Scratch(), "");
}

TEST(CsdpLinkage, SoItDoesWithALibraryThatCallsItsOwnFunctions) {
  const std::string library = contents(DUALIS_CSDP_LIBRARY);
  if (!library.starts_with(ELFMAG)) GTEST_SKIP() << "CSDP is linked statically";
  const Scratch folder;
  folder.write("libsdp.so", bound_to_itself(library));
  expect_own_parameters_and_signs_of_life(folder, "LD_PRELOAD=./libsdp.so");
}

}  // namespace
}  // namespace dualis::test
