#pragma once

#include <csignal>
#include <utility>
#include <vector>

namespace dualis::rt {

/// One handler on several signals, and the actions that it replaced.
class Handlers {
 public:
  using Handler = void (*)(int);

  /// `flags` are those of `sigaction`.
  Handlers(Handler handler, int flags) : handler_(handler), flags_(flags) {}

  /// What a signal does now: `SIG_DFL`, `SIG_IGN` or a function.
  static Handler of(int signal) noexcept;

  /// Handles the signal, whatever it did before.
  void take(int signal);
  /// Handles the signal unless the program ignores or handles it.
  void take_if_default(int signal);
  /// Puts the earlier actions back, except where the program has set a new one since.
  void restore() noexcept;

 private:
  Handler handler_;
  int flags_;
  std::vector<std::pair<int, struct sigaction>> earlier_;
};

/// Gives a signal its default effect, as if nothing had caught it. Safe in a signal handler.
void raise_uncaught(int signal) noexcept;

}  // namespace dualis::rt
