// Any bytes, cut anywhere, must give only samples whose counts rise, and answers that read back. The first byte chooses
// the sizes and the cuts. The machine's side gets the same bytes, and must never apply what is not finite.
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <vector>

#include "examples/rig/firmware/dualis_link.h"
#include "live/link/conversation.hpp"

namespace {

void require(bool condition) {
  if (!condition) std::abort();
}

void feed_firmware(std::string_view bytes, const std::vector<double>& measurement, const std::vector<double>& safe) {
  dualis_link link;
  dualis_link_start(&link, measurement.size(), safe.size(), safe.data(), 2);
  std::vector<char> line(DUALIS_LINK_LINE_BYTES(measurement.size(), safe.size()));
  std::vector<double> read(measurement.size() + safe.size());
  for (const char byte : bytes) {
    dualis_link_take(&link, byte);
    if (byte != '\n') continue;
    const std::size_t length = dualis_link_tick(&link, measurement.data(), line.data());
    require(dualis::live::parse_line({line.data(), length}, measurement.size(), read).checked);
    for (std::size_t j = 0; j < safe.size(); ++j) require(std::isfinite(link.input[j]));
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace dualis::live;
  if (size == 0) return 0;
  const unsigned choice = data[0];
  const LinkOptions options{.states = 1 + (choice & 1U), .inputs = 1 + (choice >> 1U & 1U), .dt = 0.001};
  const std::size_t piece = std::size_t{1} << (choice >> 4U);
  const std::string_view bytes(reinterpret_cast<const char*>(data) + 1, size - 1);

  Conversation conversation(options, (choice & 4U) != 0);
  std::vector<double> measurement(options.states), applied(options.inputs), echoed(options.inputs);
  std::optional<std::uint32_t> last;
  for (std::size_t at = 0; at < bytes.size(); at += piece) {
    if ((choice & 8U) != 0) {
      conversation.hear(bytes.substr(at, piece), {});
    } else {
      conversation.hear_bytes(bytes.substr(at, piece), {});
    }
    const Arrival arrival = conversation.take(measurement, applied);
    if (arrival.kind != Arrival::Kind::measurement) continue;
    const Line answer = parse_line(conversation.answer(applied), options.inputs, echoed);
    require(answer.kind == Line::Kind::sample && echoed == applied && arrival.skipped >= 0);
    require(!last || static_cast<std::uint32_t>(*last + arrival.skipped + 1) == answer.count);
    last = answer.count;
  }
  while (const auto message = conversation.next_message()) require(message->find('\n') == std::string::npos);
  require(conversation.complaint().find_first_of("\n\x1b") == std::string::npos);
  feed_firmware(bytes, measurement, applied);
  return 0;
}
