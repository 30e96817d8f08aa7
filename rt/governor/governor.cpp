// The plan holds the whole future of the reference, for a target that stops where it has been taken so far. Each step:
//   1. the goal is the point towards the target that the limits let the machine rest on, under the present load;
//   2. a move to the goal is given the width that suits its length;
//   3. as large a share of it is added as keeps every step of the plan within the limits.
// A share of zero leaves a plan that was already found sound, so there is nothing to solve, and nothing that can fail.
#include "rt/governor/governor.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "rt/control/kernel.hpp"
#include "support/numbers.hpp"

namespace dualis::rt {
namespace {

bool is_target(double value) noexcept { return std::abs(value) <= largest_target; }

// Lowers `share` until that share of `need` fits into `room`. Where there is no room, it may still make some.
void fit_into(double room, double need, double& share) noexcept {
  room = std::max(room, 0.0);
  if (share * need > room) share = room / need;
}

std::span<double> cut_from(std::span<double>& block, std::size_t size) noexcept {
  return std::exchange(block, block.subspan(size)).first(size);
}

}  // namespace

std::size_t Governor::storage(const ControlLaw& law) noexcept {
  if (!law.guide) return 0;
  return law.guide->tracks() * capacity + 4 * (law.guide->signals() + law.guide->states.size());
}

Governor::Governor(const ControlLaw& law, std::span<double> block)
    : law_(law),
      guide_(law.guide.value()),
      paces_(paces_of(law)),
      plan_(cut_from(block, guide_.tracks() * capacity)),
      rest_(cut_from(block, guide_.signals())),
      reference_(cut_from(block, guide_.signals())),
      load_(cut_from(block, guide_.signals())),
      setpoint_(cut_from(block, law.states.size())),
      wanted_(cut_from(block, guide_.states.size())),
      allowed_(cut_from(block, guide_.states.size())),
      goal_(cut_from(block, guide_.states.size())),
      distance_(cut_from(block, guide_.states.size())) {
  rest_at(law.setpoint);
  set_setpoint(law.setpoint);
}

double Governor::equilibrium(std::size_t signal, std::span<const double> measurement) const noexcept {
  const std::size_t ny = law_.states.size();
  double value = signal < ny ? law_.setpoint[signal] : law_.setpoint_input[signal - ny];
  for (std::size_t h = 0; h < guide_.states.size(); ++h) {
    const std::size_t state = guide_.states[h];
    if (state == signal) return measurement[state];
    value += guide_.steady[h * guide_.signals() + signal] * (measurement[state] - law_.setpoint[state]);
  }
  return value;
}

void Governor::rest_at(std::span<const double> measurement) noexcept {
  while (planned_steps_ > 0) drop_step();
  for (std::size_t signal = 0; signal < rest_.size(); ++signal) rest_[signal] = equilibrium(signal, measurement);
  width_ = 1;
  read_reference();
}

bool Governor::set_target(std::span<const double> samples) noexcept {
  const std::size_t count = wanted_.size();
  if (samples.empty() || samples.size() % count != 0) return false;
  samples = samples.first(std::min(samples.size(), (lookahead() + 1) * count));
  return std::ranges::all_of(samples, is_target) && accept(samples.first(count), samples.last(count));
}

bool Governor::set_setpoint(std::span<const double> setpoint) noexcept {
  for (std::size_t h = 0; h < distance_.size(); ++h) distance_[h] = setpoint[guide_.states[h]];
  return set_target(distance_);
}

bool Governor::accept(std::span<const double> now, std::span<const double> ahead) noexcept {
  std::ranges::copy(ahead, wanted_.begin());
  for (std::size_t h = 0; h < now.size(); ++h) setpoint_[guide_.states[h]] = now[h];
  for (std::size_t i = 0; i < setpoint_.size(); ++i) setpoint_[i] = equilibrium(i, setpoint_);
  find_goal();
  return true;
}

// A load on an input shifts its limits. One on a state is less sure to stay, so it only ever takes room away.
Bounds Governor::loaded_bounds(std::size_t signal) const noexcept {
  const auto [low, high, margin] = bounds_of(law_, signal);
  const double load = load_[signal];
  if (signal >= law_.states.size()) return {low - load, high - load, margin};
  return {low - std::min(load, 0.0), high - std::max(load, 0.0), margin};
}

// The goal goes straight towards the target, and then along each state alone. It never backs away: on a machine that
// needs the same input everywhere, a load would send it off without end.
void Governor::find_goal() noexcept {
  const std::size_t count = goal_.size();
  for (std::size_t h = 0; h < count; ++h) {
    const std::size_t state = guide_.states[h];
    const auto [low, high, margin] = bounds_of(law_, state);
    allowed_[h] = std::min(std::max(wanted_[h], low + margin), high - margin);
    goal_[h] = rest_[state];
  }
  const auto approach = [this](std::size_t first, std::size_t end) {
    const double share = holdable_share(first, end);
    for (std::size_t h = first; h < end; ++h) {
      goal_[h] = share == 1 ? allowed_[h] : goal_[h] + share * (allowed_[h] - goal_[h]);
    }
  };
  approach(0, count);
  for (std::size_t h = 0; h < count && count > 1; ++h) approach(h, h + 1);
}

// How much of the way from the goal to the allowed target can be held, if only the states from `first` to `end` move.
double Governor::holdable_share(std::size_t first, std::size_t end) const noexcept {
  double share = 1;
  for (std::size_t signal = 0; signal < rest_.size(); ++signal) {
    double level = rest_[signal];
    double change = 0;
    for (std::size_t h = 0; h < goal_.size(); ++h) {
      const double slope = guide_.steady[h * guide_.signals() + signal];
      level += slope * (goal_[h] - rest_[guide_.states[h]]);
      if (h >= first && h < end) change += slope * (allowed_[h] - goal_[h]);
    }
    const auto [low, high, margin] = loaded_bounds(signal);
    fit_into(high - margin - level, change, share);
    fit_into(level - low - margin, -change, share);
  }
  return share;
}

void Governor::choose_width() noexcept {
  for (std::size_t h = 0; h < goal_.size(); ++h) distance_[h] = goal_[h] - reference_[guide_.states[h]];
  const std::size_t best = paces_.best_width(distance_);
  if (best >= width_) {
    width_ = best;
  } else if (++too_wide_ == narrowing_steps) {
    too_wide_ = 0;
    --width_;
  }
}

// The doubt is the sum of the error tracks' sizes. That is convex in the share, so its chord bounds it.
// A reference that rests beyond its bounds, as after a start there, gets the room to leave.
double Governor::admissible_share(const Move& move, std::size_t signal, double share) const noexcept {
  const std::size_t ny = law_.states.size();
  const auto [low, high, margin] = loaded_bounds(signal);
  const double above = std::max(high - rest_[signal], margin);
  const double below = std::max(rest_[signal] - low, margin);
  const double rate = signal < ny ? infinity : largest_change(law_, signal - ny);
  if (std::min({above, below, rate}) == infinity) return share;

  const auto [first_doubt, doubts] = doubts_of(guide_, signal);
  std::array<MoveTrack, max_doubts> errors;
  for (std::size_t k = 0; k < doubts; ++k) errors[k] = MoveTrack(move, first_doubt + k);
  MoveTrack track(move, signal);
  const double steady = move.steady(signal);
  double last_level = reference_[signal] - rest_[signal];
  double last_change = 0;
  for (std::size_t t = 0; t < std::max(planned_steps_, move.steps()) && share > 0; ++t) {
    const double level = planned(signal, t);
    const double change = steady + track.next();
    double doubt = 0;
    double more_doubt = 0;
    for (std::size_t k = 0; k < doubts; ++k) {
      const double error = planned(first_doubt + k, t);
      doubt += std::abs(error);
      more_doubt += std::abs(error + errors[k].next()) - std::abs(error);
    }
    fit_into(above - level - doubt, more_doubt + change, share);
    fit_into(below + level - doubt, more_doubt - change, share);
    fit_into(rate - (level - last_level), change - last_change, share);
    fit_into(rate + (level - last_level), last_change - change, share);
    last_level = level;
    last_change = change;
  }
  return share;
}

double Governor::filling() const noexcept {
  const double build_up = static_cast<double>(width_) + build_up_share * static_cast<double>(guide_.lead);
  return std::min(1.0, fillings_per_move / build_up);
}

void Governor::add(const Move& move) noexcept {
  for (std::size_t k = 0; k < guide_.tracks(); ++k) {
    MoveTrack track(move, k);
    for (std::size_t t = 0; t < move.steps(); ++t) planned(k, t) += track.next();
  }
  for (std::size_t signal = 0; signal < rest_.size(); ++signal) rest_[signal] += move.steady(signal);
  planned_steps_ = std::max(planned_steps_, move.steps());
}

void Governor::drop_step() noexcept {
  if (planned_steps_ == 0) return;
  for (std::size_t k = 0; k < guide_.tracks(); ++k) planned(k, 0) = 0;
  now_ = (now_ + 1) % capacity;
  if (--planned_steps_ == 0) width_ = 1;
}

void Governor::read_reference() noexcept {
  for (std::size_t signal = 0; signal < rest_.size(); ++signal) reference_[signal] = rest_[signal] + planned(signal, 0);
}

void Governor::advance(std::span<const double> measurement, std::span<const double> input) noexcept {
  const std::size_t ny = measurement.size();
  const double fading = 1 / static_cast<double>(guide_.memory);
  for (std::size_t signal = 0; signal < load_.size(); ++signal) {
    // One wild reading must not take the room for long.
    const double value = signal < ny
                             ? std::clamp(measurement[signal], guide_.state_min[signal], guide_.state_max[signal])
                             : input[signal - ny];
    const double change = fading * (value - reference_[signal] - load_[signal]);
    if (is_target(change)) load_[signal] = flushed(load_[signal] + change);
  }
  drop_step();
  find_goal();
  if (!std::ranges::equal(goal_, guide_.states, {}, {}, [this](std::size_t state) { return rest_[state]; })) {
    choose_width();
    for (std::size_t h = 0; h < goal_.size(); ++h) distance_[h] = goal_[h] - rest_[guide_.states[h]];
    const Move move{guide_, distance_, width_};
    double share = 1;
    for (std::size_t signal = 0; signal < rest_.size(); ++signal) share = admissible_share(move, signal, share);
    if (share < (planned_steps_ > 0 ? 1 : lone_move_share)) share *= filling();
    for (double& distance : distance_) distance *= share;
    if (share > 0) add(move);
    for (std::size_t h = 0; h < goal_.size() && share == 1; ++h) rest_[guide_.states[h]] = goal_[h];
  }
  read_reference();
}

void Governor::coast() noexcept {
  drop_step();
  read_reference();
}

void Governor::drop_load() noexcept { std::ranges::fill(load_, 0.0); }

// The plan is still nearly a trajectory of the new model. Integrators have made up for the old one's steady error, so
// with them it stays as it is. Without them it slides over to the new model's equilibrium.
void Governor::take_over(const Governor& previous) noexcept {
  while (planned_steps_ > 0) drop_step();
  const bool same_doubts = guide_.doubted == previous.guide_.doubted && guide_.doubts == previous.guide_.doubts;
  for (std::size_t k = 0; k < (same_doubts ? guide_.tracks() : guide_.signals()); ++k) {
    for (std::size_t t = 0; t < previous.planned_steps_; ++t) planned(k, t) = previous.planned(k, t);
  }
  planned_steps_ = previous.planned_steps_;
  width_ = previous.width_;
  too_wide_ = previous.too_wide_;
  std::ranges::copy(previous.rest_, rest_.begin());
  std::ranges::copy(previous.load_, load_.begin());
  for (std::size_t signal = 0; signal < rest_.size() && law_.integrators.empty(); ++signal) {
    const double shift = equilibrium(signal, previous.rest_) - rest_[signal];
    rest_[signal] += shift;
    for (std::size_t t = 0; t < guide_.steps; ++t) {
      planned(signal, t) -= shift * (1 - static_cast<double>(t) / static_cast<double>(guide_.steps));
    }
    planned_steps_ = std::max(planned_steps_, guide_.steps);
  }
  read_reference();
}

void Governor::take_target(const Governor& previous) noexcept {
  if (guide_.states != previous.guide_.states) return void(set_setpoint(previous.setpoint_));
  for (std::size_t h = 0; h < distance_.size(); ++h) distance_[h] = previous.setpoint_[guide_.states[h]];
  accept(distance_, previous.wanted_);
}

Course Governor::course() const noexcept {
  if (!std::ranges::equal(goal_, wanted_)) return Course::limited;
  for (std::size_t h = 0; h < goal_.size(); ++h) {
    if (goal_[h] != rest_[guide_.states[h]]) return Course::moving;
  }
  return planned_steps_ > 0 ? Course::moving : Course::arrived;
}

}  // namespace dualis::rt
