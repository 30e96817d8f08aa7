#include "logs/join/signal.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <utility>
#include <vector>

#include "support/numbers.hpp"
#include "support/order_statistic.hpp"

namespace dualis::logs {
namespace {

// A message may be overtaken by this many others before that counts as a restart.
constexpr double most_disorder = 10;
// Steps whose quartiles lie further apart than this share are too scattered for their median to be the period.
constexpr double tight_quartiles = 0.05;
// A signal that is sent on change stays valid for this many of its median steps.
constexpr double longest_hold = 20;
// A measurement that is sent on change lies on a grid if so many of its steps are whole periods, to within a share of
// one and a share of their length. After a longer silence than this, its sensor is taken to have been away.
constexpr double least_on_grid = 0.9;
constexpr double off_grid = 0.15;
constexpr double drifting_grid = 0.02;
constexpr double longest_filled_silence = 500;
// Times that differ by less than this share of a period are the same: stamps since 1970 are rounded to 0.2 µs.
constexpr double same_time = 1e-3;

}  // namespace

bool Signal::restarts_at(double time) const {
  if (messages_.empty() || time >= messages_.back().time) return false;
  const double latest = messages_.back().time;
  return time <= first_time_ || latest - time > most_disorder * (latest - first_time_) / static_cast<double>(count_);
}

void Signal::add(const Message& message) {
  if (count_++ == 0) first_time_ = message.time;
  if (fills_ && !messages_.empty()) {
    const Message last = messages_.back();
    const double steps = std::round((message.time - last.time) / period_);
    for (int k = 1; k < steps && steps <= longest_filled_silence; ++k) {
      messages_.push_back({last.time + k * (message.time - last.time) / steps, last.value, last.line});
    }
  }
  auto place = messages_.end();
  while (place != messages_.begin() && place[-1].time > message.time) --place;
  if (place != messages_.begin() && place[-1].time == message.time) {
    replaced_ += place[-1].value == message.value ? 0 : 1;
    place[-1] = message;
  } else {
    messages_.insert(place, message);
  }
}

void Signal::forget_before(double time) {
  constexpr std::size_t kept = 2 * neighbours + 1;
  while (messages_.size() > kept + 1 && messages_[kept].time < time) messages_.pop_front();
}

void Signal::keep_last(std::size_t count) {
  while (messages_.size() > count) messages_.pop_front();
}

// Scattered stamps still advance evenly over several messages, so then the period is taken from such spans.
void Signal::calibrate() {
  const auto steps_over = [&](std::size_t span) {
    std::vector<double> steps;
    for (std::size_t i = span; i < messages_.size(); ++i) {
      steps.push_back((messages_[i].time - messages_[i - span].time) / static_cast<double>(span));
    }
    return steps;
  };
  on_change_ = true;
  if (messages_.size() < 2) return;
  std::vector<double> steps = steps_over(1);
  period_ = order_statistic(steps, 0.5);
  spread_ = order_statistic(steps, 0.9) - period_;
  const bool repeats = std::ranges::adjacent_find(messages_, {}, &Message::value) != messages_.end();
  on_change_ =
      !repeats && (steps.size() <= neighbours || order_statistic(steps, 0.9) >= 1.9 * order_statistic(steps, 0.25));
  if (order_statistic(steps, 0.75) - order_statistic(steps, 0.25) > tight_quartiles * period_ &&
      steps.size() > 2 * neighbours) {
    steps = steps_over(neighbours + 1);
    period_ = order_statistic(steps, 0.5);
  }
}

// The period is the shortest step that is common, since a measurement that changes quickly is sent at each.
bool Signal::fill_in() {
  const bool repeats = std::ranges::adjacent_find(messages_, {}, &Message::value) != messages_.end();
  if (repeats || messages_.size() <= 2 * neighbours || !revisits_values()) return false;
  std::vector<double> steps;
  for (std::size_t i = 1; i < messages_.size(); ++i) steps.push_back(messages_[i].time - messages_[i - 1].time);
  const double shortest = order_statistic(steps, 0.05);
  double seconds = 0;
  double periods = 0;
  double whole = 0;
  for (const double step : steps) {
    const double count = std::round(step / shortest);
    if (count < 1 || std::abs(step / shortest - count) > off_grid + drifting_grid * count) continue;
    seconds += step;
    periods += count;
    ++whole;
  }
  if (whole < least_on_grid * static_cast<double>(steps.size()) || periods < 1.05 * whole) return false;
  const std::deque<Message> sent = std::exchange(messages_, {});
  count_ -= std::ssize(sent);
  period_ = seconds / periods;
  spread_ = 0;
  on_change_ = false;
  fills_ = true;
  for (const Message& message : sent) add(message);
  return true;
}

bool Signal::revisits_values() const {
  std::set<double> values;
  for (const Message& message : messages_) values.insert(message.value);
  return 2 * values.size() <= messages_.size();
}

std::size_t Signal::after(double time) const {
  return static_cast<std::size_t>(std::ranges::upper_bound(messages_, time, {}, &Message::time) - messages_.begin());
}

// Each neighbour gives a guess: its own time, less a period for each message between. Their median ignores a few late
// messages, and keeps the jump where one was lost. Regular stamps stay exactly as they are.
double Signal::even_time(std::size_t index) const {
  const std::size_t reach = std::min({neighbours, index, messages_.size() - 1 - index});
  std::array<double, 2 * neighbours + 1> guesses{};
  for (std::size_t k = 0; k <= 2 * reach; ++k) {
    guesses[k] = messages_[index - reach + k].time - (static_cast<double>(k) - static_cast<double>(reach)) * period_;
  }
  std::nth_element(guesses.data(), &guesses[reach], guesses.data() + 2 * reach + 1);
  return guesses[reach];
}

std::optional<double> Signal::reading(double time, double grid) const {
  if (messages_.empty()) return std::nullopt;
  const auto distance = [&](std::size_t index) { return std::abs(even_time(index) - time); };
  std::size_t nearest = std::min(after(time), messages_.size() - 1);
  // Of two that are equally near, the earlier one is what a controller would have had.
  const double slack = same_time * period_;
  while (nearest + 1 < messages_.size() && distance(nearest + 1) < distance(nearest) - slack) ++nearest;
  while (nearest > 0 && distance(nearest - 1) <= distance(nearest) + slack) --nearest;
  // The nearest message is half its period away at most, and a whole one if it stands in for one that was lost.
  if (distance(nearest) > std::max(0.75 * period_, 0.25 * grid)) return std::nullopt;
  return messages_[nearest].value;
}

double Signal::patience(double grid) const {
  constexpr double spreads = 6;  // Far enough out that scatter alone seldom breaks a run.
  if (period_ == 0) return infinity;
  return std::max(grid, on_change_ ? longest_hold * period_ : 1.5 * period_ + spreads * spread_);
}

// A value lasts until the next. If that is overdue, messages were lost, and the machine may have got them. So the value
// is then known for only one period of its own.
std::optional<Signal::Held> Signal::held(double start, double grid) const {
  const double end = start + grid;
  const double wait = patience(grid);
  std::vector<std::pair<double, double>> pieces;  // Each value, and how long it lasted.
  const auto sent = [&](std::size_t i) {
    return i >= messages_.size() ? infinity : on_change_ ? messages_[i].time : even_time(i);
  };
  std::size_t index = after(start);
  while (index > 0 && sent(index) > start) --index;
  for (double from = sent(index); from < end; ++index) {
    const double next = sent(index + 1);
    const double until = next - from > wait ? from + (on_change_ ? wait : period_) : next;
    const double length = std::min(until, end) - std::max(from, start);
    if (length > 0) pieces.emplace_back(messages_[index].value, length);
    from = std::max(from, next);
  }
  std::ranges::sort(pieces);
  double known = 0;
  double integral = 0;
  double lasted = 0;
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    const auto [value, length] = pieces[i];
    lasted = length + (i > 0 && pieces[i - 1].first == value ? lasted : 0);
    if (lasted > (0.5 + same_time) * grid) return Held{value, false};
    known += length;
    integral += value * length;
  }
  constexpr double nearly_all = 0.9;
  if (known < nearly_all * grid) return std::nullopt;
  return Held{integral / known, true};
}

}  // namespace dualis::logs
