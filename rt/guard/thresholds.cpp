// The guard's thresholds, from the model's answers to a step and to its noise (docs/guard.md).
//
// A measurement's response time is that in which a full command moves it far beyond what noise would. The shape of its
// step response over the guard's patience then gives a speed that persists and a speed that is gained, and the noise
// says how much progress is clear. The swings' thresholds come from the closed loop.
#include "rt/guard/thresholds.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <span>

#include "rt/core/linked.h"
#include "support/numbers.hpp"

namespace dualis::rt {
namespace {

// A motion is clear at this many deviations of the noise. Then even the twentieth of it that a heavy load leaves shows
// within the patience.
constexpr double clear_motion = 100;
// A machine that never moves so far has answered at this share of the most that it does. One that moves by less than
// this many deviations is not judged.
constexpr double most_of_motion = 0.7;
constexpr double least_motion = 10;
// Noise that adds up to more than this multiple of one step's is a load, which the guard must bear anyway.
constexpr double most_wander = 2;
// However clean the sensor, a machine needs a few steps for what no model holds, such as backlash.
constexpr std::size_t shortest_block = 3;
// The responses are followed for this many response times, but for no more than so many steps.
constexpr std::size_t followed_responses = 12;
constexpr std::size_t most_open_steps = 16384;

// Progress is this many deviations, between two means that each have their own noise. It is also this share of what a
// full command gives, which a loose sensor's drift is not.
constexpr double clear_deviations = 4 * std::numbers::sqrt2;
constexpr double progress_share = 0.02;
// However much the machine wanders, this share is progress.
constexpr double sure_share = 0.1;
// An error is one from this many deviations of a step's noise.
constexpr double least_error = 3;
// A reading is impossible at this multiple of what the commands can do, and so many deviations. The distance from a
// line through two readings has √6 times the noise of one, so that is 12 of its own.
constexpr double jump_factor = 3;
constexpr double jump_deviations = 30;

// A load near the limit moves a machine by up to this multiple of what it would with room to spare.
constexpr double saturated_yield = 2;
// A push, a gust or a collision is over within seconds, however fast the loop. The patience with one is also held
// between these numbers of response times, of which the first is only for a machine that would fall.
constexpr double push_seconds = 3;
constexpr double least_falling_responses = 32;
constexpr double most_push_responses = 512;

// A sound sensor repeats itself for no more than this multiple of its longest time in the log. One that never did for
// more than so many samples has noise of its own.
constexpr double stillness_factor = 4;
constexpr double noisy_stillness = 2;
// Of an input's range. It is more than a valve sticks for, and takes a heater a twelfth of the way to its most.
constexpr double unnoticed_travel = 0.08;

// A swing is plain at this many deviations of the command, and at this share of its range, which friction's hunting
// stays below.
constexpr double plain_deviations = 16;
constexpr double plain_share = 0.3;
// However noisy the command, a swing from limit to limit is plain.
constexpr double most_plain_share = 0.8;
// An unstable loop swings in one to three times its reaction to a load.
constexpr double longest_reactions = 4;
// A filter of this share of that reaction passes those, and not the chatter of a command that leaves its limit.
constexpr double smoothed_reactions = 0.3;
// An input with no limits is taken to range over at least this many deviations of its noise, as a tuned one does.
constexpr double range_deviations = 50;

// The deviation of a command under the model's noise, through a filter that gains `share` of its error in a step.
double command_noise(const ClosedResponses& closed, std::size_t j, double share) {
  double variance = 0;
  for (const std::vector<Series>& part : closed.noise) {
    for (double smooth = 0; const double u : part[j]) {
      smooth += share * (u - smooth);
      variance += smooth * smooth;
    }
  }
  return std::sqrt(variance);
}

// What an input can do.
struct Actuator {
  double range;
  double full;  // The largest change from the input that holds the setpoint.
  bool limited;
  bool one_sided;  // Its safe value is at a limit, as a heater's is.
};

Actuator actuator_of(const ControlLaw& law, std::size_t j, double noise) {
  constexpr double at_limit = 0.1;
  const double low = law.input_min[j], high = law.input_max[j], range = high - low;
  if (std::isfinite(range)) {
    const double holding = std::clamp(law.setpoint_input[j], low, high), safe = law.safe_input[j];
    return {range, std::max(high - holding, holding - low), range > 0,
            std::min(high - safe, safe - low) < at_limit * range};
  }
  const Coverage& log = law.coverage;
  const std::size_t signal = law.states.size() + j;
  const double spread = std::max(range_deviations * noise, log.low.empty() ? 0 : log.high[signal] - log.low[signal]);
  return {spread, spread / 2, false, false};
}

// How one input moves one measurement.
struct Answer {
  std::size_t input = 0;
  double sign = 1;
  std::size_t steps = 0;  // The response time, or 0 if it never moves clearly.
  double clarity = 0;     // The most deviations that it moves by.
  bool open = false;      // A longer look might change this.
};

// The time is counted in the direction that the machine ends up going, past any inverse response. An unstable one ends
// up wherever it falls, so there the first direction counts.
Answer answer_of(const Series& step, const Series& noise, double full) {
  constexpr double polynomial_growth = 8;  // Over a doubled time, that of three integrators.
  constexpr double clear_growth = 1.1;
  const auto clarity = [&](std::size_t t, double sign) { return sign * full * step[t] / noise[t]; };
  const auto most_until = [&](std::size_t end, double sign) {
    double most = 0;
    for (std::size_t t = 0; t < end; ++t) most = std::max(most, clarity(t, sign));
    return most;
  };
  const auto steps_for = [&](double sign) {
    const double enough = std::min(clear_motion, most_of_motion * most_until(step.size(), sign));
    std::size_t t = 0;
    while (t < step.size() && clarity(t, sign) < enough) ++t;
    return enough < least_motion ? step.size() + 1 : t + 1;
  };
  const auto furthest = [&](std::size_t end) {
    return *std::ranges::max_element(std::span(step).first(end), {}, [](double y) { return std::abs(y); });
  };
  const double last = furthest(step.size());
  const bool runs_away = std::abs(last) > polynomial_growth * std::abs(furthest(step.size() / 2));
  Answer answer{.sign = (runs_away ? steps_for(1) <= steps_for(-1) : last >= 0) ? 1.0 : -1.0};
  answer.clarity = most_until(step.size(), answer.sign);
  answer.steps = steps_for(answer.sign) % (step.size() + 1);
  answer.open =
      followed_responses * std::max(answer.steps, answer.steps > 0 ? 2 * shortest_block : 0) > step.size() ||
      (answer.clarity < clear_motion && answer.clarity > clear_growth * most_until(step.size() / 2, answer.sign));
  return answer;
}

// Each measurement is judged by the input that moves it soonest. An input that is left out then takes the measurement
// that answers it best, from one that has another.
std::vector<Answer> paired(const std::vector<std::vector<Answer>>& all) {
  const auto rank = [](const Answer& one) { return std::pair(-std::min(one.clarity, clear_motion), one.steps); };
  std::vector<Answer> chosen(all.size());
  std::ranges::transform(all, chosen.begin(), [&](const auto& own) { return std::ranges::min(own, {}, rank); });
  const auto uses = [&](std::size_t j) { return std::ranges::count(chosen, j, &Answer::input); };
  for (std::size_t j = 0; j < all.front().size(); ++j) {
    std::optional<std::size_t> best;
    for (std::size_t i = 0; i < all.size() && uses(j) == 0; ++i) {
      if (uses(chosen[i].input) < 2 || all[i][j].clarity < std::min(chosen[i].clarity, clear_motion) / 2 ||
          all[i][j].steps == 0)
        continue;
      if (!best || rank(all[i][j]) < rank(all[*best][j])) best = i;
    }
    if (best) chosen[*best] = all[*best][j];
  }
  return chosen;
}

// The means of a series over a window that ends at each step, less `persistence` times those a window earlier.
Series block_means(const Series& series, std::size_t block, double persistence) {
  const std::size_t length = std::min(series.size(), (SHORT_PATIENCE + 1) * block);
  Series means(length);
  double sum = 0;
  for (std::size_t t = 0; t < length; ++t) {
    sum += series[t] - (t >= block ? series[t - block] : 0);
    means[t] = sum / static_cast<double>(block);
  }
  for (std::size_t t = length; t-- > block;) means[t] -= persistence * means[t - block];
  return means;
}

// speed(k) = persistence speed(k-1) + gain, for the change in a step response's mean from block to block.
struct Inertia {
  double persistence = 0;
  double gain = 0;
  bool slows = false;  // Within the patience it loses a clear share of its speed, so it regulates itself.
};

// It is fitted while the speed builds up. The gain is the most that any block needs, so that no effect looks too large.
Inertia inertia_of(const Series& step, std::size_t block, double sign) {
  constexpr double begun = 0.1;
  constexpr double slowed = 0.7;
  const Series changes = block_means(step, block, 1);
  Series speed{0};
  for (std::size_t t = block - 1; t < changes.size(); t += block) speed.push_back(sign * changes[t]);
  const auto top = std::ranges::max_element(speed);
  const auto first = std::ranges::find_if(speed, [&](double v) { return v >= begun * *top; });
  Inertia inertia{.slows = speed.back() < slowed * *top};
  if (top - first >= 2) {
    inertia.persistence = std::clamp((*top - first[1]) / (top[-1] - *first), 0.0, 1.0);
  }
  for (std::size_t k = 1; k < speed.size(); ++k) {
    inertia.gain = std::max(inertia.gain, speed[k] - inertia.persistence * speed[k - 1]);
  }
  return inertia;
}

// Whether it still gathers speed long after it has answered, or swings back, as a mass does and heat does not.
bool has_momentum(const Series& step, const Answer& answer) {
  constexpr double faster_than_a_ramp = 2;  // A free mass has 2.5.
  constexpr double clear_overshoot = 1.25;
  const std::size_t end = std::min(step.size(), followed_responses * std::max(answer.steps, 2 * shortest_block));
  const auto at = [&](std::size_t t) { return answer.sign * step[t]; };
  double peak = 0;
  for (std::size_t t = 0; t < end; ++t) {
    peak = std::max(peak, at(t));
    if (t >= answer.steps && peak > clear_overshoot * at(t)) return true;
  }
  // A model of heat may run away later, where its log says little.
  return at(end / 2) - at(end / 3) > faster_than_a_ramp * (at(end / 4) - at(end / 12));
}

class Thresholds {
 public:
  Thresholds(const ControlLaw& law, const Dynamics& model, const std::optional<Dynamics>& frictionless)
      : law_(law),
        model_(frictionless ? *frictionless : model),
        sticks_(frictionless.has_value()),
        closed_(closed_responses(model, law)) {
    for (std::size_t j = 0; j < nu(); ++j) actuators_.push_back(actuator_of(law, j, command_noise(closed_, j, 1)));
    // With no limits only a frozen reading is judged, for which a short look will do.
    const std::size_t most = std::ranges::any_of(actuators_, &Actuator::limited) ? most_open_steps : 0;
    constexpr std::size_t first_steps = 32;
    for (std::size_t steps = first_steps + 2 * model_.layout.lags; look(steps) && steps < most;) steps *= 2;
  }

