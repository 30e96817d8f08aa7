#include <fmt/format.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <algorithm>
#include <charconv>
#include <cstring>
#include <thread>

#include "dualis/support/error.hpp"
#include "live/link/conversation.hpp"
#include "live/link/kinds.hpp"
#include "support/descriptor.hpp"
#include "support/text_file.hpp"

namespace dualis::live::links {
namespace {

// One call takes this many datagrams, so that it need not ask again to learn that no newer one waits.
constexpr std::size_t batch_size = 8;
// A full socket holds a few hundred. Beyond this many batches a flood must not hold the answer up.
constexpr int most_batches = 64;
// A datagram may be lost, and so may a few in a row.
constexpr int stop_repeats = 5;
constexpr std::chrono::milliseconds stop_spacing{2};

struct HostAndPort {
  std::string host;
  std::uint16_t port = 0;  // None.
};

HostAndPort split_address(const char* key, std::string_view text, bool needs_port) {
  const auto refuse = [&, given = file::excerpt(text)] {
    throw InputError(fmt::format(R"({} is "{}", but must be like "{}" or "[::1]:9000", with a port from 1 to 65535)",
                                 key, given, needs_port ? "127.0.0.1:9000" : R"(192.168.1.20", "192.168.1.20:9000)"));
  };
  const bool bracketed = text.starts_with('[');
  const bool bare_ipv6 = !bracketed && text.find(':') != text.rfind(':');
  const std::size_t end = bare_ipv6 ? std::string_view::npos : text.find(bracketed ? ']' : ':');
  if (bracketed && end == std::string_view::npos) refuse();
  HostAndPort parts{std::string(bracketed ? text.substr(1, end - 1) : text.substr(0, end))};
  text.remove_prefix(std::min(text.size(), bracketed ? end + 1 : end));
  if (!text.empty()) {
    const auto [last, error] = std::from_chars(text.data() + 1, text.data() + text.size(), parts.port);
    if (text.front() != ':' || error != std::errc() || last != text.data() + text.size() || parts.port == 0) refuse();
  }
  const auto is_odd = [](char letter) { return letter <= ' ' || letter == '/'; };
  if (parts.host.empty() || std::ranges::any_of(parts.host, is_odd) || (needs_port && parts.port == 0)) refuse();
  return parts;
}

// A socket's address, of either family.
struct Endpoint {
  union {
    sockaddr any;
    sockaddr_in v4;
    sockaddr_in6 v6{};
  };

