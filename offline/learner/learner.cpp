#include "dualis/offline/learner.hpp"

#include <fmt/core.h>

#include <chrono>
#include <utility>

#include "dualis/offline/guide.hpp"
#include "dualis/rt/error.hpp"
#include "dualis/rt/scheduling.hpp"
#include "offline/certificate/risk.hpp"
#include "offline/certificate/verdict.hpp"
#include "offline/learner/change.hpp"
#include "offline/learner/inheritance.hpp"
#include "offline/problem/operating_point.hpp"
#include "support/descriptor.hpp"

namespace dualis {
namespace {

using Outcome = Replan::Outcome;

// The loop may not signal a waiting thread, so the learner polls.
constexpr std::chrono::microseconds poll_period{500};

void print_trouble(const Replan& replan, std::int64_t& lost_before) {
  std::string text;
  if (replan.outcome != Outcome::published) {
    text += fmt::format("warning: the controller stays at step {}: {}\n", replan.step, replan.message);
  }
  if (replan.lost > std::exchange(lost_before, replan.lost)) {
    text += fmt::format("warning: the learner has lost {} samples to a full queue\n", replan.lost);
  }
  file::print_error(text);
}

// A schedule counts ticks, and a policy the model's steps.
std::int64_t model_steps(std::int64_t ticks, std::int64_t decimation) { return (ticks + decimation - 1) / decimation; }

Schedule in_model_steps(Schedule schedule, std::int64_t decimation) {
  for (auto* ticks : {&schedule.horizon, &schedule.explore, &schedule.replan_every}) {
    if (*ticks) *ticks = model_steps(**ticks, decimation);
  }
  return schedule;
}

template <class Part>
const Part& needed(const std::optional<Part>& part, const char* name) {
  if (!part) throw InputError(fmt::format("the controller's file has no \"{}\" for the learner to go on from", name));
  return *part;
}

Estimator data_of(const ControllerFile& file) {
  const Model& model = needed(file.model, "model");
  require_proved(file);
  return Estimator(model);
}

}  // namespace

Learner::Learner(rt::Stepper& stepper, Estimator data, Weights weights, DesignOptions design, LearnerOptions options)
    : mailbox_(stepper.mailbox()),
      data_(std::move(data)),
      agreed_(data_),
      weights_(std::move(weights)),
      design_(std::move(design)),
      options_(std::move(options)),
      decimation_(stepper.decimation()) {
  const Model shape = data_.shape();
  mailbox_.require_fit(shape.states, shape.inputs, shape.dt);
  validate(weights_, shape);
  inherit(stepper.controller().law(), weights_, design_);
  inherited_setpoint_ = inherited_setpoint(stepper.controller().law(), design_);
  validate(design_, shape);
  validate(options_.schedule);
  if (!options_.policy) throw InputError("the learner needs a policy");
  if (!options_.on_replan) {
    options_.on_replan = [lost = std::int64_t{0}](const Replan& replan) mutable { print_trouble(replan, lost); };
  }

  queue_ = &stepper.add_queue(options_.queue_capacity);
  due_ = options_.schedule.next_after(0);
  if (options_.decide_first) replan(0);
  if (!options_.background) return;
  design_.cancel = &stopping_;
  thread_ = std::thread([this] {
    rt::leave_real_time();
    while (!stopping_) {
      try {
        update();
      } catch (...) {
        file::print_error("warning: the learner's on_replan threw an exception\n");
      }
      std::this_thread::sleep_for(poll_period);
    }
  });
}

Learner::Learner(rt::Stepper& stepper, const ControllerFile& file, LearnerOptions options)
    : Learner(stepper, data_of(file), needed(file.weights, "weights"), file.options, std::move(options)) {}

void Learner::stop() {
  stopping_ = true;
  if (thread_.joinable()) thread_.join();
  take_samples();
}

// A loop that outruns the fit would otherwise keep it here for good.
void Learner::take_samples() {
  for (std::size_t count = 0; count < options_.queue_capacity && queue_->pop(sample_); ++count) {
    ++taken_;
    if (sample_.starts_run) data_.end_run();
    // A decimated controller holds its input, so the sample on which it acted stands for the whole block.
    if (sample_.tick % decimation_ == 0) data_.add(sample_.measurement, sample_.input);
  }
}

void Learner::update() {
  take_samples();
  const std::int64_t step = taken_ + lost();
  if (!due_ || step < *due_) return;
  due_ = options_.schedule.next_after(step);
  replan(step);
}

void Learner::replan(std::int64_t step) {
  const auto start = std::chrono::steady_clock::now();
  Replan result{.step = step, .samples = data_.samples(), .lost = lost()};
  try {
    if (const auto model = refit(result)) decide(*model, result);
  } catch (const NoOperatingPoint& error) {
    result.outcome = Outcome::infeasible;
    result.message = error.what();
  } catch (const std::bad_alloc&) {
    result.message = "out of memory";
  } catch (const std::exception& error) {
    result.message = error.what();
  } catch (...) {
    result.message = "the policy threw an exception";
  }
  result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  if (!stopping_ || result.outcome == Outcome::published) options_.on_replan(result);
}

// Returns the model of all the data, or else says in `result` why there is none.
std::optional<Model> Learner::refit(Replan& result) {
  try {
    if (auto objection = contradiction(agreed_, data_)) {
      data_ = agreed_;
      data_.end_run();
      result.outcome = Outcome::contradicted;
      result.message = *std::move(objection);
      return std::nullopt;
    }
    data_.review();
    agreed_ = data_;
    Model model = data_.model();
    validate(model);
    return model;
  } catch (const InputError& error) {
    result.outcome = Outcome::infeasible;
    result.message = error.what();
    return std::nullopt;
  }
}

// The policy may be anyone's, so its word on the controller is not taken.
void Learner::decide(const Model& model, Replan& result) {
  if (!inherited_setpoint_.empty()) design_.setpoint = states_to_hold(inherited_setpoint_, model, design_);
  const Schedule schedule = in_model_steps(options_.schedule, decimation_);
  Decision decision = options_.policy({model, weights_, design_, schedule, model_steps(result.step, decimation_)});
  result.message = std::move(decision.message);
  if (!decision.controller) {
    result.outcome = decision.failed ? Outcome::failed : Outcome::infeasible;
    return;
  }
  rt::ControlLaw& law = *decision.controller;
  std::vector<double> integral_weights;
  for (const std::size_t state : law.integrators) {
    const auto named = std::ranges::find(design_.integral, law.states.at(state), &StateValue::state);
    integral_weights.push_back(named == design_.integral.end() ? 0 : named->value);
  }
  Certificate certificate = check(model, weights_, law, integral_weights, proof_of(design_));
  if (options_.report_risk && !certificate.risk) {
    certificate.risk = risk_from_gain(controlled_problem(model, weights_, law, {}).problem, certificate.gain);
  }
  attach(certificate, law);
  if (governs(design_) && !law.guide && certificate.stable) law.guide = guide_for(model, law, design_);
  if (certificate.certified()) {
    result.number = mailbox_.publish(law, std::move(decision.dither), decision.dither_hold);
  } else if (options_.simulated) {
    result.number = mailbox_.publish_to_simulation(law, std::move(decision.dither), decision.dither_hold);
  } else {
    result.message = "the policy's controller is not certified: " + explain(certificate);
    return;
  }
  result.outcome = Outcome::published;
  result.certificate = certificate;
  result.controller = std::move(law);
}

}  // namespace dualis
