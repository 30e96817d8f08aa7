#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <mutex>

#include "dualis/live/drive.hpp"
#include "dualis/live/session.hpp"
#include "live/account/alarms.hpp"
#include "live/account/tracer.hpp"
#include "live/drive/link_plant.hpp"

namespace dualis::live {

/// One run of a rig, in three threads. The caller's runs the loop. A second follows a procedure, which may take its
/// time to fit and design. A third keeps the console informed. An exception in any of them ends the run.
class Operation {
 public:
  /// Called in the loop's thread after each tick, with the input that was sent.
  using OnTick = std::function<void(const rt::Tick&, std::span<const double> sent)>;

  /// Starts the log. `open` is called last, once nothing else can be refused. All must outlive it.
  Operation(const Rig& rig, Session& session, const Console& console, const std::optional<std::filesystem::path>& log,
            const std::function<Link&()>& open, OnTick on_tick);

  /// Runs until the steps are done or the procedure returns, and completes the log. `on_look` is called in the
  /// console's thread, beside its callables.
  DriveResult run(std::optional<std::int64_t> steps, const std::function<void()>& procedure,
                  const std::function<void(const Snapshot&)>& on_look = {});

  /// For the procedure: waits until the loop has run this many steps, and calls `meanwhile` often enough to keep up
  /// with its samples. A simulator then waits for the next call. Returns false if the run has ended.
  bool await(std::int64_t steps, const std::function<void()>& meanwhile);
  /// The steps whose samples and `OnTick` are done.
  [[nodiscard]] std::int64_t steps() const noexcept { return steps_; }
  /// For `OnTick`: ends the run before its next tick, by default as if the procedure had returned.
  void finish(rt::Ending ending = rt::Ending::finished) noexcept {
    if (loop_) loop_->stop(ending);
  }
  /// Set once the run has ended. It suits `DesignOptions::cancel`.
  [[nodiscard]] const std::atomic<bool>& ended() const noexcept { return ended_; }

  /// A log that cannot be written ends the run, unless the procedure says that it needs no more of it for now.
  void needs_log(bool needed) noexcept { needs_log_ = needed; }
  [[nodiscard]] bool log_failed() const noexcept { return *log_failed_; }
  /// After the run: what kept the log from being completed, if anything did.
  [[nodiscard]] std::exception_ptr log_error() const noexcept { return log_error_; }

  /// From any thread but the loop's: calls something of the user's, while no other such call is made.
  void call(const std::function<void()>& callable);
  void notice(const std::string& text);

 private:
  void observe(const rt::Tick& tick) noexcept;
  void watch(const std::function<void(const Snapshot&)>& on_look);
  void pass_messages();
  [[nodiscard]] Snapshot status() const;
  void guarded(const std::function<void()>& work) noexcept;

  const Rig& rig_;
  Session& session_;
  const Console& console_;
  OnTick on_tick_;
  std::shared_ptr<std::atomic<bool>> log_failed_;  // The session's recorder may outlive this.
  Tracer tracer_;
  AlarmLog alarms_;
  std::vector<std::atomic<double>> latest_;  // The measurement, the input and the setpoint.
  Link& link_;
  LinkPlant plant_;
  std::optional<rt::Loop> loop_;
  std::atomic<std::int64_t> steps_{0};
  std::atomic<bool> ended_{false};
  std::atomic<bool> needs_log_{true};
  std::exception_ptr log_error_;
  std::recursive_mutex calling_;  // Guards the user's callables, and `error_`.
  std::exception_ptr error_;
};

}  // namespace dualis::live
