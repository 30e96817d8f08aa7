#pragma once

#include <atomic>
#include <string>
#include <vector>

#include "dualis/live/run_result.hpp"

namespace dualis::live {

/// Keeps the alarms of a run. The loop's thread adds them, without allocating, and one other may read them meanwhile.
class AlarmLog {
 public:
  explicit AlarmLog(rt::Signals signals) : signals_(std::move(signals)), listed_(RunResult::max_alarms - 1) {}

  /// After each tick.
  void add(const rt::Controller& controller, std::int64_t step) noexcept;

  /// For people: what has happened since the last call. Glitches and overloads are told ever more rarely.
  std::vector<std::string> news();

  /// Once the loop has ended.
  void settle(RunResult& result) const;

 private:
  struct Entry {
    std::int64_t step = 0;
    rt::Alarm alarm{};
  };

  [[nodiscard]] RaisedAlarm in_words(const Entry& entry) const;

  rt::Signals signals_;
  std::vector<Entry> listed_;
  std::atomic<std::size_t> size_{0};
  std::atomic<std::int64_t> overloads_{0};
  Entry last_;
  std::size_t told_ = 0;
  std::int64_t told_overloads_ = 0;
};

}  // namespace dualis::live
