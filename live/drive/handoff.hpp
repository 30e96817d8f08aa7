#pragma once

#include <atomic>
#include <utility>

namespace dualis::live {

/// Carries one value at a time from one thread to the loop's, which neither waits nor frees anything.
template <class Value>
class Handoff {
 public:
  /// Returns false, and leaves it, if the loop has not yet taken the one before.
  bool offer(Value value) {
    if (full_) return false;
    value_ = std::move(value);
    full_ = true;
    return true;
  }

  /// From the loop's thread: shows `use` the value and returns true, if one waits.
  template <class Use>
  bool take(Use use) noexcept {
    if (!full_) return false;
    use(std::as_const(value_));
    full_ = false;
    return true;
  }

 private:
  Value value_{};
  std::atomic<bool> full_{false};
};

}  // namespace dualis::live
