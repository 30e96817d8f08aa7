// The slowest measurement leads: each of its messages makes a row. Every log is read just far enough ahead to tell the
// other signals' values at that time, and what lies behind is forgotten, so memory stays bounded (docs/logs.md).
#include "logs/join/join.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <set>
#include <utility>

#include "dualis/support/error.hpp"
#include "support/counted.hpp"
#include "support/numbers.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {
namespace {

// Enough messages to learn a signal's period from,
constexpr std::size_t calibration_messages = 1024;
// unless a faster one in the same log has this many by then.
constexpr std::size_t most_calibration_messages = max_join_messages / 4;
// A later measurement leads only if it is slower by more than jitter explains.
constexpr double clearly_slower = 1.1;
// Periods by which a log is read ahead, which covers the neighbours of a message even if every other one is lost.
constexpr double periods_ahead = 2 * (Signal::neighbours + 1);
// A scatter of the stamps, in periods, that is worth a word.
constexpr double notable_scatter = 0.01;
// Of a signal's values. Two messages that arrive together may share a stamp now and then, but not this often.
constexpr double most_replaced_share = 0.2;

class Join final : public Rows {
 public:
  Join(std::vector<Part> parts, const LogOptions& options)
      : names_(options.states), states_(options.states.size()), counted_(options.dt) {
    names_.insert(names_.end(), options.inputs.begin(), options.inputs.end());
    signals_.resize(names_.size());
    feed_of_.resize(names_.size());
    means_.resize(names_.size());
    for (Part& part : parts) {
      for (const std::size_t signal : part.signals) feed_of_[signal] = feeds_.size();
      feeds_.emplace_back(std::move(part), options.dt);
    }
  }

  std::optional<Row> next(std::span<double> values) override {
    while (true) {
      if (!leading_ && !start_stretch()) return std::nullopt;
      const std::optional<std::size_t> index = next_leading();
      if (!index) {
        leading_ = false;
        continue;
      }
      const Message message = signals_[leader_].messages()[*index];
      const double time = signals_[leader_].even_time(*index);
      done_until_ = message.time;
      values[leader_] = message.value;
      const Outcome outcome = fill(time, values);
      signals_[leader_].forget_before(message.time);
      if (outcome == Outcome::outside) {
        ++outside_;
        continue;
      }
      Row row{.line = message.line, .part = feed_of_[leader_], .stale = outcome == Outcome::stale};
      if (row.stale) return row;
      row.complete = true;
      row.new_run = !std::exchange(begun_, true);
      for (Feed& feed : feeds_) row.new_run = feed.run_began_by(message.time) || row.new_run;
      row.time = {.value = origin_ && origin_->unit_assumed ? origin_->value + time : time,
                  .unit_assumed = origin_ && origin_->unit_assumed};
      if (rows_++ == 0) rates_ = rates();
      scatter_ += std::pow((message.time - time) / grid(), 2);
      return row;
    }
  }

  [[nodiscard]] std::vector<std::string> account() const override {
    std::vector<std::string> lines{rates_};
    for (const Feed& feed : feeds_) std::ranges::move(feed.account(), std::back_inserter(lines));
    for (const std::size_t i : filled_) {
      lines.push_back(
          fmt::format("\"{}\" is written only when it changes, so each value stands until the next.", shown(i)));
    }
    for (std::size_t i = states_; i < names_.size(); ++i) {
      if (means_[i] == 0) continue;
      lines.push_back(fmt::format(
          "In {} periods no value of \"{}\" lasted for most of the time, so it took their mean.", means_[i], shown(i)));
    }
    if (const double scatter = std::sqrt(scatter_ / static_cast<double>(rows_)); scatter > notable_scatter) {
      lines.push_back(
          fmt::format("Evened out the measurement's stamps, taking their scatter of {:.0f}% of a period for delays on "
                      "the way to the log.",
                      100 * scatter));
    }
    if (outside_ > 0)
      lines.push_back(fmt::format("Left out {} of its messages, from times that not all signals cover.", outside_));
    if (replaced_ > 0) {
      lines.push_back(
          fmt::format("Left out {}, each for a later one with the same time.", counted(replaced_, "value")));
    }
    return lines;
  }

 private:
  enum class Outcome { complete, stale, outside };

