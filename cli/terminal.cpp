#include "cli/terminal.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/time.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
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

void interrupt_after(double seconds) {
  constexpr double longest = 1e8;  // Three years, which any timer takes.
  struct sigaction action {};
  action.sa_handler = [](int) { interrupted = true; };
  action.sa_flags = SA_RESTART;
  sigemptyset(&action.sa_mask);
  sigaction(SIGALRM, &action, nullptr);
  const auto micros = static_cast<std::int64_t>(std::ceil(1e6 * std::min(seconds, longest)));
  const itimerval once{.it_interval = {}, .it_value = {micros / 1'000'000, micros % 1'000'000}};
  setitimer(ITIMER_REAL, &once, nullptr);
}

Progress::Progress() : on_terminal_(isatty(STDERR_FILENO) == 1), next_(std::chrono::steady_clock::now() + 300ms) {}

void Progress::show(std::string_view what, std::size_t done, std::size_t total) {
  if (!on_terminal_) return;
  constexpr std::size_t width = 30;
  const std::string filled(width * done / std::max<std::size_t>(total, 1), '#');
  show(fmt::format("{} [{:<{}}] {} of {}", what, filled, width, done, total));
}

void Progress::show(std::string_view line) {
  if (!on_terminal_ || std::chrono::steady_clock::now() < next_) return;
  file::print_error(fmt::format("\r{}\x1b[K", line));
  shown_ = true;
  next_ = std::chrono::steady_clock::now() + 100ms;
}

void Progress::clear() {
  if (shown_) file::print_error("\r\x1b[K");
  shown_ = false;
}

}  // namespace dualis::cli
