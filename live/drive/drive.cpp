#include "dualis/live/drive.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "dualis/offline/guard.hpp"
#include "dualis/support/error.hpp"
#include "live/account/follower.hpp"
#include "live/account/ledger.hpp"
#include "live/account/start.hpp"
#include "live/account/tracking.hpp"
#include "live/drive/operation.hpp"
#include "live/drive/setpoints.hpp"
#include "live/drive/stall.hpp"
#include "live/rig/checks.hpp"
#include "offline/model/checks.hpp"

namespace dualis::live {
namespace {

// Nothing says how long the dead time is of a machine that has no model. Few have more than this.
constexpr double unmodelled_stall_seconds = 60;

// The cost of a step, about the equilibrium that the controller aims at. Only the constructor allocates.
class StepCost {
 public:
  explicit StepCost(Weights weights)
      : weights_(std::move(weights)), state_(weights_.Q.rows()), input_(weights_.R.rows()) {}

  [[nodiscard]] const Weights& weights() const { return weights_; }

  double operator()(rt::Stepper& stepper, std::span<const double> sent) noexcept {
    const rt::ControlLaw& law = stepper.controller().law();
    const auto setpoint = as_vector(stepper.controller().setpoint());
    const Eigen::Map<const Matrix> by_input(law.input_map.data(), state_.size(), input_.size());
    state_ = setpoint - as_vector(law.setpoint);
    input_ = as_vector(sent) - as_vector(law.setpoint_input) - by_input.transpose().lazyProduct(state_);
    state_ = as_vector(stepper.measurement()) - setpoint;
    if (!state_.allFinite()) state_.setZero();
    return state_.dot(weights_.Q.lazyProduct(state_)) + input_.dot(weights_.R.lazyProduct(input_));
  }

 private:
  Weights weights_;
  Vector state_, input_;
};

bool learns(const Rig& rig, const DriveOptions& options) {
  if ((options.learn || options.state) && rig.strategy == RigStrategy::rough) {
    throw InputError(R"(the rig's strategy is "rough", which does not learn)");
  }
  return options.learn || options.state ||
         (!options.controller && rig.strategy.value_or(RigStrategy::rough) != RigStrategy::rough);
}

Weights weights_for(const Rig& rig, const std::optional<ControllerFile>& file) {
  if (rig.weights) return *rig.weights;
  if (file && file->weights) return *file->weights;
  return diagonal_weights(std::vector(rig.states.size(), 1.0), std::vector(rig.inputs.size(), 1.0));
}

// The file's controller within the rig's limits, if it is for this machine.
ControllerFile bound_to(const Rig& rig, ControllerFile file) {
  rt::ControlLaw& law = file.controller;
  if (!law.dt) throw InputError("the controller does not know its period, so it cannot be matched with the rig's dt");
  require_fit(file, rig.states, rig.inputs, rig.dt, rig.decimate);
  read_disturbances(law, rig.disturbances);
  for (std::size_t i = 0; i < rig.states.size(); ++i) require_in_envelope(rig, i, law.setpoint[i]);
  file.options = within_limits(rig, file.options);
  law = within_limits(rig, law);
  if (file.model) file.model->wrap = law.wrap;
  if (law.guard) add_guard(file.model.value(), law);
  fit_guard(file, within_limits(rig, rig.design));
  return file;
}

class Drive {
 public:
  Drive(const Rig& rig, const DriveOptions& options)
      : rig_(rig),
        options_(options),
        learns_(learns(rig, options)),
        first_(first_controller(options.controller, options.state, rig.states, rig.inputs)),
        cost_(weights_for(rig, first_.file)),
        schedule_(rig.schedule),
        setpoints_(rig, options.console) {
    if (options.steps) checks::within("steps", *options.steps, 0, checks::max_steps);
    first_.file ? start_from_file(bound_to(rig, *first_.file)) : start_rough();
  }

  Drive(const Drive&) = delete;
  Drive& operator=(const Drive&) = delete;
  // The learner may have a last word, for which the operation is gone.
  ~Drive() { operation_.reset(); }

