#include "live/account/follower.hpp"

#include <algorithm>
#include <tuple>

namespace dualis::live {

Follower::Follower(const Reference& reference, const std::vector<std::string>& states, double dt)
    : reference_(reference), dt_(dt), samples_(states.size() * (rt::max_lookahead + 1)) {
  for (const std::string& state : states) {
    const auto found = std::ranges::find(reference.states, state);
    rows_.push_back(found == reference.states.end() ? unnamed : found - reference.states.begin());
  }
}

void Follower::fill(std::int64_t tick, std::span<double> target) const noexcept {
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    if (rows_[i] != unnamed) target[i] = reference_.at(rows_[i], static_cast<double>(tick) * dt_);
  }
}

// A target that is refused leaves the last in force, which the tracking error then shows.
void Follower::aim(rt::Stepper& stepper, std::int64_t tick) noexcept {
  rt::Controller& controller = stepper.controller();
  const std::span<const double> setpoint = controller.setpoint();
  const auto& guide = controller.law().guide;
  if (!guide) {
    std::ranges::copy(setpoint, samples_.begin());
    fill(tick, samples_);
    std::ignore = controller.set_setpoint(std::span(samples_).first(setpoint.size()));
    return;
  }
  auto sample = samples_.begin();
  for (std::int64_t ahead = 0; ahead <= static_cast<std::int64_t>(controller.lookahead()); ++ahead) {
    const double time = static_cast<double>(tick + ahead * stepper.decimation()) * dt_;
    for (const std::size_t i : guide->states)
      *sample++ = rows_[i] == unnamed ? setpoint[i] : reference_.at(rows_[i], time);
  }
  std::ignore = controller.set_target({samples_.begin(), sample});
}

}  // namespace dualis::live
