#include "support/descriptor.hpp"

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <ctime>

namespace dualis::file {

Descriptor Descriptor::open(const std::filesystem::path& path, int flags) noexcept {
  constexpr mode_t all_that_the_umask_allows = 0666;
  return adopt(::open(path.c_str(), flags | O_CLOEXEC, all_that_the_umask_allows));
}

Descriptor Descriptor::adopt(int number) noexcept {
  Descriptor opened(number);
  if (!opened || opened.number_ > STDERR_FILENO) return opened;
  return duplicate(opened.number_);
}

Descriptor Descriptor::duplicate(int number) noexcept {
  return Descriptor(::fcntl(number, F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
}

// Linux has closed the descriptor even when it reports EINTR.
int Descriptor::close() noexcept {
  if (number_ < 0 || ::close(std::exchange(number_, -1)) == 0) return 0;
  return errno == EINTR ? 0 : errno;
}

BlockedSignals::BlockedSignals(std::initializer_list<int> signals) noexcept {
  sigemptyset(&blocked_);
  for (const int signal : signals) {
    if (signal != 0) sigaddset(&blocked_, signal);
  }
  pthread_sigmask(SIG_BLOCK, &blocked_, &before_);
}

BlockedSignals::~BlockedSignals() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

void BlockedSignals::discard() const noexcept {
  const timespec at_once{};
  while (sigtimedwait(&blocked_, nullptr, &at_once) > 0) {
  }
}

int write_all(int descriptor, std::string_view text) noexcept {
  // A thread that blocks SIGTTOU may write to its terminal from the background, instead of being interrupted for ever.
  const BlockedSignals blocked({SIGPIPE, SIGXFSZ, SIGTTOU});
  while (!text.empty()) {
    const ssize_t written = ::write(descriptor, text.data(), text.size());
    const int error = errno;
    if (written >= 0) {
      text.remove_prefix(static_cast<std::size_t>(written));
    } else if (error == EAGAIN) {  // Whoever shares the descriptor has made it non-blocking.
      pollfd room{.fd = descriptor, .events = POLLOUT};
      ::poll(&room, 1, -1);
    } else if (error != EINTR) {
      blocked.discard();
      return error;
    }
  }
  return 0;
}

void print_error(std::string_view text) noexcept { write_all(STDERR_FILENO, text); }

}  // namespace dualis::file
