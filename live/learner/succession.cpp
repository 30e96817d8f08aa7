#include "live/learner/succession.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "dualis/rt/open_loop.hpp"
#include "dualis/support/error.hpp"

namespace dualis {
namespace {

// The same data would give the same bad controller, so the wait doubles with each failure in a row, this many times.
constexpr int most_doublings = 10;

}  // namespace

Succession::Succession(rt::Stepper& stepper, Deployment first, const Weights& weights, const LearnerOptions& options)
    : mailbox_(stepper.mailbox()),
      weights_(weights),
      options_(options),
      decimation_(stepper.decimation()),
      running_(std::move(first)),
      rough_(options.rough),
      fallback_(options.schedule.fallback),
      number_(mailbox_.received()),
      on_probation_(options.schedule.supervise && running_.model) {
  if (!rough_ && !running_.law.evidence().suffices()) rough_ = running_.law;
  if (fallback_ == Fallback::withdraw) fallback_ = rough_ ? Fallback::rough : Fallback::stop;
  if (fallback_ != Fallback::rough) return;
  if (!rough_) throw InputError("the fallback is the rough controller, but the learner was given none");
  mailbox_.require_fit(rough_->states, rough_->inputs, rough_->dt);
  validate(*rough_);
}

void Succession::publish(Deployment next) {
  if (!next.model) {
    number_ = mailbox_.publish_own(next.law, next.dither, next.hold);
  } else if (options_.simulated) {
    number_ = mailbox_.publish_to_simulation(next.law, next.dither, next.hold);
  } else {
    number_ = mailbox_.publish(next.law, next.dither, next.hold);
  }
  if (next.dither.empty()) next.dither = running_.dither;
  if (!next.hold) next.hold = running_.hold;
  running_ = std::move(next);
  probation_.reset();
  doubted_ = told_ = failed_ = on_probation_ = false;
}

std::int64_t Succession::promote(Deployment next) {
  // One that was kept through a change is still better to go back to than a new one that fails.
  std::optional<Deployment> good = options_.schedule.supervise && !failed() ? running_ : predecessor_;
  if (!failed()) predecessor_doubted_ = doubted_;
  const double cost = probation_ && !doubted_ && std::isfinite(probation_->cost()) ? probation_->cost() : 0;
  publish(std::move(next));
  predecessor_ = std::move(good);
  accustomed_ = cost;
  on_probation_ = options_.schedule.supervise;
  return number_;
}

void Succession::confirm(std::shared_ptr<const Model> model, const Certificate& certificate) {
  if (failed()) return;
  running_.model = std::move(model);
  running_.certificate = certificate;
  attach(certificate, running_.law);
  doubted_ = told_ = false;
  probation_.reset();
}

void Succession::forget() {
  doubted_ = running_.model != nullptr;
  predecessor_.reset();
  probation_.reset();
  on_probation_ = false;
  next_swap_ = 0;
  failures_ = 0;
  failed_ = false;
}

void Succession::add(std::span<const double> measurement, std::span<const double> input, const Vector& error,
                     const Vector& load) {
  if (probation_) probation_->add(measurement, input, error, number_ > 0 ? &load : nullptr);
}

std::optional<LearnerEvent> Succession::supervise(std::int64_t step) {
  if (!options_.schedule.supervise || !running_.model || doubted_ || mailbox_.received() < number_) return std::nullopt;
  if (!probation_) probation_.emplace(*running_.model, weights_, running_.law, accustomed_);
  const auto failure = probation_->failure();
  if (!on_probation_ || (!failure && !probation_->over())) return std::nullopt;
  on_probation_ = false;
  failures_ = failure ? failures_ + 1 : 0;
  failed_ = failure.has_value();
  if (!failure && predecessor_ && (predecessor_doubted_ || !predecessor_->model)) predecessor_.reset();
  if (!failure) return std::nullopt;
  next_swap_ = step + (decimation_ * probation_->settling_steps() << std::min(failures_ - 1, most_doublings));
  return replace(fmt::format("the new controller's loop cost {:.3g} times what its model predicted", *failure), step,
                 true);
}

Deployment Succession::fallback() const {
  if (fallback_ == Fallback::rough) return {rough_.value()};
  const rt::ControlLaw& law = running_.law;
  return {.law = rt::open_loop_law({law.states, law.inputs, law.dt, {}, law.input_min, law.input_max, law.safe_input}),
          .dither = std::vector(law.inputs.size(), 0.0)};
}

std::optional<LearnerEvent> Succession::replace(const std::string& reason, std::int64_t step, bool may_return) {
  if (!running_.model) return std::nullopt;
  doubted_ = true;
  if (!options_.schedule.supervise) return std::nullopt;
  LearnerEvent event{LearnerEvent::Kind::fallback, step};
  if (may_return && predecessor_ && (!predecessor_doubted_ || fallback_ == Fallback::keep)) {
    event.kind = LearnerEvent::Kind::rollback;
    event.message = reason + (predecessor_doubted_ ? ", so the one before returns, which has lost its certificate"
                                                   : ", so the last good one returns");
    publish(std::exchange(predecessor_, std::nullopt).value());
    doubted_ = told_ = std::exchange(predecessor_doubted_, false);
  } else if (fallback_ == Fallback::keep) {
    if (std::exchange(told_, true)) return std::nullopt;
    event.message = reason + R"(. It runs on with no certificate, since the fallback is "keep")";
    return event;
  } else {
    stopped_ = fallback_ == Fallback::stop;
    if (stopped_) event.kind = LearnerEvent::Kind::stop;
    event.message = reason + (stopped_ ? ", so the safe input takes over" : ", so the rough controller takes over");
    publish(fallback());
    predecessor_.reset();
  }
  event.controller = running_.law;
  event.number = number_;
  if (running_.model) event.certificate = running_.certificate;
  return event;
}

const Deployment* Succession::proven() const {
  const Deployment* last = &running_;
  if (on_probation_ && predecessor_ && predecessor_->model && !predecessor_doubted_) last = &*predecessor_;
  return !doubted_ && last->model && last->law.evidence().suffices() ? last : nullptr;
}

}  // namespace dualis
