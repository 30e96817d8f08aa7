#include "cli/flags.hpp"

#include <CLI/CLI.hpp>
#include <algorithm>

#include "cli/command.hpp"

namespace dualis::cli {

Flags::Flag Flags::Flag::required() { return Flag(option_->required()); }

Flags::Flag Flags::Flag::needs(Flag other) { return Flag(option_->needs(other.option_)); }

Flags::Flag Flags::Flag::excludes(Flag other) { return Flag(option_->excludes(other.option_)); }

Flags::Flag Flags::custom(const std::string& name, const std::string& placeholder, const Store& store,
                          const std::string& help) {
  return Flag(app_.add_option_function<std::string>(name, store, help)->type_name(placeholder));
}

Flags::Flag Flags::repeated(const std::string& name, const std::string& placeholder, std::vector<std::string>& target,
                            const std::string& help) {
  return Flag(app_.add_option(name, target, help)->type_name(placeholder)->allow_extra_args(!name.starts_with('-')));
}

Flags::Flag Flags::toggle(const std::string& name, bool& target, const std::string& help) {
  return Flag(app_.add_flag(name, target, help));
}

Flags::Flag Flags::choice(const std::string& name, const Option::Word& word, const std::string& help) {
  std::string listed;
  for (const std::string_view one : word.words) listed.append(listed.empty() ? "" : "|").append(one);
  const auto store = [name, word, listed](const std::string& text) {
    const auto found = std::ranges::find(word.words, text);
    if (found == word.words.end()) refuse(name, text, "one of " + listed);
    word.set(static_cast<std::size_t>(found - word.words.begin()));
  };
  return custom(name, listed, store, help);
}

void Flags::feature(const std::vector<std::string>& names) {
  std::vector<CLI::Option*> others = app_.get_options([&](const CLI::Option* option) {
    return option->nonpositional() && option != app_.get_help_ptr() &&
           std::ranges::none_of(names, [&](const std::string& name) { return option->check_name(name); });
  });
  for (CLI::Option* option : others) option->group("");  // CLI11 hides a group with no name.
  const auto show_all = [others] {
    for (CLI::Option* option : others) option->group("More options");
    throw CLI::CallForHelp();
  };
  app_.add_flag_callback("--help-all", show_all, "Print every flag, for logs, the fit, the design and the loop")
      ->trigger_on_parse();
}

std::function<void()> Flags::storing_again() const {
  return [&app = app_] {
    for (CLI::Option* option : app.get_options()) {
      if (option->count() > 0) option->run_callback();
    }
  };
}

Exit dispatch(std::span<const Command> commands, int argc, char** argv) {
  CLI::App app{"From a machine's log to a certified controller in a real-time loop.", "dualis"};
  app.set_version_flag("--version", "dualis " DUALIS_VERSION);
  app.require_subcommand(0, 1);
  app.failure_message([](const CLI::App*, const CLI::Error& error) {
    return std::string("error: ") + error.what() + "\nRun with --help for the commands and their flags.\n";
  });
  std::vector<std::pair<CLI::App*, Action>> actions;
  for (const Command& command : commands) {
    CLI::App* subcommand = app.add_subcommand(command.name, command.purpose);
    Flags flags(*subcommand);
    actions.emplace_back(subcommand, command.declare(flags));
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? Exit::done : Exit::bad_input;
  }
  for (const auto& [subcommand, action] : actions) {
    if (subcommand->parsed()) return action();
  }
  std::cerr << app.help();
  return Exit::bad_input;
}

}  // namespace dualis::cli
