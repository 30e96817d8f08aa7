#include "cli/terminal.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <string>

namespace dualis::cli {
namespace {

using namespace std::chrono_literals;

std::atomic<bool> interrupted{false};

}  // namespace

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
  fmt::print(stderr, "\r{} [{:<{}}] {} of {}\x1b[K", what, filled, width, done, total);
  shown_ = true;
  next_ = std::chrono::steady_clock::now() + 100ms;
}

void Progress::clear() {
  if (shown_) std::fputs("\r\x1b[K", stderr);
  shown_ = false;
}

}  // namespace dualis::cli
