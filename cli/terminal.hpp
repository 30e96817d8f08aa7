#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <string_view>

namespace dualis::cli {

/// Fills the place of each standard stream that is closed, which the next file to be opened would take, and makes a
/// limit on a file's size fail the write instead of ending the process.
void secure_standard_streams();

/// Makes the first SIGINT or SIGTERM set the returned flag, so that long work can stop cleanly. A second of the same
/// ends the process.
const std::atomic<bool>& catch_interrupts();

/// Sets that flag after so many seconds.
void interrupt_after(double seconds);

/// A progress bar on standard error. It shows only on a terminal, and only for work that lasts. One thread at a time.
class Progress {
 public:
  Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { clear(); }

  void show(std::string_view what, std::size_t done, std::size_t total);
  /// The same with a line of text.
  void show(std::string_view line);
  [[nodiscard]] bool on_terminal() const { return on_terminal_; }
  /// Erases the bar, so that other text can follow.
  void clear();

 private:
  bool on_terminal_;
  bool shown_ = false;
  std::chrono::steady_clock::time_point next_;
};

}  // namespace dualis::cli
