#include "live/link/stream.hpp"

#include <poll.h>
#include <unistd.h>

#include <cerrno>

namespace dualis::live {
namespace {

// These take a whole pipe's contents. Beyond them a flood must not hold the answer up.
constexpr int most_reads = 32;
// How long the last line waits for room, in slices.
constexpr int stop_slices = 50;

bool await(int descriptor, short event, std::chrono::milliseconds longest) noexcept {
  pollfd wanted{.fd = descriptor, .events = event};
  return poll(&wanted, 1, static_cast<int>(longest.count())) > 0;
}

}  // namespace

StreamLink::StreamLink(const LinkOptions& options, bool timed) : LineLink(options, timed) {}

void StreamLink::attach(int from_machine, int to_machine) noexcept {
  from_machine_ = from_machine;
  to_machine_ = to_machine;
}

bool StreamLink::await_bytes(std::chrono::milliseconds longest) const noexcept {
  return await(from_machine_, POLLIN, longest);
}

void StreamLink::read_waiting() noexcept {
  for (int reads = 0; reads < most_reads; ++reads) {
    const ssize_t count = read(from_machine_, bytes_.data(), bytes_.size());
    if (count <= 0) {
      closed_ = count == 0 || (errno != EAGAIN && errno != EINTR);
      return;
    }
    conversation_.hear_bytes({bytes_.data(), static_cast<std::size_t>(count)}, std::chrono::steady_clock::now());
    // A terminal gives one byte less than its buffer when that is full.
    if (count < std::ssize(bytes_) / 2) return;
  }
}

Arrival StreamLink::receive(std::span<double> measurement, std::span<double> applied) noexcept {
  if (!closed_ && await_bytes(receive_slice)) read_waiting();
  write_some(unwritten_);
  if (closed_) return {Arrival::Kind::closed};
  return conversation_.take(measurement, applied);
}

void StreamLink::write_some(std::string_view& text) const noexcept {
  if (text.empty()) return;
  const ssize_t count = write(to_machine_, text.data(), text.size());
  if (count > 0) text.remove_prefix(static_cast<std::size_t>(count));
}

// A line that is begun is always finished: cut short, it could read as another number.
void StreamLink::send(std::span<const double> input) noexcept {
  write_some(unwritten_);
  if (!unwritten_.empty()) return conversation_.count_unsent();
  const std::string_view line = conversation_.answer(input);
  write_some(unwritten_ = line);
  if (unwritten_.size() < line.size()) return;
  unwritten_ = {};
  conversation_.count_unsent();
}

void StreamLink::stop(std::span<const double> safe_input) noexcept {
  std::string_view line = conversation_.farewell(safe_input);
  for (int slice = 0; slice < stop_slices && !line.empty(); ++slice) {
    write_some(unwritten_);
    if (unwritten_.empty()) write_some(line);
    if (!line.empty()) await(to_machine_, POLLOUT, receive_slice);
  }
}

}  // namespace dualis::live
