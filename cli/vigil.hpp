#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "cli/terminal.hpp"
#include "tasks/outcome.hpp"

namespace dualis::cli {

/// Watches over a computation from another thread. On a terminal it shows the time that has passed. If the work goes
/// on past its time limit or an interrupt, it ends the process. So it must be gone before any file is written, and it
/// is never for a command that drives a machine.
class Vigil {
 public:
  /// `doing` is a word such as "fitting". `interrupted`, if given, is the flag that the work heeds.
  Vigil(const char* doing, std::optional<double> time_limit, const std::atomic<bool>* interrupted = nullptr);
  Vigil(const Vigil&) = delete;
  Vigil& operator=(const Vigil&) = delete;
  ~Vigil();

  /// Shows a bar in place of the time.
  void show(std::string_view what, std::size_t done, std::size_t total);
  /// Prints the work's remarks, clear of the progress.
  [[nodiscard]] tasks::Tell tell();

 private:
  void watch(const char* doing, std::optional<double> time_limit, const std::atomic<bool>* interrupted);

  std::mutex mutex_;  // Guards the next three.
  Progress progress_;
  bool bar_shown_ = false;  // Since the last look.
  bool over_ = false;
  std::condition_variable ended_;
  std::thread thread_;
};

}  // namespace dualis::cli
