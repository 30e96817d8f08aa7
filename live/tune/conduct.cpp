// A first-order filter lags a ramp by its time constant. So y + (y - level) is where a measurement will be after that
// time, and the meter sees a drift towards the envelope early. It counts a quick swing twice, which errs on the safe
// side.
#include "live/tune/conduct.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace dualis::live {
namespace {

double share_of_room(const rt::Envelope& envelope, Index i, double home, double at) noexcept {
  const auto state = static_cast<std::size_t>(i);
  const double room = at > home ? envelope.max[state] - home : home - envelope.min[state];
  if (at == home) return 0;
  return room > 0 ? std::abs(at - home) / room : 1;
}

}  // namespace

double excursion(const rt::Envelope& envelope, const Vector& home, const Vector& at) noexcept {
  double largest = 0;
  for (Index i = 0; i < home.size(); ++i) largest = std::max(largest, share_of_room(envelope, i, home[i], at[i]));
  return largest;
}

ConductMeter::ConductMeter(const Rig& rig)
    : envelope_(rig.envelope.value()),
      range_(as_vector(rig.input_max) - as_vector(rig.input_min)),
      level_(Vector::Zero(std::ssize(rig.states))),
      input_level_(Vector::Zero(range_.size())),
      input_variance_(input_level_) {
  set_pace(1);
}

// An average over fewer steps would take one kick for hunting.
void ConductMeter::set_pace(double steps) noexcept {
  constexpr double shortest_average = 64;
  foresight_ = 1 / (1 + steps / 8);
  fading_ = 1 / std::max(shortest_average, 2 * steps);
}

void ConductMeter::forget() noexcept {
  input_variance_.setZero();
  saturation_ = 0;
}

Conduct ConductMeter::add(std::span<const double> measurement, std::span<const double> input, bool saturated,
                          const Vector& home) noexcept {
  const auto y = as_vector(measurement);
  const auto u = as_vector(input);
  const bool is_first = !std::exchange(started_, true);
  level_ += (is_first ? 1 : foresight_) * (y - level_);
  input_level_ += (is_first ? 1 : fading_) * (u - input_level_);
  input_variance_ += fading_ * ((u - input_level_).cwiseAbs2() - input_variance_);
  saturation_ += fading_ * ((saturated ? 1 : 0) - saturation_);

  Conduct now{.saturation = saturation_, .activity = input_variance_.cwiseSqrt().cwiseQuotient(range_).maxCoeff()};
  for (Index i = 0; i < y.size(); ++i) {
    now.excursion = std::max(now.excursion, share_of_room(envelope_, i, home[i], 2 * y[i] - level_[i]));
  }
  return now;
}

}  // namespace dualis::live
