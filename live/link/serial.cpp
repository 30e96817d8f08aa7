#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/file.h>
#include <termios.h>

#include <algorithm>
#include <map>

#include "dualis/support/error.hpp"
#include "live/link/kinds.hpp"
#include "live/link/stream.hpp"
#include "support/descriptor.hpp"

namespace dualis::live::links {
namespace {

// Bytes that come this soon after opening may be the rest of a line. USB adapters hold bytes back for up to 16 ms.
constexpr std::chrono::milliseconds joining_time{20};

speed_t speed_of(std::int64_t baud) {
  const std::map<std::int64_t, speed_t> speeds{
      {1200, B1200},       {2400, B2400},       {4800, B4800},       {9600, B9600},       {19200, B19200},
      {38400, B38400},     {57600, B57600},     {115200, B115200},   {230400, B230400},   {460800, B460800},
      {500000, B500000},   {576000, B576000},   {921600, B921600},   {1000000, B1000000}, {1152000, B1152000},
      {1500000, B1500000}, {2000000, B2000000}, {2500000, B2500000}, {3000000, B3000000}, {4000000, B4000000}};
  if (const auto found = speeds.find(baud); found != speeds.end()) return found->second;
  std::vector<std::int64_t> known;
  known.reserve(speeds.size());
  for (const auto& speed : speeds) known.push_back(speed.first);
  throw InputError(fmt::format("baud is {}, but must be one of {}", baud, fmt::join(known, ", ")));
}

class SerialLink final : public StreamLink {
 public:
  SerialLink(const Serial& address, const LinkOptions& options)
      : StreamLink(options, true), port_(file::Descriptor::open(address.port, O_RDWR | O_NOCTTY | O_NONBLOCK)) {
    const auto refuse = [&](const std::string& why) {
      throw InputError(fmt::format("cannot open the serial port {}: {}", address.port.string(), why));
    };
    if (!port_ && errno == EACCES) refuse("permission is denied. Join the group that owns it, usually dialout");
    if (!port_) refuse(reason(errno));
    const int port = port_.number();
    termios settings{};
    if (tcgetattr(port, &settings) != 0) refuse("it is not a serial port");
    if (flock(port, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) refuse("another program is using it");
    cfmakeraw(&settings);
    settings.c_iflag &= ~tcflag_t{IXOFF};
    settings.c_cflag = (settings.c_cflag & ~tcflag_t{CSTOPB | CRTSCTS}) | CLOCAL | CREAD;
    cfsetspeed(&settings, speed_of(address.baud));
    // What the port holds from before is stale.
    if (tcsetattr(port, TCSANOW, &settings) != 0 || tcflush(port, TCIOFLUSH) != 0) refuse(reason(errno));
    attach(port, port);
    if (await_bytes(joining_time)) conversation_.join_midway();
  }

  [[nodiscard]] Pace pace() const noexcept override { return Pace::machine; }

  [[nodiscard]] std::string failure() override {
    return closed() ? "The serial port was unplugged or closed" : conversation_.complaint();
  }

 private:
  file::Descriptor port_;
};

}  // namespace

void check(const Serial& address) {
  if (address.port.empty()) throw InputError("serial needs the path of a port, such as /dev/ttyACM0");
  speed_of(address.baud);
}

std::unique_ptr<Link> open(const Serial& address, const LinkOptions& options) {
  return std::make_unique<SerialLink>(address, options);
}

}  // namespace dualis::live::links