  DriveResult run(const std::function<Link&()>& open) {
    rt::Stepper& stepper = session_->stepper();
    TrackingMeter tracking(stepper.controller().law(), rig_.reference, rig_.dt);
    std::vector<double> target(rig_.states.size());
    std::optional<Follower> follower;
    if (rig_.reference) follower.emplace(*rig_.reference, rig_.states, rig_.dt).aim(stepper, 0);
    if (rig_.envelope && !rig_.design.no_guard && !first_.file) {
      stall_.emplace(rig_, stepper.decimation(), unmodelled_stall_seconds);
    }
    const auto on_tick = [&](const rt::Tick& tick, std::span<const double> sent) {
      ledger_.add(stepper.mailbox().received(), cost_(stepper, sent));
      std::ranges::copy(stepper.controller().setpoint(), target.begin());
      if (follower) follower->fill(tick.index, target);
      tracking.add(stepper.controller(), stepper.measurement(), sent, target);
      setpoints_.apply(stepper.controller());
      watch_for_stall(tick, sent);
      if (follower) follower->aim(stepper, tick.index + 1);
    };
    const rt::StopSignals signals;  // They stay caught until the log is complete.
    operation_ = std::make_unique<Operation>(rig_, *session_, options_.console, options_.record, open, on_tick);
    DriveResult result = operation_->run(
        options_.steps ? options_.steps : schedule_.horizon, [&] { follow_schedule(); },
        [&](const Snapshot& now) { setpoints_.look(now); });
    if (operation_->log_error()) std::rethrow_exception(operation_->log_error());
    RunResult& run = result.run;
    ledger_.settle(run);
    tracking.settle(stepper.controller().law(), run);
    if (run.stop_reason && run.ending == rt::Ending::finished) {
      run.ending = rt::Ending::uncertified;
      result.failure = *run.stop_reason;
    }
    if (stalled_ && run.ending == rt::Ending::no_response) {
      const rt::Alarm alarm{rt::Alarm::Kind::no_response, *stalled_};
      run.alarms.push_back(
          {run.statistics.steps - 1, alarm.kind, rig_.states[*stalled_], describe(alarm, rig_.states, rig_.inputs)});
      ++run.alarm_count;
      result.failure = run.guard_failure();
    }
    run.warnings = std::move(warnings_);
    run.refused_setpoints = setpoints_.refused();
    run.undesigned = !first_.file && run.statistics.swaps == 0 && run.infeasible + run.failed > 0;
    return result;
  }

 private:
  // It stands in for the guard until a controller brings one.
  void watch_for_stall(const rt::Tick& tick, std::span<const double> sent) noexcept {
    rt::Stepper& stepper = session_->stepper();
    const rt::Controller& controller = stepper.controller();
    if (!stall_ || controller.law().guard || tick.step != rt::Step::ok || tick.index % stepper.decimation() != 0)
      return;
    const bool saturated = std::exchange(saturated_, controller.saturated_steps()) < controller.saturated_steps();
    stalled_ = stall_->add(stepper.measurement(), sent, saturated, controller.setpoint());
    if (stalled_) operation_->finish(rt::Ending::no_response);
  }

  void start_rough() {
    const std::int64_t decimation = learns_ ? rig_.decimate : 1;
    const rt::ControlLaw law = rough_law(rig_, decimation, learns_ ? longest_lags(rig_) : 1);
    session_.emplace(OwnLaw{law}, options_.dither).stepper().decimate(decimation);
    ledger_.describe(0, law, 0, std::nullopt);
    if (!learns_ && rig_.reference) {
      warnings_.emplace_back(
          "the rough controller takes each target as a plain setpoint, with no feedforward or governor");
    }
    if (!learns_) return;
    if (!rig_.weights) throw InputError("to learn without a controller, the rig needs a [cost] to design for");
    start_learning(Estimator(rig_.states, rig_.inputs, law.dt, rig_.fit),
                   following(within_limits(rig_, rig_.design), rig_.reference), nullptr);
  }

