#pragma once

#include <sys/wait.h>

#include <string>

#include "tests/support/files.hpp"

namespace dualis::test {

/// What a shell command did.
struct Outcome {
  int status = 0;  ///< The exit status, or 128 plus the signal.
  std::string out;
  std::string err;
};

/// A path as one word of a shell command.
inline std::string quoted(const std::filesystem::path& path) { return "'" + path.string() + "'"; }

/// Runs a shell command in `folder`, with the freshly built `dualis` first on the PATH.
inline Outcome shell(const Scratch& folder, const std::string& command) {
  const Scratch streams;
  const std::string line = "cd " + quoted(folder.path()) + " && PATH='" DUALIS_BINARY_DIR "':\"$PATH\" && { " +
                           command + "\n} >" + quoted(streams / "out") + " 2>" + quoted(streams / "err");
  const int status = std::system(line.c_str());
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), contents(streams / "out"),
          contents(streams / "err")};
}

}  // namespace dualis::test
