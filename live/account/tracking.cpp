#include "live/account/tracking.hpp"

#include <algorithm>
#include <cmath>

#include "dualis/offline/guide.hpp"
#include "offline/analysis/steps.hpp"
#include "rt/control/checks.hpp"

namespace dualis::live {
namespace {

// A change of under this many reserves is lost in the noise, and its overshoot would mean nothing.
constexpr double least_change_reserves = 5;

}  // namespace

// One that never stood has no overshoot to measure.
double TrackingMeter::Change::size() const noexcept {
  const double distance = std::abs(to - from);
  return stood > 1 && distance > least_change_reserves * noise ? distance : 0;
}

// The start counts as a change, from where the machine was.
void TrackingMeter::Watch::add(std::int64_t step, double measured, double target, double noise) noexcept {
  squares += (measured - target) * (measured - target);
  largest = std::max(largest, std::abs(measured - target));
  if (present.stood == 0) {
    present = {measured, target, step};
  } else if (target != present.to) {
    const bool goes_on = present.stood == 1 && (target - present.to) * (present.to - present.from) > 0;
    if (present.size() >= greatest.size()) greatest = present;
    present = {goes_on ? present.from : present.to, target, goes_on ? present.first_step : step};
  }
  ++present.stood;
  present.noise = noise;
  present.beyond = std::max(present.beyond, present.to > present.from ? measured - target : target - measured);
  present.settled = std::abs(measured - target) <= std::max(settled_band * std::abs(target - present.from), noise);
  if (!present.settled) present.unsettled = step + 1 - present.first_step;
  if (present.stood == 1) present.unsettled = step + (present.settled ? 0 : 1) - present.first_step;
}

TrackingMeter::TrackingMeter(const rt::ControlLaw& law, const std::optional<Reference>& reference, double dt)
    : dt_(dt), watches_(law.states.size()), last_input_(law.inputs.size()), most_rate_(law.inputs.size(), infinity) {
  for (std::size_t i = 0; i < watches_.size() && reference; ++i) {
    watches_[i].watched = std::ranges::count(reference->states, law.states[i]) > 0;
  }
}

void TrackingMeter::hold_to(const rt::ControlLaw& law, const DesignOptions& limits, const std::vector<double>& noise) {
  const auto watch_of = [&](const std::string& state) -> Watch& {
    return watches_.at(static_cast<std::size_t>(std::ranges::find(law.states, state) - law.states.begin()));
  };
  for (const auto& [state, value] : limits.state_min) watch_of(state).least = value;
  for (const auto& [state, value] : limits.state_max) watch_of(state).most = value;
  if (!limits.input_rate.empty()) most_rate_ = limits.input_rate;
  for (std::size_t i = 0; i < noise.size(); ++i) watches_.at(i).least_noise = noise[i];
}

bool TrackingMeter::breaks_limits(const rt::ControlLaw& law, std::span<const double> measurement,
                                  std::span<const double> input) const noexcept {
  const auto& guide = law.guide;
  for (std::size_t i = 0; i < measurement.size(); ++i) {
    if (measurement[i] < watches_[i].least || measurement[i] > watches_[i].most) return true;
    if (guide && (measurement[i] < guide->state_min[i] || measurement[i] > guide->state_max[i])) return true;
  }
  for (std::size_t j = 0; j < input.size() && steps_ > 0; ++j) {
    const double rate = guide ? std::min(guide->input_rate[j], most_rate_[j]) : most_rate_[j];
    if (std::abs(input[j] - last_input_[j]) > rate * law.dt.value_or(1)) return true;
  }
  return false;
}

void TrackingMeter::add(const rt::Controller& controller, std::span<const double> measurement,
                        std::span<const double> input, std::span<const double> target) noexcept {
  const rt::ControlLaw& law = controller.law();
  if (breaks_limits(law, measurement, input)) ++beyond_limits_;
  if (controller.course() == rt::Course::limited) ++limited_;
  std::ranges::copy(input, last_input_.begin());
  const std::int64_t step = steps_++;
  if (!rt::all_finite(measurement)) return;
  for (std::size_t i = 0; i < watches_.size(); ++i) {
    Watch& watch = watches_[i];
    if (law.guide ? std::ranges::count(law.guide->states, i) > 0 : measured_ > 0 && target[i] != watch.present.to) {
      watch.watched = true;
    }
    watch.add(step, measurement[i], target[i], std::max(watch.least_noise, law.guide ? law.guide->reserve[i] : 0));
  }
  ++measured_;
}

void TrackingMeter::settle(const rt::ControlLaw& law, RunResult& result) const {
  result.beyond_limits = beyond_limits_;
  result.limited = limited_;
  result.reserves = reserves_of(law);
  for (std::size_t i = 0; i < watches_.size() && measured_ > 0; ++i) {
    const Watch& watch = watches_[i];
    if (!watch.watched) continue;
    Tracking& tracking = result.tracking.emplace_back(
        Tracking{law.states[i], std::sqrt(watch.squares / static_cast<double>(measured_)), watch.largest});
    const Change& change = watch.present.size() >= watch.greatest.size() ? watch.present : watch.greatest;
    if (change.size() == 0) continue;
    tracking.overshoot = change.beyond / change.size();
    if (change.settled) tracking.settling_time = static_cast<double>(change.unsettled) * dt_;
  }
}

}  // namespace dualis::live
