#include "live/account/alarms.hpp"

#include <bit>

namespace dualis::live {

void AlarmLog::add(const rt::Controller& controller, std::int64_t step) noexcept {
  overloads_.store(controller.overloads(), std::memory_order_relaxed);
  const rt::Alarm alarm = controller.alarm();
  if (alarm.count == last_.alarm.count) return;
  last_ = {step, alarm};
  // A bad cable must leave room for what matters more.
  const std::size_t room = alarm.kind == rt::Alarm::Kind::glitch ? listed_.size() / 2 : listed_.size();
  if (size_ >= room) return;
  listed_[size_] = last_;
  ++size_;
}

RaisedAlarm AlarmLog::in_words(const Entry& entry) const {
  const rt::Alarm& alarm = entry.alarm;
  return {entry.step, alarm.kind, (alarm.is_swing() ? signals_.inputs : signals_.states).at(alarm.signal),
          describe(alarm, signals_.states, signals_.inputs)};
}

std::vector<std::string> AlarmLog::news() {
  std::vector<std::string> lines;
  while (told_ < size_) {
    const Entry& entry = listed_[told_++];
    const bool is_news = entry.alarm.kind != rt::Alarm::Kind::glitch || std::has_single_bit(told_);
    if (is_news && !entry.alarm.latches()) lines.push_back(in_words(entry).text());
  }
  if (const std::int64_t overloads = overloads_; overloads > 2 * told_overloads_) {
    told_overloads_ = overloads;
    lines.emplace_back("an input at its limit does not bring the machine back, as under an overload. Control goes on");
  }
  return lines;
}

void AlarmLog::settle(RunResult& result) const {
  std::int64_t newest = 0;
  for (const Entry& entry : std::span(listed_).first(size_)) {
    result.alarms.push_back(in_words(entry));
    newest = entry.alarm.count;
  }
  if (last_.alarm.count > newest) result.alarms.push_back(in_words(last_));
  result.alarm_count = last_.alarm.count;
  result.overloads = overloads_;
}

}  // namespace dualis::live
