#include "dualis/live/session.hpp"

#include <algorithm>
#include <utility>

#include "dualis/support/error.hpp"

namespace dualis::live {
namespace {

// A quarter of the recorder's queue, so that it never fills.
constexpr std::int64_t ticks_between_drains = 4096;

const rt::ControlLaw& proved_law(const ControllerFile& file) {
  require_proved(file);
  return file.controller;
}

}  // namespace

Session::Session(const ControllerFile& file, const rt::Dither& dither) : stepper_(proved_law(file), dither) {}

Session::Session(const OwnLaw& first, const rt::Dither& dither) : stepper_(first.law, dither) {}

void Session::start_learning(const LearnerOptions& options) {
  if (learner_) throw InputError("the session has a learner already");
  learns_between_ticks_ = !options.background;
}

void Session::learn(Estimator data, Weights weights, DesignOptions design, LearnerOptions options) {
  start_learning(options);
  learner_.emplace(stepper_, std::move(data), std::move(weights), std::move(design), std::move(options));
}

void Session::learn(const ControllerFile& file, LearnerOptions options) {
  start_learning(options);
  learner_.emplace(stepper_, file, std::move(options));
}

void Session::record(const std::filesystem::path& path, std::optional<double> tick_period,
                     std::function<void(const std::string&)> on_failure) {
  if (recorder_) throw InputError("the session records a log already");
  const rt::ControlLaw& law = stepper_.controller().law();
  if (!tick_period && law.dt) tick_period = *law.dt / static_cast<double>(stepper_.decimation());
  rt::SampleQueue& queue = stepper_.add_queue();
  recorder_.emplace(queue, rt::Signals{law.states, law.inputs, tick_period, {}, law.disturbances}, path,
                    std::move(on_failure));
  recorded_ = &queue;
}

void Session::catch_up() {
  if (learner_ && learns_between_ticks_) learner_->update();
  if (++catch_ups_ % ticks_between_drains == 0) drain_log();
}

void Session::drain_log() {
  if (recorder_) recorder_->drain();
}

std::int64_t Session::finish() {
  if (learner_) learner_->stop();
  if (recorder_) recorder_->finish();
  return std::max(learner_ ? learner_->lost() : 0, recorded_ != nullptr ? recorded_->lost() : 0);
}

}  // namespace dualis::live
