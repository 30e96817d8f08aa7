#include "live/link/conversation.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text_file.hpp"

namespace dualis::live {
namespace {

// Counts wrap, so one is after another if it is less than half their range ahead.
constexpr std::uint32_t half_of_the_counts = std::uint32_t{1} << 31U;
// A count may run this many times as fast as our clock, and this many periods further, before it is taken for garbled.
// A machine that is merely fast is left to the loop, which names the cause.
constexpr double credible_rate = 2;
constexpr double credible_periods = 16;
// As much of a rejected line is kept for the user.
constexpr std::size_t quoted_bytes = 80;

}  // namespace

void Messages::push(std::string_view text) noexcept {
  if (pushed_ - popped_ == slots_.size()) return;
  Slot& slot = slots_[pushed_ % slots_.size()];
  slot.size = text.copy(slot.text.data(), slot.text.size());
  ++pushed_;
}

std::optional<std::string> Messages::pop() {
  if (popped_ == pushed_) return std::nullopt;
  const Slot& slot = slots_[popped_ % slots_.size()];
  std::string text(slot.text.data(), slot.size);
  ++popped_;
  return text;
}

Conversation::Conversation(const LinkOptions& options, bool timed)
    : options_(options),
      timed_(timed),
      parsed_(options.states + options.inputs),
      newest_(parsed_),
      answer_(longest_line(options.inputs)),
      farewell_(answer_) {
  partial_.reserve(max_line_bytes);
  rejected_.reserve(quoted_bytes);
}

bool Conversation::reject(Fault fault, std::atomic<std::int64_t>& counter, std::string_view text) noexcept {
  ++counter;
  fault_ = fault;
  rejected_.assign(text.substr(0, std::min(quoted_bytes, text.find_last_not_of("\r\n") + 1)));
  return false;
}

// The line before may itself have been held up, for as long as the timeout.
bool Conversation::is_credible(std::uint32_t ahead, Time now) const noexcept {
  const double seconds = std::chrono::duration<double>(now - accepted_at_).count() + options_.timeout;
  return !timed_ || ahead <= credible_rate * seconds / options_.dt + credible_periods;
}

bool Conversation::hear(std::string_view text, Time now) noexcept {
  const Line line = parse_line(text, options_.states, parsed_);
  if (line.kind == Line::Kind::corrupt) return reject(Fault::malformed, corrupt_, text);
  if (line.checked) checked_ = true;
  if (line.kind == Line::Kind::message) messages_.push(line.message);
  if (line.kind != Line::Kind::sample) return false;
  if (checked_ && !line.checked) return reject(Fault::unchecked, corrupt_, text);
  if (count_) {
    const std::uint32_t ahead = line.count - *count_;
    if (ahead == 0) return reject(Fault::out_of_order, repeated_, text);
    if (ahead >= half_of_the_counts) return reject(Fault::out_of_order, late_, text);
    if (!is_credible(ahead, now)) return reject(Fault::out_of_order, corrupt_, text);
  }
  if (waiting_) ++late_;
  parsed_.swap(newest_);
  count_ = line.count;
  accepted_at_ = now;
  waiting_ = true;
  has_applied_ = line.numbers > options_.states;
  fault_ = Fault::none;
  return true;
}

void Conversation::hear_bytes(std::string_view bytes, Time now) noexcept {
  while (!bytes.empty()) {
    const std::size_t end = std::min(bytes.find('\n'), bytes.size());
    if (!partial_is_spoilt_ && partial_.size() + end > max_line_bytes) {
      reject(Fault::malformed, corrupt_, partial_.empty() ? bytes : partial_);
      partial_is_spoilt_ = true;
    }
    if (!partial_is_spoilt_) partial_.append(bytes.substr(0, end));
    if (end == bytes.size()) return;
    if (!partial_is_spoilt_) hear(partial_, now);
    partial_.clear();
    partial_is_spoilt_ = false;
    bytes.remove_prefix(end + 1);
  }
}

Arrival Conversation::take(std::span<double> measurement, std::span<double> applied) noexcept {
  if (!waiting_) return {};
  const std::span<const double> values = newest_;
  std::ranges::copy(values.first(options_.states), measurement.begin());
  if (has_applied_) std::ranges::copy(values.last(options_.inputs), applied.begin());
  const std::uint32_t skipped = taken_ ? *count_ - *taken_ - 1 : 0;
  taken_ = count_;
  waiting_ = false;
  return {Arrival::Kind::measurement, skipped, has_applied_};
}

std::string_view Conversation::answer(std::span<const double> input) noexcept {
  return format_line(taken_.value_or(0), input, checked_, answer_);
}

std::string_view Conversation::farewell(std::span<const double> safe_input) noexcept {
  return format_line(std::nullopt, safe_input, checked_, farewell_);
}

std::string Conversation::complaint() const {
  const std::string line = file::excerpt(rejected_, quoted_bytes);
  switch (fault_) {
    case Fault::malformed:
      return fmt::format(
          R"(Its last line was "{}", but a line holds a count and {} or {} numbers, and any checksum must be right)",
          line, options_.states, parsed_.size());
    case Fault::unchecked:
      return fmt::format(R"(Its last line was "{}", which lacks the checksum that earlier ones had)", line);
    case Fault::out_of_order:
      return fmt::format(R"(Its last line was "{}", whose count does not follow {}: it may have restarted)", line,
                         count_.value_or(0));
    case Fault::none:
      break;
  }
  if (!partial_.empty()) return fmt::format(R"(Its last line, "{}", had no end)", file::excerpt(partial_));
  if (!count_ && foreign_ > 0) return "Lines came, but from a sender that the rig's peer does not permit";
  return {};
}

}  // namespace dualis::live
