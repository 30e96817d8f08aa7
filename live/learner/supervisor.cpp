#include "live/learner/supervisor.hpp"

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

Supervisor::Supervisor(rt::Stepper& stepper, Deployment first, const Weights& weights, const LearnerOptions& options)
    : mailbox_(stepper.mailbox()),
      weights_(weights),
      options_(options),
      decimation_(stepper.decimation()),
      running_(std::move(first)),
      rough_(options.rough),
      fallback_(options.schedule.fallback),
      number_(mailbox_.received()),
      supervision_(running_.model ? Standing::probation : Standing::own) {
  if (!options.schedule.supervise) supervision_.rule(Ruling::pass);
  if (!rough_ && !running_.law.evidence().suffices()) rough_ = running_.law;
  if (fallback_ == Fallback::withdraw) fallback_ = rough_ ? Fallback::rough : Fallback::stop;
  // Either lets a machine that has changed be learnt again, which a latched stop would not.
  if (fallback_ == Fallback::keep || (fallback_ == Fallback::rough && options.schedule.supervise)) {
    stepper.controller().leave_swings_to_supervisor();
  }
  if (fallback_ != Fallback::rough) return;
  if (!rough_) throw InputError("the fallback is the rough controller, but the learner was given none");
  mailbox_.require_fit(rough_->states, rough_->inputs, rough_->dt);
  validate(*rough_);
}

void Supervisor::publish(Deployment next) {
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
}

std::int64_t Supervisor::promote(Deployment next) {
  // One that was kept through a change is still better to go back to than a new one that fails.
  const bool failed = is(Standing::failed);
  const bool doubted = running_.model && !supervision_.certified();
  std::optional<Deployment> good = options_.schedule.supervise && !failed ? running_ : predecessor_;
  if (!failed) predecessor_doubted_ = doubted;
  const double cost = probation_ && !doubted && std::isfinite(probation_->cost()) ? probation_->cost() : 0;
  publish(std::move(next));
  predecessor_ = std::move(good);
  accustomed_ = cost;
  supervision_.rule(Ruling::promote);
  if (!options_.schedule.supervise) supervision_.rule(Ruling::pass);
  return number_;
}

void Supervisor::confirm(std::shared_ptr<const Model> model, const Certificate& certificate) {
  supervision_.rule(Ruling::confirm);
  if (!supervision_.certified()) return;
  running_.model = std::move(model);
  running_.certificate = certificate;
  attach(certificate, running_.law);
  probation_.reset();
}

void Supervisor::forget() {
  supervision_.rule(Ruling::change);
  predecessor_.reset();
  probation_.reset();
  next_swap_ = 0;
  failures_ = 0;
}

void Supervisor::add(std::span<const double> measurement, std::span<const double> input, const Vector& error,
                     const Vector& load) {
  if (probation_) probation_->add(measurement, input, error, number_ > 0 ? &load : nullptr);
}

std::optional<LearnerEvent> Supervisor::supervise(std::int64_t step) {
  if (!options_.schedule.supervise || !supervision_.certified() || mailbox_.received() < number_) return std::nullopt;
  if (!probation_) probation_.emplace(*running_.model, weights_, running_.law, accustomed_);
  const auto failure = probation_->failure();
  if (!is(Standing::probation) || (!failure && !probation_->over())) return std::nullopt;
  supervision_.rule(failure ? Ruling::fail : Ruling::pass);
  failures_ = failure ? failures_ + 1 : 0;
  if (!failure && predecessor_ && (predecessor_doubted_ || !predecessor_->model)) predecessor_.reset();
  if (!failure) return std::nullopt;
  next_swap_ = step + (decimation_ * probation_->settling_steps() << std::min(failures_ - 1, most_doublings));
  return withdraw(fmt::format("the new controller's loop cost {:.3g} times what its model predicted", *failure), step,
                  true, true);
}

Deployment Supervisor::fallback() const {
  const rt::ControlLaw& law = running_.law;
  if (fallback_ == Fallback::rough) {
    // A sensor that has fallen off looks like a change of the machine, so the guard must outlast the controller.
    Deployment rough{rough_.value()};
    rough.law.guard = law.guard;
    return rough;
  }
  return {.law = rt::open_loop_law({law.states, law.inputs, law.dt, {}, law.input_min, law.input_max, law.safe_input}),
          .dither = std::vector(law.inputs.size(), 0.0)};
}

std::optional<LearnerEvent> Supervisor::replace(const std::string& reason, std::int64_t step, bool may_return) {
  supervision_.rule(Ruling::doubt);
  if (!running_.model || !options_.schedule.supervise) return std::nullopt;
  return withdraw(reason, step, may_return, is(Standing::doubted));
}

std::optional<LearnerEvent> Supervisor::withdraw(const std::string& reason, std::int64_t step, bool may_return,
                                                 bool is_news) {
  LearnerEvent event{LearnerEvent::Kind::fallback, step};
  if (may_return && predecessor_ && (!predecessor_doubted_ || fallback_ == Fallback::keep)) {
    event.kind = LearnerEvent::Kind::rollback;
    event.message = reason + (predecessor_doubted_ ? ", so the one before returns, which has lost its certificate"
                                                   : ", so the last good one returns");
    publish(std::exchange(predecessor_, std::nullopt).value());
    supervision_.rule(running_.model ? Ruling::restore : Ruling::fall_back);
    if (std::exchange(predecessor_doubted_, false)) supervision_.rule(Ruling::tolerate);
  } else if (fallback_ == Fallback::keep) {
    supervision_.rule(Ruling::tolerate);
    event.message = reason + R"(. It runs on with no certificate, since the fallback is "keep")";
    return is_news ? std::optional(event) : std::nullopt;
  } else {
    const bool stops = fallback_ == Fallback::stop;
    if (stops) event.kind = LearnerEvent::Kind::stop;
    event.message = reason + (stops ? ", so the safe input takes over" : ", so the rough controller takes over");
    publish(fallback());
    supervision_.rule(stops ? Ruling::stop : Ruling::fall_back);
    predecessor_.reset();
  }
  event.controller = running_.law;
  event.number = number_;
  if (running_.model) event.certificate = running_.certificate;
  return event;
}

const Deployment* Supervisor::proven() const {
  const Deployment* last = &running_;
  if (is(Standing::probation) && predecessor_ && predecessor_->model && !predecessor_doubted_) last = &*predecessor_;
  return supervision_.certified() && last->law.evidence().suffices() ? last : nullptr;
}

}  // namespace dualis
