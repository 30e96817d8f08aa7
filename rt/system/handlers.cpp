#include "rt/system/handlers.hpp"

#include <pthread.h>

namespace dualis::rt {

Handlers::Handler Handlers::of(int signal) noexcept {
  struct sigaction action {};
  sigaction(signal, nullptr, &action);
  return action.sa_handler;
}

void Handlers::take(int signal) {
  struct sigaction action {};
  action.sa_handler = handler_;
  action.sa_flags = flags_;
  sigemptyset(&action.sa_mask);
  auto& [number, earlier] = earlier_.emplace_back();
  number = signal;
  sigaction(signal, &action, &earlier);
}

void Handlers::take_if_default(int signal) {
  if (of(signal) == SIG_DFL) take(signal);
}

void Handlers::restore() noexcept {
  for (const auto& [signal, action] : std::exchange(earlier_, {})) {
    if (of(signal) == handler_) sigaction(signal, &action, nullptr);
  }
}

void raise_uncaught(int signal) noexcept {
  std::signal(signal, SIG_DFL);
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, signal);
  pthread_sigmask(SIG_UNBLOCK, &only, nullptr);
  std::raise(signal);
}

}  // namespace dualis::rt
