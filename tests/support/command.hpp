#pragma once

#include <nlohmann/json.hpp>

#include "tests/support/errors.hpp"
#include "tests/support/process.hpp"

namespace dualis::test {

/// For tests that use the command as a user would, in an empty folder. $E is the folder of the examples, $F that of the
/// fixtures and $R that of the optional reference data.
class CommandTest : public testing::Test {
 protected:
  Outcome run(const std::string& command) {
    return shell(folder, "E=" + quoted(source_path("examples")) + " F=" + quoted(source_path("tests/fixtures/v1")) +
                             " R=" + quoted(shared_path("reference")) + "; " + command);
  }

  /// What a command that must succeed prints.
  std::string output(const std::string& command) {
    const Outcome outcome = run(command);
    EXPECT_EQ(outcome.status, 0) << command << '\n' << outcome.err;
    return outcome.out;
  }

  nlohmann::json json(const std::string& command) { return nlohmann::json::parse(output(command + " --json")); }
  nlohmann::json json_file(std::string_view name) { return nlohmann::json::parse(contents(folder / name)); }

  /// What a command that must end with `status` prints on standard error.
  std::string complaint(int status, const std::string& command) {
    const Outcome outcome = run(command);
    EXPECT_EQ(outcome.status, status) << command << '\n' << outcome.err;
    return outcome.err;
  }

  /// Starts a command, sends it a signal once `condition` holds, and waits for it.
  Outcome interrupt(const std::string& command, const std::string& condition, const std::string& signal) {
    return run(command + " & pid=$!; for i in $(seq 3000); do " + condition + " && break; sleep 0.02; done; kill -" +
               signal + " $pid; wait $pid");
  }

  Scratch folder;
};

}  // namespace dualis::test