  [[nodiscard]] double grid() const { return signals_[leader_].period(); }
  [[nodiscard]] std::string shown(std::size_t signal) const { return file::excerpt(names_[signal]); }

  // Reads a row, and forgets what the log's signals held before a time.
  bool pull(Feed& feed, double keep_from) {
    for (const std::size_t signal : feed.signals()) {
      if (signal != leader_) signals_[signal].forget_before(keep_from);
    }
    return feed.pull(signals_, origin_);
  }

  void read_first_messages(Feed& feed) {
    while (true) {
      std::size_t fewest = most_calibration_messages;
      std::size_t most = 0;
      for (const std::size_t signal : feed.signals()) {
        fewest = std::min(fewest, signals_[signal].messages().size());
        most = std::max(most, signals_[signal].messages().size());
      }
      if (fewest == 0 && most > calibration_messages) {
        // What comes before a signal's first message makes no row.
        for (const std::size_t signal : feed.signals()) signals_[signal].keep_last(calibration_messages);
      }
      if (fewest >= calibration_messages || most >= most_calibration_messages || !feed.pull(signals_, origin_)) return;
    }
  }

  // The logs' first stretches belong together, then their second ones, and so on.
  bool start_stretch() {
    while (!started_ || skip_to_next_stretch()) {
      started_ = true;
      for (Feed& feed : feeds_) read_first_messages(feed);
      leader_ = 0;
      leading_ = true;
      for (std::size_t i = 0; i < signals_.size(); ++i) {
        signals_[i].calibrate();
        if (i < states_ && signals_[i].fill_in()) filled_.insert(i);
        if (i < states_ && signals_[i].period() > clearly_slower * grid()) leader_ = i;
        if (signals_[i].messages().size() >= (i < states_ ? 2U : 1U)) continue;
        leading_ = false;
        if (!silent_) silent_ = i;
      }
      done_until_ = -infinity;
      begun_ = false;
      require_usable_stamps();
      if (leading_) return true;
      outside_ += std::ssize(signals_[leader_].messages());
    }
    check_outcome();
    return false;
  }

  // Values that share a stamp leave only the last. That is harmless in a signal that is still far faster than the rows.
  void require_usable_stamps() const {
    for (std::size_t i = 0; i < signals_.size(); ++i) {
      const Signal& signal = signals_[i];
      const bool far_faster = signal.period() > 0 && 2 * signal.period() <= grid();
      if (far_faster ||
          most_replaced_share * static_cast<double>(signal.count()) >= static_cast<double>(signal.replaced()))
        continue;
      throw InputError(fmt::format(
          R"({}: {} of the first {} values of "{}" have the same time as the next, so its stamps are too coarse for its )"
          "rate. If each stamp is split over two columns, such as sec and nanosec, give both: --time sec,nanosec. If "
          "the files "
          "have the same rows, evenly spaced, give --dt instead of --time",
          feeds_[feed_of_[i]].name(), signal.replaced(), signal.count(), shown(i)));
    }
    if (!leading_ || !signals_[leader_].on_change() || !signals_[leader_].revisits_values()) return;
    throw InputError(fmt::format(
        R"({}: "{}" is written only when it changes, and at times that show no period at which it is measured. )"
        "Resample it at that period, and hold each value until the next",
        feeds_[feed_of_[leader_]].name(), shown(leader_)));
  }

  bool skip_to_next_stretch() {
    bool more = false;
    for (Feed& feed : feeds_) {
      while (feed.pull(signals_, origin_)) {
        for (const std::size_t signal : feed.signals()) signals_[signal].keep_last(1);
      }
      if (spans_.size() < feeds_.size()) {
        const double zero = origin_ ? origin_->value : 0;
        spans_.push_back(fmt::format("{} goes from {:.12g} to {:.12g} s", feed.name(),
                                     zero + feed.first().value_or(NAN), zero + feed.now()));
      }
      more = feed.next_stretch() || more;
    }
    for (const Signal& signal : signals_) replaced_ += signal.replaced();
    std::ranges::fill(signals_, Signal());
    return more;
  }

