#pragma once

#include <atomic>

namespace dualis::rt {

/// While one of these exists, signals are noted instead of ending or freezing the process, so that a loop can write the
/// safe input and finish its log. SIGINT and SIGTERM always are. SIGQUIT, SIGHUP, SIGPIPE, SIGTSTP and all others but
/// those of a crash are, unless the program deals with them already. A system call that one interrupts fails with
/// EINTR. They may nest, in any threads; the last to go puts the earlier handlers back.
class StopSignals {
 public:
  /// Takes a lock, so make it at set-up.
  StopSignals();
  StopSignals(const StopSignals&) = delete;
  StopSignals& operator=(const StopSignals&) = delete;
  ~StopSignals();

  /// The number of the signal that came since the outermost one was made, or 0. Wait-free, from any thread.
  [[nodiscard]] int received() const noexcept;

  /// Takes back a signal that the library raised itself, so that nobody passes it on as the user's.
  static void withdraw(int signal) noexcept;

  /// Set from such a signal until the last of these goes. It suits `DesignOptions::cancel`.
  [[nodiscard]] static const std::atomic<bool>& flag() noexcept;
};

}  // namespace dualis::rt
