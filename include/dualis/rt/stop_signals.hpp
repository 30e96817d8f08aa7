#pragma once

namespace dualis::rt {

/// While one of these exists, SIGINT and SIGTERM are noted instead of ending the process, so that a loop can write the
/// safe input and finish its log. So is SIGHUP, unless it is ignored or handled already.
/// They may nest, in any threads; the last to go puts the earlier handlers back.
class StopSignals {
 public:
  /// Takes a lock, so make it at set-up.
  StopSignals();
  StopSignals(const StopSignals&) = delete;
  StopSignals& operator=(const StopSignals&) = delete;
  ~StopSignals();

  /// The number of the signal that came since the outermost one was made, or 0. Wait-free, from any thread.
  [[nodiscard]] int received() const noexcept;
};

}  // namespace dualis::rt