  [[nodiscard]] std::optional<Guard> guard() const {
    if (answers_.empty()) return std::nullopt;
    Guard guard;
    for (std::size_t j = 0; j < nu(); ++j) {
      guard.swing_rules.insert(guard.swing_rules.end(),
                               {plain_swing(j), longest_reactions * closed_.reaction[j], smoothing(j)});
    }
    for (std::size_t i = 0; i < answers_.size(); ++i) {
      const std::vector<double> row = sensor_rules(i);
      guard.sensor_rules.insert(guard.sensor_rules.end(), row.begin(), row.end());
      guard.response_steps.push_back(row[RULE_GAIN] == 0 ? 0 : 2 * static_cast<std::size_t>(row[RULE_BLOCK]));
    }
    const auto is_nan = [](double value) { return std::isnan(value); };
    if (std::ranges::any_of(guard.sensor_rules, is_nan) || std::ranges::any_of(guard.swing_rules, is_nan)) return {};
    return guard;
  }

 private:
  [[nodiscard]] std::size_t nu() const { return law_.inputs.size(); }

  // The deviation of one reading. A coarse sensor that mostly stands still has more than its log's errors show.
  [[nodiscard]] double noise_of(std::size_t i) const {
    const double counted = law_.coverage.resolution.empty() ? 0 : law_.coverage.resolution[i] / std::sqrt(12);
    return std::max(std::sqrt(model_.noise_covariance[i * model_.layout.ny + i]), counted);
  }

