// The dither should move the machine well beyond its noise and its friction, and stay far from the envelope. Its power
// should lie where the loop will cross over, which is about where the machine's answer sinks into the noise.
#include "live/tune/excitation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "live/tune/pilot.hpp"
#include "offline/analysis/judged.hpp"
#include "offline/fit/responses.hpp"

namespace dualis::live {
namespace {

// Standard deviations, as shares of the range.
constexpr double largest_share = largest_dither_peak / std::numbers::sqrt3;
constexpr double first_share = largest_share / 32;
constexpr double smallest_share = largest_share / 4096;
// The dither grows by these factors from window to window, before and after it has once been too much.
constexpr double bold_growth = 2;
constexpr double wary_growth = 1.25;
// A smaller gain is not worth a window.
constexpr double least_growth = 1.1;
// The peak of one window may be this share of the way to the limit, since those of many are higher.
constexpr double aimed_share = 0.5;

// A window sees several values of the dither, spans the longest model, and lets a person follow what is happening.
constexpr std::int64_t holds_per_window = 16;
constexpr std::int64_t shortest_window = max_lags;
constexpr double shortest_window_seconds = 1;
constexpr std::int64_t longest_hold = 512;

// An answer is clear at this many standard deviations of the noise.
constexpr double clear_answer = 10;
// A hold within this factor of the best loses little.
constexpr double hold_tolerance = 2;

// Periods until a step of one input's dither shows clearly in some measurement, or is half of all that it will be.
Index answer_time(const Model& model, Index input, double size, Index horizon) {
  const Matrix response = trust::step_response(coefficients(model), model.layout(), input, horizon);
  const Vector noise = model.noise_covariance.diagonal().cwiseSqrt();
  const Vector clarity = size * (noise.cwiseInverse().asDiagonal() * response).cwiseAbs().colwise().maxCoeff();
  const double enough = std::min(clear_answer, clarity.maxCoeff() / 2);
  return std::ranges::find_if(clarity, [&](double now) { return !(now < enough); }) - clarity.begin();
}

}  // namespace

Excitation::Excitation(const Rig& rig)
    : range_(as_vector(rig.input_max) - as_vector(rig.input_min)),
      dt_(rig.dt),
      decimation_(rig.decimate),
      share_(first_share) {}

std::vector<double> Excitation::dither() const { return by_rows(share_ * range_); }

std::int64_t Excitation::window() const {
  const auto shortest = static_cast<std::int64_t>(std::ceil(shortest_window_seconds / dt_));
  return std::max(shortest, decimation_ * std::max(shortest_window, holds_per_window * hold_));
}

bool Excitation::raise(double excursion, double at_rest) {
  const double aim = at_rest + aimed_share * (excursion_limit - at_rest);
  const double growth = std::min({wary_ ? wary_growth : bold_growth, largest_share / share_, aim / excursion});
  if (!(growth >= least_growth)) return false;
  share_ *= growth;
  return true;
}

bool Excitation::lower() {
  wary_ = true;
  share_ /= 2;
  return share_ >= smallest_share;
}

void Excitation::start_gently() {
  wary_ = false;
  share_ /= bold_growth * bold_growth;
}

bool Excitation::suit(const Assessment& seen) {
  Index slowest = 0;
  for (Index j = 0; j < range_.size(); ++j) {
    if (!seen.inputs[static_cast<std::size_t>(j)].delay) return lengthen();
    slowest = std::max(slowest, answer_time(supported(seen.model), j, share_ * range_[j], window() / decimation_));
  }
  const std::int64_t best = std::max<Index>(1, slowest / 2);
  const double ratio = static_cast<double>(best) / static_cast<double>(hold_);
  return (ratio >= hold_tolerance || ratio <= 1 / hold_tolerance) && change_hold(best);
}

// A slow machine's swing grows with the root of the hold, so the size makes up for that.
bool Excitation::change_hold(std::int64_t hold) {
  hold = std::min(hold, longest_hold);
  if (hold == hold_) return false;
  if (hold > hold_) share_ *= std::sqrt(static_cast<double>(hold_) / static_cast<double>(hold));
  hold_ = hold;
  return true;
}

}  // namespace dualis::live
