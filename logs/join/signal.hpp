#pragma once

#include <cstdint>
#include <deque>
#include <optional>

namespace dualis::logs {

/// One value of a signal, with its own time.
struct Message {
  double time = 0;
  double value = 0;
  std::int64_t line = 0;
};

/// The recent messages of one signal, and what they say of any moment among them.
class Signal {
 public:
  /// Messages on each side of one whose time is evened out.
  static constexpr std::size_t neighbours = 7;

  /// Whether a message at this time shows that the clock has started again.
  [[nodiscard]] bool restarts_at(double time) const;
  /// Takes a message, which may be slightly out of order. It replaces one with the same time.
  void add(const Message& message);
  /// Forgets the messages that nothing from this time on depends on.
  void forget_before(double time);
  /// Forgets all but the last so many.
  void keep_last(std::size_t count);

  /// Learns the period from the messages so far.
  void calibrate();
  /// For a coarse measurement that is sent when it changes: if its steps are multiples of one period, it gets a message
  /// in each of those, from now on too. Returns whether it does.
  bool fill_in();

  /// In seconds, or 0 if there was no more than one message.
  [[nodiscard]] double period() const { return period_; }
  /// Whether it is sent only when it changes.
  [[nodiscard]] bool on_change() const { return on_change_; }
  /// Whether that is the doing of a sensor with coarse steps, where a signal that merely loses messages has few
  /// repeats.
  [[nodiscard]] bool revisits_values() const;
  /// The values that were lost to another with the same time,
  [[nodiscard]] std::int64_t replaced() const { return replaced_; }
  /// and all its messages, including those that are forgotten.
  [[nodiscard]] std::int64_t count() const { return count_; }

  [[nodiscard]] const std::deque<Message>& messages() const { return messages_; }
  /// The index of the first message after a time.
  [[nodiscard]] std::size_t after(double time) const;

  /// When a message was sampled, if the scatter of the stamps is taken for delays on its way to the log.
  [[nodiscard]] double even_time(std::size_t index) const;

  /// As a measurement: the value sampled nearest to a time, unless that is stale for a grid of this period.
  [[nodiscard]] std::optional<double> reading(double time, double grid) const;

  /// As an input, during one period of a grid.
  struct Held {
    double value;
    bool mean;  ///< No value lasted for most of the period, so this is their mean.
  };
  /// Nothing if too much of the period is stale.
  [[nodiscard]] std::optional<Held> held(double start, double grid) const;
  /// The longest wait for an input's next message that is not taken for a loss.
  [[nodiscard]] double patience(double grid) const;

 private:
  std::deque<Message> messages_;
  std::int64_t count_ = 0;
  std::int64_t replaced_ = 0;
  double first_time_ = 0;
  double period_ = 0;
  double spread_ = 0;  // From the median step to the ninth decile.
  bool on_change_ = false;
  bool fills_ = false;
};

}  // namespace dualis::logs