  // Finds the answers. Returns whether it needs more steps than these.
  bool look(std::size_t steps) {
    constexpr std::size_t fewest = 8;
    open_ = open_responses(model_, steps);
    const std::size_t length = open_.steps[0][0].size();
    if (length < fewest) {
      answers_.clear();
      return false;
    }
    std::vector<std::vector<Answer>> all(model_.layout.ny);
    for (std::size_t i = 0; i < all.size(); ++i) {
      Series noise(length);
      double variance = 0;
      for (std::size_t t = 0; t < length; ++t) {
        for (const std::vector<Series>& part : open_.noise) variance += part[i][t] * part[i][t];
        noise[t] = std::clamp(std::sqrt(variance), noise_of(i), most_wander * noise_of(i));
      }
      for (std::size_t j = 0; j < nu(); ++j) {
        all[i].emplace_back(answer_of(open_.steps[j][i], noise, actuators_[j].full)).input = j;
      }
    }
    answers_ = paired(all);
    return length == steps && std::ranges::any_of(answers_, &Answer::open);
  }

  // How far noise takes a measurement's block mean, less `persistence` times the one before, within the patience.
  [[nodiscard]] double wander(std::size_t i, std::size_t block, double persistence) const {
    double variance = 0;
    for (const std::vector<Series>& part : open_.noise) {
      const Series means = block_means(part[i], block, persistence);
      variance = std::inner_product(means.begin(), means.end(), means.begin(), variance);
    }
    return std::sqrt(variance);
  }

