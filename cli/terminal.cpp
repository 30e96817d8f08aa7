#include "cli/terminal.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <string>

#include "support/descriptor.hpp"

namespace dualis::cli {
namespace {

using namespace std::chrono_literals;

std::atomic<bool> interrupted{false};

}  // namespace

void secure_standard_streams() {
  // Each `open` takes the lowest free number. It is for the wrong direction, so that using the stream still fails.
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
  }
  std::signal(SIGXFSZ, SIG_IGN);
}

const std::atomic<bool>& catch_interrupts() {
  struct sigaction action {};
  action.sa_handler = [](int) { interrupted = true; };
  action.sa_flags = static_cast<int>(SA_RESTART | SA_RESETHAND);
  sigemptyset(&action.sa_mask);
  for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
  return interrupted;
}

Progress::Progress() : on_terminal_(isatty(STDERR_FILENO) == 1), next_(std::chrono::steady_clock::now() + 300ms) {}

void Progress::show(std::string_view what, std::size_t done, std::size_t total) {
  if (!on_terminal_ || std::chrono::steady_clock::now() < next_) return;
  constexpr std::size_t width = 30;
  const std::string filled(width * done / std::max<std::size_t>(total, 1), '#');
  file::print_error(fmt::format("\r{} [{:<{}}] {} of {}\x1b[K", what, filled, width, done, total));
  shown_ = true;
  next_ = std::chrono::steady_clock::now() + 100ms;
}

void Progress::clear() {
  if (shown_) file::print_error("\r\x1b[K");
  shown_ = false;
}

}  // namespace dualis::cli
