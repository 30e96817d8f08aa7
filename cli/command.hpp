#pragma once

#include <functional>

namespace CLI {
class App;
}

namespace dualis::cli {

/// The exit statuses of every command.
enum class Exit { done = 0, failed = 1, bad_input = 2, not_certified = 3 };

/// A subcommand: its flags, and what to do once they are parsed. `run` may throw.
struct Command {
  CLI::App* flags;
  std::function<Exit()> run;
};

/// Adds `dualis fit`.
Command add_fit(CLI::App& parent);

}  // namespace dualis::cli
