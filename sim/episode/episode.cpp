#include "sim/episode/episode.hpp"

#include <cmath>

#include "rt/control/checks.hpp"
#include "sim/plant/true_loop.hpp"

namespace dualis::sim {
namespace {

// Independent dithers add in variance. The result is never empty, so it always replaces the one before.
std::vector<double> combined(const std::vector<double>& a, const std::vector<double>& b, std::size_t inputs) {
  std::vector<double> sum(inputs);
  for (const auto* part : {&a, &b}) {
    if (!part->empty()) rt::check_finite("the dither", *part, inputs);
    for (std::size_t i = 0; i < part->size(); ++i) sum[i] = std::hypot(sum[i], (*part)[i]);
  }
  return sum;
}

live::Session first_session(const Setting& setting, const Player& player, const EpisodeOptions& options) {
  rt::Dither dither = options.dither;
  dither.seed = options.noise.bits(Purpose::dither);
  validate(dither, setting.rough.inputs.size());
  if (player.first) return live::Session(live::OwnLaw{*player.first}, dither);
  dither.std_dev = combined(dither.std_dev, setting.scenario.data.input_std, setting.rough.inputs.size());
  if (options.dither.std_dev.empty()) dither.hold = setting.scenario.data.hold;
  return live::Session(live::OwnLaw{setting.rough}, dither);
}

Weights weights_of(const Scenario& scenario) {
  const Machine& machine = scenario.machine;
  return scenario.weights.value_or(
      diagonal_weights(std::vector(machine.states.size(), 1.0), std::vector(machine.inputs.size(), 1.0)));
}

}  // namespace

Setting::Setting(const Scenario& given)
    : scenario(given),
      weights(weights_of(given)),
      design(design_options(given)),
      schedule(given.schedule),
      legs(legs_of(given, target_of(given))),
      rough(aimed_at(rough_law(given), legs.front().target)) {
  rough.dt = model_period(given);
}

Episode::Episode(const Setting& setting, Player player, const Estimator& data, EpisodeOptions options)
    : setting_(setting),
      noise_(options.noise),
      plant_(setting.scenario.machine.make()),
      session_(first_session(setting, player, options)),
      leg_(setting.legs.begin()),
      target_(leg_->target.state),
      state_error_(setting.weights.Q.rows()),
      input_error_(setting.weights.R.rows()),
      loaded_(input_error_.size()),
      disturbance_(setting.scenario.machine.disturbances) {
  const Scenario& scenario = setting.scenario;
  plant_->reset(scenario.start.empty() ? scenario.machine.rest_state : scenario.start);
  stepper().decimate(decimation_of(stepper().controller().law(), scenario.machine));
  if (scenario.envelope) stepper().controller().set_envelope(*scenario.envelope);
  if (scenario.reference) {
    follower_.emplace(*scenario.reference, scenario.machine.states,
                      tick_period(scenario, stepper().controller().law()));
  }
  if (!player.policy) return;

  Policy policy = [chosen = std::move(player.policy), own = options.dither](const Situation& now) {
    Decision decision = chosen(now);
    decision.dither = combined(decision.dither, own.std_dev, now.model.inputs.size());
    if (!decision.dither_hold) decision.dither_hold = own.hold;
    return decision;
  };
  session_.learn(data, setting.weights, setting.design,
                 LearnerOptions{.schedule = setting.schedule,
                                .policy = std::move(policy),
                                .on_replan = std::move(options.on_replan),
                                .background = options.background,
                                .queue_capacity = options.background ? LearnerOptions().queue_capacity : 2,
                                .decide_first = !player.first && data.samples() > 0,
                                .simulated = true,
                                .report_risk = options.report_risk});
}

void Episode::read(std::span<double> measurement) {
  while (leg_ + 1 != setting_.legs.end() && (leg_ + 1)->first_step <= steps_) {
    ++leg_;
    target_ = leg_->target.state;
    plant_takes_load_ = plant_->take_load(as_span(leg_->load));
    if (leg_->moves_setpoint && !stepper().controller().set_setpoint(as_span(target()))) ++refused_setpoints_;
  }
  if (follower_) {
    follower_->fill(steps_, as_span(target_));
    follower_->aim(stepper(), steps_);
  }
  plant_->measure(measurement);
}

void Episode::write(std::span<const double> input) {
  state_error_ = as_vector(stepper().measurement()) - target();
  input_error_ = as_vector(input) - leg_->target.input;
  const double cost = state_error_.dot(setting_.weights.Q.lazyProduct(state_error_)) +
                      input_error_.dot(setting_.weights.R.lazyProduct(input_error_));
  if (!std::isnan(cost)) step_cost_ = std::clamp(cost, 0.0, max_step_cost);
  diverged_ = !(cost <= max_step_cost) || stepper().controller().stopped();

  loaded_ = as_vector(input);
  if (!plant_takes_load_) loaded_ += leg_->load;
  noise_.normal(Purpose::disturbance, steps_++, disturbance_);
  if (!diverged_) plant_->advance(as_span(loaded_), disturbance_);
}

}  // namespace dualis::sim
