#pragma once

#include "live/link/conversation.hpp"

namespace dualis::live {

/// A conversation over a stream of bytes, such as a serial port or a pair of pipes.
class StreamLink : public LineLink {
 public:
  Arrival receive(std::span<double> measurement, std::span<double> applied) noexcept override;
  void send(std::span<const double> input) noexcept override;
  void stop(std::span<const double> safe_input) noexcept override;

 protected:
  StreamLink(const LinkOptions& options, bool timed);

  /// The descriptors must not block, and writing must raise no signal. They stay the caller's.
  void attach(int from_machine, int to_machine) noexcept;
  /// Whether the stream has ended, or has failed.
  [[nodiscard]] bool closed() const noexcept { return closed_; }
  /// Waits this long at most for bytes to read, or for the stream's end.
  [[nodiscard]] bool await_bytes(std::chrono::milliseconds longest) const noexcept;
  /// Hears all that can be read now.
  void read_waiting() noexcept;

 private:
  void write_some(std::string_view& text) const noexcept;

  int from_machine_ = -1;
  int to_machine_ = -1;
  bool closed_ = false;
  std::string_view unwritten_;  // The rest of the conversation's last answer.
  std::array<char, 4096> bytes_{};
};

}  // namespace dualis::live
