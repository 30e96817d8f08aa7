#pragma once

#include <arpa/inet.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <termios.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <stdexcept>
#include <string>

#include "dualis/live/link.hpp"

// The machine's end of a real link.
namespace dualis::test {

/// A socket on loopback, or the master of a pseudo-terminal.
class Wire {
 public:
  /// Sends to a free port, where `address` listens.
  static Wire udp() {
    const Wire placeholder(bound_socket(), {});
    return to_port(placeholder.own_port());
  }
  static Wire to_port(std::uint16_t port) {
    const int number = bound_socket();
    const sockaddr_in peer = loopback(port);
    if (connect(number, reinterpret_cast<const sockaddr*>(&peer), sizeof peer) != 0)
      throw std::runtime_error("connect");
    return {number, live::Udp{"127.0.0.1:" + std::to_string(port)}};
  }
  static Wire serial() {
    const int number = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (number < 0 || unlockpt(number) != 0) throw std::runtime_error("no pseudo-terminal");
    termios raw{};
    cfmakeraw(&raw);
    tcsetattr(number, TCSANOW, &raw);
    return {number, live::Serial{ptsname(number)}};
  }

  Wire(const Wire&) = delete;
  Wire& operator=(const Wire&) = delete;
  ~Wire() { unplug(); }

  void unplug() { close(std::exchange(number_, -1)); }
  [[nodiscard]] std::uint16_t own_port() const { return port_of(getsockname); }
  [[nodiscard]] std::uint16_t peer_port() const { return port_of(getpeername); }

  /// Bytes that nobody listens to are lost.
  void say(const std::string& bytes) const { std::ignore = write(number_, bytes.data(), bytes.size()); }

  /// The next line with its ending, or nothing after that long.
  std::string hear(int milliseconds = 20'000) {
    while (heard_.find('\n') == std::string::npos) {
      pollfd wanted{.fd = number_, .events = POLLIN};
      std::array<char, 4096> bytes{};
      const ssize_t count = poll(&wanted, 1, milliseconds) > 0 ? read(number_, bytes.data(), bytes.size()) : 0;
      if (count <= 0) return {};
      heard_.append(bytes.data(), static_cast<std::size_t>(count));
    }
    std::string line = heard_.substr(0, heard_.find('\n') + 1);
    heard_.erase(0, line.size());
    return line;
  }

  live::Address address;  ///< Of the other end.

 private:
  Wire(int number, live::Address other) : address(std::move(other)), number_(number) {}

  static sockaddr_in loopback(std::uint16_t port) { return {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}}; }
  static int bound_socket() {
    const int number = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const sockaddr_in own = loopback(0);
    if (bind(number, reinterpret_cast<const sockaddr*>(&own), sizeof own) != 0) throw std::runtime_error("bind");
    return number;
  }
  template <class Ask>
  [[nodiscard]] std::uint16_t port_of(Ask ask) const {
    sockaddr_in found{};
    socklen_t size = sizeof found;
    ask(number_, reinterpret_cast<sockaddr*>(&found), &size);
    return ntohs(found.sin_port);
  }

  int number_;
  std::string heard_;
};

}  // namespace dualis::test
