#include "live/learner/cycle.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "dualis/offline/guide.hpp"
#include "dualis/support/error.hpp"
#include "live/learner/inheritance.hpp"
#include "live/learner/merit.hpp"
#include "offline/certificate/risk.hpp"
#include "offline/certificate/verdict.hpp"
#include "offline/model/checks.hpp"
#include "offline/problem/operating_point.hpp"
#include "support/descriptor.hpp"
#include "support/numbers.hpp"
#include "support/output_file.hpp"

namespace dualis {
namespace {

using Outcome = Replan::Outcome;
using News = Experience::News;

// Ticks between two updates: few enough to catch a loop that runs away, and to answer a change while it is news.
constexpr std::int64_t probation_ticks = 4;
constexpr std::int64_t watching_ticks = 64;

// Samples under feedback alone can fit a short model well, which is then the controller's and not the machine's.
void require_excited(const Model& model) {
  for (const Warning& warning : model.warnings) {
    if (warning.code == Finding::narrow_input || warning.code == Finding::faint_dither)
      throw InputError(warning.message);
  }
}

Deployment first_deployment(rt::Stepper& stepper, const LearnerOptions& options) {
  const rt::ControlLaw& law = stepper.controller().law();
  const Certificate claimed{{law.gain, law.risk, law.risk_limit}, true, law.cost};
  return {law, options.first_model, claimed, stepper.dither().std_dev, stepper.dither().hold};
}

}  // namespace

LearningCycle::LearningCycle(rt::Stepper& stepper, Estimator data, Weights weights, DesignOptions design,
                             LearnerOptions options)
    : stepper_(stepper),
      weights_(std::move(weights)),
      design_(std::move(design)),
      options_(std::move(options)),
      decimation_(stepper.decimation()),
      experience_(std::move(data), in_model_steps(options_.schedule, decimation_)),
      supervisor_(stepper, first_deployment(stepper, options_), weights_, options_),
      agenda_(options_.schedule, decimation_) {
  const Model shape = experience_.shape();
  stepper.mailbox().require_fit(shape.states, shape.inputs, shape.dt);
  if (design_.range || stepper.controller().law().range) {
    throw InputError(
        "a learner fits one model, and its controllers would not hold a range. Leave out the one or the other");
  }
  fed_forward_ = stepper.controller().law().disturbances;
  compensation_ = stepper.controller().law().compensation;
  validate(weights_, shape);
  inherit(stepper.controller().law(), weights_, design_);
  inherited_setpoint_ = inherited_setpoint(stepper.controller().law(), design_);
  validate(design_, shape);
  start_relearn_dither(shape);
  resume(shape);

  queue_ = &stepper.add_queue(options_.queue_capacity);
  if (options_.decide_first) {
    replan(0);
  } else if (const auto model = experience_.start_watching();
             model && supervisor_.running().law.evidence().suffices()) {
    if (!agenda_.relearning()) experience_.rely_on(*model);
  }
  tell(supervisor_.supervise(0));
  if (options_.background) design_.cancel = &interrupted_;
}

void LearningCycle::start_relearn_dither(const Model& shape) {
  const Schedule& schedule = options_.schedule;
  if (options_.relearn_dither.empty()) return;
  const rt::Dither& own = stepper_.dither();
  const std::int64_t hold = schedule.relearn_hold.value_or(std::max(own.hold, shape.lags / 4 * decimation_));
  stepper_.reserve_dither({options_.relearn_dither, own.seed, hold});
}

void LearningCycle::resume(const Model& shape) {
  if (!options_.state_file) return;
  file::check_writable(*options_.state_file);
  const auto state = saved_state(options_.state_file);
  if (!state) return;
  if (state->states != shape.states || state->inputs != shape.inputs || state->dt != shape.dt) {
    throw InputError(fmt::format(R"({}: this is the state of another machine, with "{}", "{}" and a period of {} s)",
                                 options_.state_file->string(), fmt::join(state->states, "\", \""),
                                 fmt::join(state->inputs, "\", \""), state->dt.value_or(1)));
  }
  experience_.resume(*state);
  // The state's own controller comes with no limit on its peak.
  if (design_.peak_sensitivity == infinity && state->origin == options_.origin && state->peak_sensitivity) {
    design_.peak_sensitivity = state->peak_sensitivity;
  }
  validate(design_, shape);
  if (!state->relearning || !options_.schedule.adapts()) return;
  if (!state->controller) supervisor_.forget();
  agenda_.note_change(0);
}

// A loop that outruns the fit would otherwise keep it here for good.
void LearningCycle::take_samples() {
  for (std::size_t count = 0; count < options_.queue_capacity && queue_->pop(sample_); ++count) {
    ++taken_;
    follows_ = follows_ && !sample_.starts_run;
    // A decimated controller holds its input, so the sample on which it acted stands for the whole block.
    if (sample_.tick % decimation_ != 0) continue;
    // The feedforward cancels the disturbances, so what is left of the input is all that moves the machine.
    for (std::size_t j = 0; j < sample_.compensation.size(); ++j) sample_.input[j] -= sample_.compensation[j];
    unjudged_.push_back({as_vector(sample_.measurement), as_vector(sample_.input), std::exchange(follows_, true)});
    learn_from_unjudged();
  }
}

void LearningCycle::learn_from_unjudged() {
  const Watch& watch = experience_.watch();
  while (!unjudged_.empty()) {
    const std::optional<std::size_t> wild = watch.wild_readings(unjudged_);
    if (!wild) return;
    for (std::size_t i = 0; i < *wild; ++i) {
      experience_.pass_over(as_span(unjudged_.front().input));
      unjudged_.pop_front();
    }
    const auto& [measurement, input, follows] = unjudged_.front();
    news_ = std::max(news_, experience_.add(as_span(measurement), as_span(input), follows));
    if (const Vector* error = watch.error())
      supervisor_.add(as_span(measurement), as_span(input), *error, watch.load());
    unjudged_.pop_front();
  }
}

void LearningCycle::update() {
  take_samples();
  if (supervisor_.is(Standing::stopped)) return;
  const std::int64_t step = taken_ + lost();
  tell(supervisor_.supervise(step));
  react(step);

  const bool waits = supervisor_.waits(step) || (options_.schedule.adapts() && experience_.watch().suspects_change());
  if (!waits && !supervisor_.is(Standing::stopped) && agenda_.due(step)) replan(step);
  // Saving takes a while, and nothing must keep the learner from a controller that is on probation.
  if (unsaved_ && !supervisor_.is(Standing::probation)) save(step);
}

std::int64_t LearningCycle::next_update() const {
  const std::int64_t step = taken_ + lost();
  if (supervisor_.is(Standing::probation)) return step + probation_ticks;
  const Schedule& schedule = options_.schedule;
  return agenda_.next_after(step, schedule.supervise || schedule.adapts() ? step + watching_ticks : checks::max_steps);
}

void LearningCycle::react(std::int64_t step) {
  const News news = std::exchange(news_, News::none);
  if (news == News::none) return;
  // The next model has an offset, and a design with no setpoint would move to where its data is centred.
  if (design_.setpoint.empty() && inherited_setpoint_.empty() && supervisor_.running().model) {
    inherited_setpoint_ = supervisor_.running().law.setpoint;
  }
  const bool adapts = options_.schedule.adapts();
  if (news == News::load) {
    if (adapts && std::ssize(design_.integral) < weights_.R.rows()) agenda_.note_load(step);
    return tell({{LearnerEvent::Kind::load, step, "the machine has a new load"}});
  }
  supervisor_.forget();
  unsaved_ = true;
  tell({{LearnerEvent::Kind::change, step,
         adapts ? "the machine has changed, so the old data is set aside"
                : "the machine has changed. With no memory in the schedule, it is not learnt anew"}});
  if (!adapts) return tell(supervisor_.replace("the running controller's model no longer holds", step, false));
  agenda_.note_change(step);
}

void LearningCycle::replan(std::int64_t step) {
  const auto start = std::chrono::steady_clock::now();
  Replan result{.step = step, .lost = lost()};
  try {
    if (const auto model = refit(result)) choose(model, result);
  } catch (const std::bad_alloc&) {
    result.message = "out of memory";
  } catch (const std::exception& error) {
    result.message = error.what();
  } catch (...) {
    result.message = "the policy threw an exception";
  }
  result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  unsaved_ = true;
  const bool certified = supervisor_.proven() != nullptr || result.outcome == Outcome::published;
  agenda_.note_redesign(step, {result.outcome, certified, experience_.pairs(), experience_.first_log()});
  stepper_.raise_dither(agenda_.wants_dither());
  const auto replacement = std::exchange(replacement_, std::nullopt);
  if (!interrupted_ || result.outcome == Outcome::published) options_.on_replan(result);
  tell(replacement);
}

// Returns the model of the data, or else says in `result` why there is none.
std::shared_ptr<const Model> LearningCycle::refit(Replan& result) {
  result.samples = experience_.samples();
  try {
    if (auto objection = experience_.objection()) {
      result.outcome = Outcome::contradicted;
      result.message = *std::move(objection);
      return nullptr;
    }
    auto model = std::make_shared<Model>(experience_.refit());
    model->decimate = static_cast<int>(decimation_);
    if (agenda_.relearning()) require_excited(*model);
    result.samples = experience_.pairs();
    return model;
  } catch (const InputError& error) {
    result.outcome = Outcome::infeasible;
    result.samples = experience_.pairs();
    result.message = error.what();
    if (agenda_.relearning() && supervisor_.proven() == nullptr) {
      replacement_ = supervisor_.replace("the data since the change gives no model yet", result.step, false);
    }
    return nullptr;
  }
}

// The policy may be anyone's, so its word on the controller is not taken.
std::optional<Deployment> LearningCycle::propose(const std::shared_ptr<const Model>& model, Replan& result) {
  const Schedule schedule = in_model_steps(options_.schedule, decimation_);
  Decision decision;
  try {
    if (!inherited_setpoint_.empty()) design_.setpoint = states_to_hold(inherited_setpoint_, *model, design_);
    decision = options_.policy({*model, weights_, design_, schedule, model_steps(result.step, decimation_)});
  } catch (const NoOperatingPoint& error) {
    decision.message = error.what();
  }
  result.message = std::move(decision.message);
  if (!decision.controller) {
    result.outcome = decision.failed ? Outcome::failed : Outcome::infeasible;
    return std::nullopt;
  }
  rt::ControlLaw& law = *decision.controller;
  Certificate certificate =
      check(*model, weights_, law, integral_weights_in(design_, law), proof_of(with_defaults(design_, *model)));
  if (options_.report_risk && !certificate.risk) {
    certificate.risk = risk_from_gain(controlled_problem(*model, weights_, law, {}).problem, certificate.gain);
  }
  attach(certificate, law);
  law.disturbances = fed_forward_;
  law.compensation = compensation_;
  if (governs(design_) && !law.guide && certificate.stable) law.guide = guide_for(*model, law, design_);
  if (!certificate.certified() && !options_.simulated) {
    result.message = "the policy's controller is not certified: " + explain(certificate);
    return std::nullopt;
  }
  return Deployment{std::move(law), model, certificate, std::move(decision.dither), decision.dither_hold};
}

// Both are judged under the dither that the new one would have.
bool LearningCycle::gains(const Deployment& next, const Certificate& of_running) const {
  const Deployment& running = supervisor_.running();
  const Model& model = *next.model;
  const rt::Dither dither{.std_dev = next.dither.empty() ? running.dither : next.dither,
                          .hold = model_steps(next.hold.value_or(running.hold.value_or(1)), decimation_)};
  return least_ratio_of_costs(model, experience_.watch().misfits()) *
             running_cost(model, weights_, next.law, next.certificate, dither) <
         running_cost(model, weights_, running.law, of_running, dither);
}

// A learner that supervises or adapts swaps only for a gain. Any other swaps on schedule.
void LearningCycle::choose(const std::shared_ptr<const Model>& model, Replan& result) {
  const bool selective = options_.schedule.supervise || options_.schedule.adapts();
  std::optional<Deployment> next = propose(model, result);
  if (interrupted_ && !next) return;
  const Deployment& running = supervisor_.running();
  const auto attainable = next ? next->certificate.peak_sensitivity : std::nullopt;
  const Merit merit =
      selective && running.model ? merit_of(*model, weights_, running.law, design_, attainable) : Merit();
  if (next && (supervisor_.is(Standing::failed) || !merit.robust || gains(*next, merit.certificate))) {
    result.number = supervisor_.promote(*next);
    result.outcome = Outcome::published;
    result.certificate = next->certificate;
    result.controller = std::move(next->law);
  } else if (merit.certificate.certified()) {
    if (next) result = {Outcome::kept, result.step, result.samples, result.lost};
    supervisor_.confirm(model, merit.certificate);
  } else {
    const auto& before = supervisor_.predecessor();
    const bool may_return = selective && before && before->model &&
                            merit_of(*model, weights_, before->law, design_).certificate.certified();
    if (selective) {
      replacement_ =
          supervisor_.replace("the running controller is not certified on the present model", result.step, may_return);
    }
    return;
  }
  experience_.rely_on(*model);
}

void LearningCycle::tell(const std::optional<LearnerEvent>& event) const {
  if (!event) return;
  if (event->kind == LearnerEvent::Kind::stop) stepper_.raise_dither(false);
  options_.on_event(*event);
}

void LearningCycle::save(std::int64_t step) {
  unsaved_ = false;
  if (!options_.state_file) return;
  try {
    LearnerState state = experience_.state();
    state.relearning = agenda_.relearning();
    state.origin = options_.origin;
    if (const Deployment* proven = supervisor_.proven()) {
      state.controller = {proven->law, *proven->model,
                          weights_,    integral_weights_in(design_, proven->law),
                          {},          with_defaults(design_, *proven->model)};
      state.controller->model->decimate = static_cast<int>(decimation_);
      state.peak_sensitivity = std::exchange(state.controller->options.peak_sensitivity, infinity);
    }
    write_learner_state(*options_.state_file, state);
  } catch (const std::exception& error) {
    tell({{LearnerEvent::Kind::unsaved, step, fmt::format("the learner's state is not saved: {}", error.what())}});
  }
}

void LearningCycle::finish() noexcept {
  try {
    const std::int64_t before = taken_;
    take_samples();
    if (news_ == News::change) {
      supervisor_.forget();
      if (options_.schedule.adapts()) agenda_.note_change(taken_);
    }
    stepper_.raise_dither(false);
    if (!std::exchange(finished_, true) || taken_ > before) save(taken_ + lost());
  } catch (...) {
    file::print_error("warning: the learner could not take its last samples\n");
  }
}

}  // namespace dualis