  // The commands bend a measurement most if each is at one limit or the other, as its response to an impulse bends.
  [[nodiscard]] double jump_of(std::size_t i, std::size_t steps) const {
    double bend = 0;
    for (std::size_t j = 0; j < nu(); ++j) {
      if (!std::isfinite(law_.input_max[j] - law_.input_min[j])) return infinity;
      Series bent(std::min(steps, open_.steps[j][i].size()));
      std::copy_n(open_.steps[j][i].begin(), bent.size(), bent.begin());
      for (int order = 0; order < 3; ++order) std::adjacent_difference(bent.begin(), bent.end(), bent.begin());
      for (const double value : bent) bend += std::abs(value) * actuators_[j].range / 2;
    }
    return jump_factor * bend + jump_deviations * noise_of(i);
  }

  // In blocks. A heater, a tank or a pump comes to rest under its safe input, so it gets none.
  [[nodiscard]] double push_patience(std::size_t i, std::size_t block) const {
    const Answer& answer = answers_[i];
    const bool falls = has_momentum(open_.steps[answer.input][i], answer);
    if (!falls && actuators_[answer.input].one_sided) return 0;
    const double response = 2 * static_cast<double>(block) * law_.dt.value_or(0);
    const double responses = std::min(law_.dt ? push_seconds / response : infinity, most_push_responses);
    const double blocks = std::ceil(2 * std::max(responses, falls ? least_falling_responses : 0));
    return blocks > double{SHORT_PATIENCE} ? blocks : 0;
  }

  [[nodiscard]] double smoothing(std::size_t j) const {
    return 1 / std::max(smoothed_reactions * closed_.reaction[j], 1.0);
  }

  [[nodiscard]] double plain_swing(std::size_t j) const {
    const double plain =
        std::max(plain_deviations * command_noise(closed_, j, smoothing(j)), plain_share * actuators_[j].range);
    if (!(plain > 0)) return infinity;
    return actuators_[j].limited ? std::min(plain, most_plain_share * actuators_[j].range) : plain;
  }

  void add_stillness(std::size_t i, std::size_t block, std::vector<double>& row) const {
    const Actuator& actuator = actuators_[answers_[i].input];
    const std::vector<double>& stills = law_.coverage.longest_still;
    const double logged = stills.empty() ? 0 : stillness_factor * stills[i] / static_cast<double>(block);
    row[RULE_STANDING] = std::ceil(std::clamp<double>(logged, SHORT_PATIENCE - 1, 2 * SHORT_PATIENCE));
    const bool noisy = !stills.empty() && stills[i] <= noisy_stillness && !sticks_;
    if (answers_[i].steps == 0) return;
    // With less clarity, the command must go further for the same motion.
    const double share = unnoticed_travel * std::max(clear_motion / answers_[i].clarity, 1.0);
    if (noisy || actuator.one_sided) row[RULE_TRAVEL] = share * actuator.range;
    if (!noisy && !actuator.limited) row[RULE_TRAVEL] = actuator.range;
  }

