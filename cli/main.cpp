#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <cstdio>
#include <new>
#include <vector>

#include "cli/command.hpp"
#include "dualis/rt/error.hpp"

namespace dualis::cli {
namespace {

Exit dispatch(int argc, char** argv) {
  CLI::App app{"From a machine's log to a certified controller in a real-time loop.", "dualis"};
  app.set_version_flag("--version", "dualis " DUALIS_VERSION);
  app.require_subcommand(1);
  const std::vector<Command> commands{add_fit(app)};
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? Exit::done : Exit::bad_input;
  }
  for (const Command& command : commands) {
    if (command.flags->parsed()) return command.run();
  }
  return Exit::bad_input;
}

Exit fail(Exit status, const char* message) {
  fmt::print(stderr, "error: {}\n", message);
  return status;
}

Exit run(int argc, char** argv) {
  try {
    const Exit status = dispatch(argc, argv);
    if (std::fflush(stdout) != 0) return fail(Exit::failed, "cannot write to standard output");
    return status;
  } catch (const InputError& error) {
    return fail(Exit::bad_input, error.what());
  } catch (const std::bad_alloc&) {
    return fail(Exit::failed, "out of memory");
  } catch (const std::exception& error) {
    return fail(Exit::failed, error.what());
  }
}

}  // namespace
}  // namespace dualis::cli

int main(int argc, char** argv) { return static_cast<int>(dualis::cli::run(argc, argv)); }
