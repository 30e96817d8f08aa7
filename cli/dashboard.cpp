#include "cli/dashboard.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>

#include "cli/option_flags.hpp"
#include "dualis/support/error.hpp"
#include "support/cells.hpp"
#include "support/descriptor.hpp"
#include "support/text_file.hpp"

namespace dualis::cli {
namespace {

// A job in the background that read its terminal would get a signal, which ends the run.
bool in_foreground(int terminal) {
  const pid_t owner = tcgetpgrp(terminal);
  return owner < 0 || owner == getpgrp();
}

// A line that wrapped could not be redrawn. Counting bytes only makes it shorter than it might be.
std::string fitted(const std::string& line) {
  constexpr std::size_t usual_width = 80;
  constexpr std::size_t room_for_ellipsis = 4;
  winsize size{};
  const bool known = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > room_for_ellipsis;
  return file::excerpt(line, (known ? size.ws_col : usual_width) - room_for_ellipsis);
}

}  // namespace

Dashboard::Dashboard(const live::Rig& rig, bool takes_setpoints)
    : rig_(rig),
      on_terminal_(isatty(STDERR_FILENO) == 1),
      prompts_(takes_setpoints && on_terminal_ && isatty(STDIN_FILENO) == 1) {}

live::Console Dashboard::console() {
  live::Console console{.on_notice = [this](const std::string& text) { print(text); },
                        .on_message = [this](const std::string& text) { print("machine: " + text); }};
  if (on_terminal_) console.on_status = [this](const live::Snapshot& status) { show(status); };
  if (prompts_) console.next_setpoint = [this] { return read_setpoint(); };
  return console;
}

void Dashboard::clear() {
  if (shown_) file::print_error(prompts_ ? "\r\x1b[A\x1b[J" : "\r\x1b[K");
  shown_ = false;
}

void Dashboard::print(const std::string& line) {
  clear();
  file::print_error(file::printable(line) + '\n');
}

// Counts of trouble come first, where a narrow terminal does not cut them off.
std::string Dashboard::figures(const live::Snapshot& status) const {
  std::string line = fmt::format("step {}", status.steps);
  const live::LinkCounts& link = status.link;
  for (const auto& [what, count] : {std::pair{"missed", status.missed},
                                    {"dropped", link.corrupt + link.repeated + link.late + link.foreign},
                                    {"saturated", status.saturated},
                                    {"swaps", status.swaps}}) {
    if (count > 0) line += fmt::format(", {} {}", count, what);
  }
  for (std::size_t i = 0; i < rig_.states.size(); ++i) {
    line += fmt::format(" | {} {:< 9.4g}", rig_.states[i], status.measurement[i]);
  }
  for (std::size_t j = 0; j < rig_.inputs.size(); ++j) {
    line += fmt::format(" | {} {:< 9.4g}", rig_.inputs[j], status.input[j]);
  }
  return line + fmt::format(" | setpoint {:.4g}", fmt::join(status.setpoint, ", "));
}

// With a prompt, the figures are redrawn on the line above, and the cursor goes back to what is being typed.
void Dashboard::show(const live::Snapshot& status) {
  if (!in_foreground(STDERR_FILENO)) return;
  const std::string line = "\r" + fitted(figures(status)) + "\x1b[K";
  if (!prompts_) {
    file::print_error(line);
  } else {
    file::print_error(shown_ ? "\0337\x1b[A" + line + "\0338" : line + "\nsetpoint> ");
  }
  shown_ = true;
}

std::vector<StateValue> Dashboard::read_setpoint() {
  pollfd typed{.fd = STDIN_FILENO, .events = POLLIN};
  if (!in_foreground(STDIN_FILENO) || poll(&typed, 1, 0) <= 0) return {};
  std::array<char, 4096> bytes{};  // A terminal's longest line.
  const ssize_t count = read(STDIN_FILENO, bytes.data(), bytes.size());
  if (count <= 0) return {};
  shown_ = false;  // The line stays on the screen, as a record.
  const std::string_view line(bytes.data(), static_cast<std::size_t>(count));
  const std::string text(file::trimmed(line.substr(0, line.find_first_of("\r\n"))));
  try {
    if (!text.empty()) return state_values("the setpoint", text, rig_.states);
  } catch (const InputError& error) {
    print(fmt::format("{}. Type a value for each state, or STATE=VALUE", error.what()));
  }
  return {};
}

}  // namespace dualis::cli