  [[nodiscard]] bool is_v4() const noexcept { return any.sa_family == AF_INET; }
  [[nodiscard]] socklen_t size() const noexcept { return is_v4() ? sizeof v4 : sizeof v6; }
  [[nodiscard]] in_port_t port() const noexcept { return is_v4() ? v4.sin_port : v6.sin6_port; }
  [[nodiscard]] bool is_loopback() const noexcept {
    return is_v4() ? ntohl(v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET
                   : IN6_IS_ADDR_LOOPBACK(&v6.sin6_addr);
  }
  // With no port of its own, it stands for all of its host's.
  [[nodiscard]] bool covers(const Endpoint& other) const noexcept {
    if (any.sa_family != other.any.sa_family || (port() != 0 && port() != other.port())) return false;
    return is_v4() ? v4.sin_addr.s_addr == other.v4.sin_addr.s_addr
                   : IN6_ARE_ADDR_EQUAL(&v6.sin6_addr, &other.v6.sin6_addr);
  }
};

// A name with addresses of both families, such as localhost, is taken as IPv4, which is what small machines speak.
Endpoint look_up(const HostAndPort& address, int family) {
  const addrinfo wanted{.ai_flags = AI_NUMERICSERV, .ai_family = family, .ai_socktype = SOCK_DGRAM};
  addrinfo* list = nullptr;
  if (const int error = getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &wanted, &list)) {
    throw InputError(fmt::format(R"(cannot use the host "{}": {})", address.host, gai_strerror(error)));
  }
  const addrinfo* chosen = list;
  for (const addrinfo* one = list; one != nullptr && chosen->ai_family != AF_INET; one = one->ai_next) {
    if (one->ai_family == AF_INET) chosen = one;
  }
  Endpoint found;
  std::memcpy(&found.v6, chosen->ai_addr, std::min<std::size_t>(chosen->ai_addrlen, sizeof found.v6));
  freeaddrinfo(list);
  return found;
}

class UdpLink final : public LineLink {
 public:
  UdpLink(const Udp& address, const LinkOptions& options) : LineLink(options, true) {
    const Endpoint own = look_up(split_address("udp", address.listen, true), AF_UNSPEC);
    if (!address.peer.empty()) permitted_ = look_up(split_address("peer", address.peer, false), own.any.sa_family);
    socket_ = file::Descriptor::adopt(::socket(own.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    const int yes = 1;
    const timeval slice{.tv_usec = std::chrono::microseconds(receive_slice).count()};
    const int number = socket_.number();
    if (!socket_ || (!own.is_v4() && setsockopt(number, IPPROTO_IPV6, IPV6_V6ONLY, &yes, sizeof yes) != 0) ||
        setsockopt(number, SOL_SOCKET, SO_RCVTIMEO, &slice, sizeof slice) != 0 ||
        bind(number, &own.any, own.size()) != 0) {
      throw InputError(fmt::format("cannot listen on {}: {}", address.listen, reason(errno)));
    }
    for (std::size_t i = 0; i < batch_size; ++i) {
      buffers_[i] = {datagrams_[i].data(), datagrams_[i].size()};
      headers_[i].msg_hdr = {.msg_name = &senders_[i], .msg_iov = &buffers_[i], .msg_iovlen = 1};
    }
  }

  [[nodiscard]] Pace pace() const noexcept override { return Pace::machine; }

  Arrival receive(std::span<double> measurement, std::span<double> applied) noexcept override {
    for (int batch = 0; batch < most_batches; ++batch) {
      if (take_batch(batch == 0 ? MSG_WAITFORONE : MSG_DONTWAIT) != batch_size) break;
    }
    return conversation_.take(measurement, applied);
  }

  void send(std::span<const double> input) noexcept override {
    if (!has_machine_ || !send_to(machine_, conversation_.answer(input))) conversation_.count_unsent();
  }

  void stop(std::span<const double> safe_input) noexcept override {
    if (!has_machine_ && !(permitted_ && permitted_->port() != 0)) return;
    const std::string_view line = conversation_.farewell(safe_input);
    for (int repeat = 0; repeat < stop_repeats; ++repeat) {
      if (repeat > 0) std::this_thread::sleep_for(stop_spacing);
      send_to(has_machine_ ? machine_ : *permitted_, line);
    }
  }

  [[nodiscard]] std::string failure() override { return conversation_.complaint(); }

 private:
  std::size_t take_batch(int flags) noexcept {
    for (mmsghdr& header : headers_) header.msg_hdr.msg_namelen = sizeof(Endpoint);
    const int received = recvmmsg(socket_.number(), headers_.data(), batch_size, flags, nullptr);
    const auto count = static_cast<std::size_t>(std::max(received, 0));
    const auto now = std::chrono::steady_clock::now();
    for (std::size_t i = 0; i < count; ++i) {
      if (!is_heard(senders_[i])) {
        conversation_.count_foreign();
      } else if ((headers_[i].msg_hdr.msg_flags & MSG_TRUNC) != 0) {
        conversation_.count_corrupt();
      } else if (conversation_.hear({datagrams_[i].data(), headers_[i].msg_len}, now) && !has_machine_) {
        machine_ = senders_[i];
        has_machine_ = true;
      }
    }
    return count;
  }

  [[nodiscard]] bool is_heard(const Endpoint& sender) const noexcept {
    if (has_machine_) return machine_.covers(sender);
    return permitted_ ? permitted_->covers(sender) : sender.is_loopback();
  }

  bool send_to(const Endpoint& peer, std::string_view line) const noexcept {
    return sendto(socket_.number(), line.data(), line.size(), MSG_DONTWAIT, &peer.any, peer.size()) >= 0;
  }

  file::Descriptor socket_;
  std::optional<Endpoint> permitted_;
  Endpoint machine_;
  std::atomic<bool> has_machine_{false};
  std::array<std::array<char, max_line_bytes>, batch_size> datagrams_{};
  std::array<iovec, batch_size> buffers_{};
  std::array<Endpoint, batch_size> senders_{};
  std::array<mmsghdr, batch_size> headers_{};
};

}  // namespace

void check(const Udp& address) {
  split_address("udp", address.listen, true);
  if (!address.peer.empty()) split_address("peer", address.peer, false);
}

std::unique_ptr<Link> open(const Udp& address, const LinkOptions& options) {
  return std::make_unique<UdpLink>(address, options);
}

}  // namespace dualis::live::links
