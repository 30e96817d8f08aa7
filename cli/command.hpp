#pragma once

#include <functional>
#include <span>

#include "cli/flags.hpp"

namespace dualis::cli {

/// The exit statuses of every command.
enum class Exit { done = 0, failed = 1, bad_input = 2, not_certified = 3, interrupted = 130 };

/// What a command does once its flags are parsed. It may throw.
using Action = std::function<Exit()>;

/// A subcommand of `dualis`.
struct Command {
  const char* name;
  const char* purpose;
  Action (*declare)(Flags& flags);
};

/// Each adds its command's flags.
Action declare_fit(Flags& flags);
Action declare_design(Flags& flags);
Action declare_check(Flags& flags);
Action declare_tune(Flags& flags);
Action declare_drive(Flags& flags);
Action declare_run(Flags& flags);
Action declare_trials(Flags& flags);
Action declare_export(Flags& flags);

/// Parses the command line and runs the command that it names.
Exit dispatch(std::span<const Command> commands, int argc, char** argv);

}  // namespace dualis::cli
