#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <string_view>

#include "dualis/live/link.hpp"
#include "live/link/protocol.hpp"

namespace dualis::live {

/// The machine's messages, on their way from the loop's thread to one other. It is wait-free.
class Messages {
 public:
  /// Cuts a long one short, and drops one for which there is no room.
  void push(std::string_view text) noexcept;
  std::optional<std::string> pop();

 private:
  struct Slot {
    std::array<char, 240> text{};
    std::size_t size = 0;
  };
  std::array<Slot, 64> slots_{};
  std::atomic<std::size_t> pushed_{0}, popped_{0};
};

/// Our side of the protocol, whatever carries it: which lines count, and what to answer. Only the constructor and the
/// members that return a string allocate.
class Conversation {
 public:
  using Time = std::chrono::steady_clock::time_point;

  /// With `timed`, a count may jump only as far as the clock allows.
  Conversation(const LinkOptions& options, bool timed);

  /// Takes the next line, and returns whether it is a sample that is newer than all before it.
  bool hear(std::string_view text, Time now) noexcept;
  /// Takes the next bytes of a stream, which may end anywhere in a line.
  void hear_bytes(std::string_view bytes, Time now) noexcept;
  /// The stream was joined in the middle of a line, so what comes before the next line end is dropped.
  void join_midway() noexcept { partial_is_spoilt_ = true; }

  /// Whether a sample waits to be taken.
  [[nodiscard]] bool has_sample() const noexcept { return waiting_; }
  /// Hands over the newest sample, if one waits.
  Arrival take(std::span<double> measurement, std::span<double> applied) noexcept;

  /// The answer to the sample that was taken last. It lasts until the next.
  std::string_view answer(std::span<const double> input) noexcept;
  /// The last line of a run. It has room of its own, so another thread may call.
  std::string_view farewell(std::span<const double> safe_input) noexcept;

  void count_corrupt() noexcept { ++corrupt_; }
  void count_foreign() noexcept { ++foreign_; }
  void count_unsent() noexcept { ++unsent_; }
  [[nodiscard]] LinkCounts counts() const noexcept { return {corrupt_, repeated_, late_, foreign_, unsent_}; }
  std::optional<std::string> next_message() { return messages_.pop(); }
  /// What was wrong with the lines since the last accepted one, if there were any.
  [[nodiscard]] std::string complaint() const;

 private:
  enum class Fault : std::uint8_t { none, malformed, unchecked, out_of_order };

  bool reject(Fault fault, std::atomic<std::int64_t>& counter, std::string_view text) noexcept;
  [[nodiscard]] bool is_credible(std::uint32_t ahead, Time now) const noexcept;

  LinkOptions options_;
  bool timed_;
  std::atomic<bool> checked_{false};
  std::vector<double> parsed_, newest_;
  std::optional<std::uint32_t> count_;  // Of the newest accepted line,
  Time accepted_at_{};                  // and when that came.
  std::optional<std::uint32_t> taken_;
  bool waiting_ = false;
  bool has_applied_ = false;

  std::string partial_;  // These two never outgrow the room that they start with.
  std::string rejected_;
  bool partial_is_spoilt_ = false;
  Fault fault_ = Fault::none;
  std::vector<char> answer_, farewell_;
  Messages messages_;
  std::atomic<std::int64_t> corrupt_{0}, repeated_{0}, late_{0}, foreign_{0}, unsent_{0};
};

/// How long one `Link::receive` waits, so that the loop sees a request to stop and notices silence.
inline constexpr std::chrono::milliseconds receive_slice{10};

/// A link that carries a conversation.
class LineLink : public Link {
 public:
  [[nodiscard]] LinkCounts counts() const noexcept override { return conversation_.counts(); }
  std::optional<std::string> next_message() override { return conversation_.next_message(); }

 protected:
  LineLink(const LinkOptions& options, bool timed) : conversation_(options, timed) {}

  Conversation conversation_;
};

}  // namespace dualis::live