  // The file decides the setpoint, and how its successors are designed.
  void start_from_file(ControllerFile file) {
    const Certificate certificate = require_proved(file);
    warnings_ = fit_governor(file, rig_.design, rig_.reference);
    setpoints_.hold_to(file.controller);
    std::vector<std::string> urgent = first_.warnings;
    std::ranges::move(uncovered(file.controller, rig_.reference), std::back_inserter(urgent));
    for (const std::string& warning : urgent) {
      if (options_.console.on_notice) options_.console.on_notice(warning);
      warnings_.push_back(warning);
    }
    const rt::ControlLaw& law = file.controller;
    session_.emplace(OwnLaw{law}, options_.dither).stepper().decimate(decimation_of(law, rig_.dt));
    const auto model = std::make_shared<const Model>(file.model.value());
    ledger_.describe(0, law, model->region ? model->region->samples : 0, certificate);
    std::ranges::move(setpoint_departures(rig_.design.setpoint, law, "rig"), std::back_inserter(warnings_));
    if (!learns_) return;
    follow_plan(file, schedule_);
    file.options.solver = rig_.design.solver;
    start_learning(Estimator(*model), file.options, model);
  }

  void start_learning(Estimator data, DesignOptions design, std::shared_ptr<const Model> first_model) {
    require_redesigns(schedule_, first_model != nullptr, "rig");
    const auto on_event = [this](const LearnerEvent& event) {
      stopped_ = stopped_ || event.kind == LearnerEvent::Kind::stop;
      ledger_.add(event);
      if (options_.on_event && operation_) operation_->call([&] { options_.on_event(event); });
    };
    const auto on_replan = [this](const Replan& replan) {
      if (operation_->ended() && !replan.controller) return;  // It was cut short, and did not fail.
      ledger_.add(replan);
      if (options_.on_replan) operation_->call([&] { options_.on_replan(replan); });
    };
    Policy policy = [this, designing = rig_.strategy == RigStrategy::nominal ? nominal_policy()
                                                                             : dual_policy()](const Situation& now) {
      DesignOptions options = now.options;
      options.cancel = &operation_->ended();
      return designing({now.model, now.weights, options, now.schedule, now.step});
    };
    // With no [rough], that controller is the safe input under the dither, and it is better to stop.
    std::optional<rt::ControlLaw> rough;
    if (rig_.rough.has_feedback() || !rig_.rough.input.empty() || schedule_.fallback == Fallback::rough) {
      rough = rough_law(rig_, session_->stepper().decimation(), longest_lags(rig_));
    }
    session_->learn(std::move(data), cost_.weights(), std::move(design),
                    {.schedule = schedule_,
                     .policy = std::move(policy),
                     .on_replan = on_replan,
                     .background = false,
                     .queue_capacity = queue_capacity(rig_),
                     .report_risk = true,
                     .on_event = on_event,
                     .rough = std::move(rough),
                     .state_file = options_.state,
                     .first_model = std::move(first_model),
                     .relearn_dither = rig_.relearn_dither,
                     .origin = first_.origin});
  }

  // The learner counts samples, which faults and late reports leave a little behind the steps.
  void follow_schedule() {
    std::int64_t until = 0;
    do {
      until = std::max(session_->next_update().value_or(checks::max_steps), operation_->steps() + 1);
    } while (!stopped_ && operation_->await(until, [&] { session_->catch_up(); }));
  }

  const Rig& rig_;
  const DriveOptions& options_;
  bool learns_;
  FirstController first_;
  StepCost cost_;
  Schedule schedule_;
  bool stopped_ = false;  // By the supervisor.
  std::optional<StallWatch> stall_;
  std::optional<std::size_t> stalled_;
  std::int64_t saturated_ = 0;
  Ledger ledger_;
  TypedSetpoints setpoints_;
  std::vector<std::string> warnings_;
  std::optional<Session> session_;
  std::unique_ptr<Operation> operation_;
};

}  // namespace

DriveResult drive(const Rig& rig, const DriveOptions& options) {
  validate(rig);
  std::unique_ptr<Link> link;
  return Drive(rig, options).run([&]() -> Link& { return *(link = open_link(rig)); });
}

DriveResult drive(const Rig& rig, Link& link, const DriveOptions& options) {
  validate_apart_from_address(rig);
  return Drive(rig, options).run([&]() -> Link& { return link; });
}

}  // namespace dualis::live
