#include "sim/episode/episode.hpp"

#include <cmath>

#include "live/account/start.hpp"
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

// Plain loops, since at a few entries Eigen's set-up takes longer than the sum.
double weighted_square(const Matrix& weight, std::span<const double> values, const Vector& origin) {
  const auto x = as_vector(values);
  double sum = 0;
  for (Index j = 0; j < x.size(); ++j) {
    double weighted = 0;
    for (Index i = 0; i < x.size(); ++i) weighted += weight(i, j) * (x[i] - origin[i]);
    sum += weighted * (x[j] - origin[j]);
  }
  return sum;
}

live::Session first_session(const Setting& setting, const Player& player, const EpisodeOptions& options) {
  rt::Dither dither = options.dither;
  dither.seed = options.noise.bits(Purpose::dither);
  validate(dither, setting.rough.inputs.size());
  if (player.first) {
    rt::ControlLaw law = *player.first;
    live::read_disturbances(law, setting.rough.disturbances);
    return live::Session(live::OwnLaw{std::move(law)}, dither);
  }
  dither.std_dev = combined(dither.std_dev, setting.scenario.data.input_std, setting.rough.inputs.size());
  if (options.dither.std_dev.empty()) dither.hold = setting.scenario.data.hold;
  return live::Session(live::OwnLaw{setting.rough}, dither);
}

}  // namespace

Episode::Episode(const Setting& setting, Player player, const Estimator& data, EpisodeOptions options)
    : setting_(setting),
      plant_(setting.machine->make()),
      session_(first_session(setting, player, options)),
      leg_(setting.legs.begin()),
      target_(leg_->target.state),
      loaded_(setting.weights.R.rows()),
      holding_(leg_->target.input),
      load_(leg_->load),
      input_gain_(Vector::Ones(load_.size())),
      terms_(setting.legs.back().terms),
      disturbances_(options.noise, setting.machine->disturbances, setting.scenario.draw != nullptr,
                    options.disturbances),
      measured_(setting.scenario, options.noise),
      whole_load_(load_) {
  const Scenario& scenario = setting.scenario;
  plant_->start_trial(options.noise);
  plant_->reset(scenario.start.empty() ? setting.machine->rest_state : scenario.start);
  stepper().decimate(decimation_of(stepper().controller().law(), scenario.machine));
  if (scenario.envelope) stepper().controller().set_envelope(*scenario.envelope);
  if (scenario.reference) {
    follower_.emplace(*scenario.reference, scenario.machine.states,
                      tick_period(scenario, stepper().controller().law()));
  }
  if (player.policy) start_learning(std::move(player.policy), data, std::move(options), player.first.has_value());
}

void Episode::start_learning(Policy policy, const Estimator& data, EpisodeOptions options, bool has_first) {
  LearnerOptions learning{.schedule = setting_.schedule,
                          .on_replan = std::move(options.on_replan),
                          .background = options.background,
                          .queue_capacity = options.background ? LearnerOptions().queue_capacity : 2,
                          .decide_first = !has_first && data.samples() > 0,
                          .simulated = true,
                          .report_risk = options.report_risk,
                          .on_event = std::move(options.on_event),
                          .state_file = std::move(options.state_file),
                          .first_model = std::move(options.first_model),
                          .relearn_dither = setting_.scenario.relearn_dither,
                          .origin = std::move(options.origin)};
  learning.policy = [chosen = std::move(policy), own = options.dither](const Situation& now) {
    Decision decision = chosen(now);
    decision.dither = combined(decision.dither, own.std_dev, now.model.inputs.size());
    if (!decision.dither_hold) decision.dither_hold = own.hold;
    return decision;
  };
  if (setting_.schedule.fallback == Fallback::rough || setting_.scenario.data.gain) {
    learning.rough.emplace(setting_.rough).dt = stepper().controller().law().dt;
  }
  session_.learn(data, setting_.weights, setting_.design, std::move(learning));
}

void Episode::change_plant() {
  const Leg& next = leg_->ramps ? *(leg_ + 1) : *leg_;
  const auto length = static_cast<double>(std::max<std::int64_t>(next.first_step - leg_->first_step, 1));
  const double share = leg_->ramps ? static_cast<double>(steps_ - leg_->first_step) / length : 0;
  holding_ = leg_->target.input + share * (next.target.input - leg_->target.input);
  load_ = leg_->load + share * (next.load - leg_->load);
  plant_takes_load_ = plant_->take_load(as_span(whole_load_ = load_));
  if (leg_->input_gain.size() > 0) {
    input_gain_ = leg_->input_gain + share * (next.input_gain - leg_->input_gain);
    plant_takes_gain_ = plant_->take_input_gain(as_span(input_gain_));
  }
  if (leg_->terms.size() > 0) {
    terms_ = leg_->terms + share * (next.terms - leg_->terms);
    plant_->take_dynamics(terms_);
  }
}

void Episode::read(std::span<double> measurement) {
  const auto before = leg_;
  while (leg_ + 1 != setting_.legs.end() && (leg_ + 1)->first_step <= steps_) {
    ++leg_;
    target_ = leg_->target.state;
    if (leg_->moves_setpoint && !stepper().controller().set_setpoint(as_span(target()))) ++refused_setpoints_;
  }
  if (leg_ != before || leg_->ramps) change_plant();
  if (follower_) {
    follower_->fill(steps_, as_span(target_));
    follower_->aim(stepper(), steps_);
  }
  plant_->measure(measurement.first(static_cast<std::size_t>(target_.size())));
  if (measured_.empty()) return;
  measured_.report(measurement);
  plant_takes_load_ = plant_->take_load(as_span(whole_load_ = load_ + measured_.sum()));
}

void Episode::write(std::span<const double> input) {
  const double cost = weighted_square(setting_.weights.Q, stepper().measurement(), target_) +
                      weighted_square(setting_.weights.R, input, holding_);
  if (!std::isnan(cost)) step_cost_ = std::clamp(cost, 0.0, max_step_cost);
  const rt::Controller& controller = stepper().controller();
  diverged_ = !(cost <= max_step_cost) || (controller.stopped() && !controller.alarm().latches());

  for (Index j = 0; const double value : input) {
    loaded_[j] = (plant_takes_load_ ? value : value + whole_load_[j]) * (plant_takes_gain_ ? 1 : input_gain_[j]);
    ++j;
  }
  ++steps_;
  if (!diverged_) plant_->advance(as_span(loaded_), disturbances_.next());
}

}  // namespace dualis::sim