  void check_outcome() const {
    for (const Feed& feed : feeds_) {
      if (!counted_ || feed.rows() == feeds_.front().rows()) continue;
      throw InputError(
          fmt::format("{} has {} rows and {} has {}, so they cannot be joined row by row. Give --time instead of --dt",
                      feeds_.front().name(), feeds_.front().rows(), feed.name(), feed.rows()));
    }
    if (rows_ > 0) return;
    if (silent_) {
      throw InputError(fmt::format("{}: too few rows: \"{}\" has no values at times that advance",
                                   feeds_[feed_of_[*silent_]].name(), shown(*silent_)));
    }
    throw InputError(fmt::format(
        "the signals have no time in common, so they cannot be joined: {}. Their times must come from one clock",
        fmt::join(spans_, ", and ")));
  }

  // The index of the leader's next message, with its neighbours at hand.
  std::optional<std::size_t> next_leading() {
    const Signal& leader = signals_[leader_];
    Feed& feed = feeds_[feed_of_[leader_]];
    while (true) {
      const std::size_t index = leader.after(done_until_);
      const std::size_t size = leader.messages().size();
      const double time = index < size ? leader.messages()[index].time : feed.now();
      if (index + Signal::neighbours < size || feed.now() > time + periods_ahead * grid()) return index;
      if (!pull(feed, time - periods_ahead * grid())) return index < size ? std::optional(index) : std::nullopt;
    }
  }

  Outcome fill(double time, std::span<double> values) {
    Outcome outcome = Outcome::complete;
    for (std::size_t i = 0; i < signals_.size(); ++i) {
      if (i == leader_) continue;
      Signal& signal = signals_[i];
      Feed& feed = feeds_[feed_of_[i]];
      double ahead = periods_ahead * signal.period();
      if (i >= states_) ahead = grid() + (signal.on_change() ? 0 : ahead + signal.patience(grid()));
      while (feed.now() <= time + ahead && pull(feed, time - grid())) {
      }
      signal.forget_before(time - grid());
      const std::optional<double> value = i < states_ ? signal.reading(time, grid()) : input(i, time);
      values[i] = value.value_or(NAN);
      if (value) continue;
      const bool ended = feed.over() && signal.messages().back().time < time + grid();
      outcome = !begun_ || ended || outcome == Outcome::outside ? Outcome::outside : Outcome::stale;
    }
    return outcome;
  }

  std::optional<double> input(std::size_t signal, double time) {
    const std::optional<Signal::Held> held = signals_[signal].held(time, grid());
    if (!held) return std::nullopt;
    means_[signal] += held->mean ? 1 : 0;
    return held->value;
  }

  [[nodiscard]] std::string rates() const {
    std::vector<std::string> files, others;
    files.reserve(feeds_.size());
    for (const Feed& feed : feeds_) files.push_back(feed.name());
    if (counted_) return fmt::format("Joined {} row by row.", in_words(files));
    for (std::size_t i = 0; i < signals_.size(); ++i) {
      if (i == leader_) continue;
      others.push_back(
          fmt::format("\"{}\" comes {}, and gives {}", shown(i),
                      i >= states_ && signals_[i].on_change() ? "when it changes"
                                                              : fmt::format("every {:.3g} s", signals_[i].period()),
                      i < states_ ? "its nearest value" : "the value that it holds for most of each period"));
    }
    return fmt::format("Joined the messages of {} on the times of \"{}\", which comes every {:.3g} s: {}.",
                       in_words(files), shown(leader_), grid(), fmt::join(others, "; "));
  }

  std::vector<std::string> names_;  // Of the states and then the inputs, as are the next three.
  std::vector<Signal> signals_;
  std::vector<std::size_t> feed_of_;
  std::vector<std::int64_t> means_;
  std::size_t states_;
  bool counted_;  // The rows have no times.
  std::vector<Feed> feeds_;
  std::optional<Timestamp> origin_;

  bool started_ = false;
  bool leading_ = false;  // A stretch is under way. The next three are of that.
  std::size_t leader_ = 0;
  double done_until_ = 0;  // The stamp of the leader's last message that was used.
  bool begun_ = false;     // It has given a row.

  // For the account.
  std::string rates_;
  std::vector<std::string> spans_;
  std::set<std::size_t> filled_;
  std::optional<std::size_t> silent_;
  std::int64_t rows_ = 0;
  std::int64_t outside_ = 0;
  std::int64_t replaced_ = 0;
  double scatter_ = 0;
};

}  // namespace

std::unique_ptr<Rows> join(std::vector<Part> parts, const LogOptions& options) {
  return std::make_unique<Join>(std::move(parts), options);
}

}  // namespace dualis::logs
