#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

// The ways to reach a machine. docs/rigs.md gives the protocol. No link authenticates its machine.
namespace dualis::live {

inline constexpr std::size_t max_line_bytes = 8192;  ///< A longer line from a machine is corrupt.

/// One line to a datagram. The first permitted sender of a valid line is the machine, and no other is heard.
struct Udp {
  std::string listen;  ///< HOST:PORT, or [HOST]:PORT for IPv6.
  std::string peer{};  ///< HOST[:PORT] of the machine. Empty permits only loopback.
};

/// A serial port, with 8 data bits, no parity and no flow control.
struct Serial {
  std::filesystem::path port;
  std::int64_t baud = 115200;
};

/// A child process, which speaks on its standard input and output. It is started without a shell.
struct Command {
  std::vector<std::string> arguments;  ///< The program, which is looked for on the PATH, and its arguments.
  std::filesystem::path folder{};      ///< Where it runs. By default where this process does.
};

/// A shared library with the functions of plugin.h.
struct Plugin {
  std::filesystem::path library;
  std::string argument{};  ///< Passed to it as it is.
};

class Link;

/// A plant in this process, such as a scenario's.
struct Simulation {
  std::string name;
  std::function<std::unique_ptr<Link>()> open;
};

/// Where a machine is.
using Address = std::variant<Udp, Serial, Command, Plugin, Simulation>;

/// What a link must know of its machine.
struct LinkOptions {
  std::size_t states = 1;
  std::size_t inputs = 1;
  double dt = 0;         ///< The period in seconds.
  double timeout = 0.1;  ///< Seconds of silence that end a run. It bounds the jump in a count that is believed.
  double spin = 0;       ///< For a plugin, as in `rt::Ticker`.
};

/// What came of waiting for a machine.
struct Arrival {
  enum class Kind : std::uint8_t {
    measurement,
    nothing,  ///< No new line came in a short wait, or a signal cut that short.
    closed,   ///< The machine has gone. `Link::failure` says how.
  };

  Kind kind = Kind::nothing;
  std::int64_t skipped = 0;  ///< Periods between the last measurement and this one.
  bool has_applied = false;  ///< The machine said what it applied in the period before.
  /// How long after its deadline the loop woke, where it has one.
  std::optional<std::chrono::nanoseconds> latency{};
};

/// The lines that were not acted on, and the answers that did not leave.
struct LinkCounts {
  std::int64_t corrupt = 0;   ///< Cut, overlong or garbled, or with a wrong or missing checksum.
  std::int64_t repeated = 0;  ///< With the count of the last accepted line.
  std::int64_t late = 0;      ///< With an earlier count, or overtaken by a newer line while they waited.
  std::int64_t foreign = 0;   ///< From another sender.
  std::int64_t unsent = 0;    ///< Answers for which the link had no room.

  bool operator==(const LinkCounts&) const = default;
};

/// An open connection to a machine. One thread calls `receive` and `send`, which neither allocate nor lock.
///
///     const auto link = live::open_link(live::Udp{"127.0.0.1:9000"}, {.states = 1, .inputs = 1, .dt = 0.001});
///     if (link->receive(y, applied).kind == live::Arrival::Kind::measurement) link->send(u);
///     link->stop(safe_input);
class Link {
 public:
  /// Who decides when a period begins.
  enum class Pace : std::uint8_t {
    machine,    ///< Its own clock, which must agree with the period.
    simulator,  ///< The machine, which may wait for each answer and so run at any speed.
    loop,       ///< Ours, within `receive`.
    lock_step,  ///< Nobody: no time passes for the machine until it has its answer.
  };

  Link() = default;
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;
  virtual ~Link() = default;

  [[nodiscard]] virtual Pace pace() const noexcept = 0;

  /// Waits a few hundredths of a second at most for the newest measurement. The spans, of the lengths that the link was
  /// opened with, change only if one came. A measurement that is not finite reports a failed sensor.
  virtual Arrival receive(std::span<double> measurement, std::span<double> applied) noexcept = 0;

  /// Answers the last measurement. If the machine has gone, the next `receive` says so.
  virtual void send(std::span<const double> input) noexcept = 0;

  /// Ends the run with the safe input. Another thread may call it if the first is stuck or dying.
  virtual void stop(std::span<const double> safe_input) noexcept = 0;

  /// Any thread may call.
  [[nodiscard]] virtual LinkCounts counts() const noexcept { return {}; }

  /// Takes the oldest of the machine's messages, as it was sent. One other thread may call.
  virtual std::optional<std::string> next_message() { return std::nullopt; }

  /// Once the run has ended: how the machine went, or what its lines looked like if they were of no use. May be empty.
  [[nodiscard]] virtual std::string failure() { return {}; }
};

/// Throws `InputError` for an address that is malformed. It opens nothing and looks up no name.
void validate(const Address& address);

/// An address for people, such as "udp 127.0.0.1:9000".
std::string describe(const Address& address);

/// Throws `InputError`, with the cause, if the link cannot be opened.
std::unique_ptr<Link> open_link(const Address& address, const LinkOptions& options);

}  // namespace dualis::live