  void add_response(std::size_t i, std::size_t block, std::vector<double>& row) const {
    const Answer& answer = answers_[i];
    const Actuator& actuator = actuators_[answer.input];
    const auto top_speed = [&](std::size_t j) {
      Series speed = open_.steps[j][i];
      speed.resize(std::min(speed.size(), followed_responses * 2 * block));
      for (std::size_t t = speed.size(); t-- > block;) speed[t] -= speed[t - block];
      return std::ranges::max(speed, {}, [](double v) { return std::abs(v); });
    };
    const Series& step = open_.steps[answer.input][i];
    const auto [persistence, unit_gain, slows] = inertia_of(step, block, answer.sign);
    const double gain = unit_gain * actuator.range;
    if (!(gain > 0)) return;
    const auto motion = [&](double kept) {
      return actuator.full *
             std::ranges::max(block_means(step, block, kept), {}, [&](double y) { return answer.sign * y; }) *
             answer.sign;
    };
    row[RULE_PERSISTENCE] = persistence;
    row[RULE_GAIN] = answer.sign * gain;
    const auto progress = [&](double kept) {
      return std::clamp(clear_deviations * wander(i, block, kept), progress_share * motion(kept),
                        sure_share * motion(kept));
    };
    row[RULE_NEARER] = progress(0);
    row[RULE_SPED] = progress(persistence) / gain;
    row[RULE_PATIENCE] = push_patience(i, block);
    // Friction, or a speed that settles, may leave a machine at rest under an overload.
    if (row[RULE_PATIENCE] > 0 && !sticks_ && (!slows || has_momentum(step, answer))) {
      row[RULE_IDLE] = row[RULE_NOISE] * std::sqrt(2 / static_cast<double>(block));
    }
    const bool comes_back = slows && row[RULE_PATIENCE] == 0;
    if (!comes_back) row[RULE_YIELD] = saturated_yield * actuator.full * closed_.yield[answer.input][i];
    for (std::size_t j = 0; j < nu(); ++j) {
      if (j != answer.input)
        row[RULE_RIVALS + j] = top_speed(j) / (answer.sign * std::abs(top_speed(answer.input)) * actuator.range);
    }
  }

  [[nodiscard]] std::vector<double> sensor_rules(std::size_t i) const {
    const Answer& answer = answers_[i];
    // Friction may leave a quarter of a command to move the machine, which then takes twice as long.
    const std::size_t block = (sticks_ ? 2 : 1) * std::max(shortest_block, (answer.steps + 1) / 2);
    std::vector<double> row(RULE_RIVALS + nu());
    row[RULE_JUMP] = jump_of(i, SHORT_PATIENCE * block + model_.layout.lags);
    row[RULE_BLOCK] = static_cast<double>(block);
    row[RULE_INPUT] = static_cast<double>(answer.input);
    row[RULE_NOISE] = least_error * noise_of(i);
    row[RULE_TRAVEL] = infinity;
    for (std::size_t j = 0; j < nu(); ++j) {
      row[RULE_STIFFNESS] = std::max(row[RULE_STIFFNESS], closed_.kick[i][j] / plain_swing(j));
    }
    add_stillness(i, block, row);
    if (answer.steps > 0 && actuators_[answer.input].limited) add_response(i, block, row);
    return row;
  }

  const ControlLaw& law_;
  const Dynamics& model_;  // For large moves, in which friction counts for little.
  bool sticks_;
  ClosedResponses closed_;
  std::vector<Actuator> actuators_;
  OpenResponses open_;
  std::vector<Answer> answers_;
};

}  // namespace

std::optional<Guard> guard_for(const ControlLaw& law, const Dynamics& model,
                               const std::optional<Dynamics>& frictionless) {
  if (law.states.size() + law.inputs.size() > max_guarded_signals) return std::nullopt;
  return Thresholds(law, model, frictionless).guard();
}

}  // namespace dualis::rt
