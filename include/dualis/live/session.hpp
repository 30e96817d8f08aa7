#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "dualis/offline/learner.hpp"
#include "dualis/rt/recorder.hpp"

namespace dualis::live {

/// A first law that the caller answers for, such as the rough controller under which a first log is recorded.
struct OwnLaw {
  rt::ControlLaw law;
};

/// A stepper, a learner and a recorder, wired together for any machine. It has no clock and no plant: give its stepper
/// to an `rt::Loop`, or tick that yourself. Set it up before the first tick, and finish it after the last.
///
///     live::Session session(file);
///     session.learn(file, {.schedule = {.replan_every = 1000}});
///     session.record("log.csv");
///     rt::Loop(session.stepper(), io).run();
///     session.finish();
class Session {
 public:
  /// Starts with a file's controller. Proves its certificate again, and throws `InputError` if that fails.
  explicit Session(const ControllerFile& file, const rt::Dither& dither = {});
  /// Starts with a law that nothing certifies.
  explicit Session(const OwnLaw& first, const rt::Dither& dither = {});

  rt::Stepper& stepper() { return stepper_; }

  /// Improves the controller from the loop's samples, as the `Learner` made of these arguments does. Once only.
  void learn(Estimator data, Weights weights, DesignOptions design, LearnerOptions options);
  void learn(const ControllerFile& file, LearnerOptions options);

  /// Writes every tick to a log. `tick_period` is by default the law's period over the decimation. Once only.
  /// `on_failure` is the `rt::Recorder`'s.
  void record(const std::filesystem::path& path, std::optional<double> tick_period = {},
              std::function<void(const std::string& message)> on_failure = {});

  /// For a loop with no clock, between its ticks: lets a learner that has no thread catch up, and keeps the loop from
  /// outrunning the recorder. It may allocate and wait, so a real-time thread must not call it.
  void catch_up();
  /// The step by which that is next needed, as `Learner::next_update`. Empty with no learner.
  [[nodiscard]] std::optional<std::int64_t> next_update() const {
    return learner_ ? std::optional(learner_->next_update()) : std::nullopt;
  }
  /// Writes all the samples that wait for the log. Any thread but a real-time one may call.
  void drain_log();
  /// As the `rt::Recorder`'s `draft` and `abandon`.
  [[nodiscard]] std::filesystem::path log_draft() const { return recorder_ ? recorder_->draft() : ""; }
  void abandon_log() {
    if (recorder_) recorder_->abandon();
  }

  /// Stops the learner, completes the log, and returns the samples that either lost to a full queue.
  /// Throws `std::runtime_error` if the log could not be written.
  std::int64_t finish();

 private:
  void start_learning(const LearnerOptions& options);

  rt::Stepper stepper_;
  std::optional<Learner> learner_;
  bool learns_between_ticks_ = false;
  rt::SampleQueue* recorded_ = nullptr;
  std::optional<rt::Recorder> recorder_;
  std::int64_t catch_ups_ = 0;
};

}  // namespace dualis::live
