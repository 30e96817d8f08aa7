// A doublet is a pulse and then its opposite. It has no mean, so it heats no oven and leaves no mass moving, and it
// needs neither the machine's sign nor a pairing of its signals, as a relay would. The first ones grow until the
// machine answers, which gives its time scale. Sweeps of them then cover every frequency above that.
#include "live/tune/excitation.hpp"

#include <algorithm>
#include <cmath>

namespace dualis::live {
namespace {

// A probe's height is this share of the range times the root of the time. That is slow enough for a long dead time to
// show before much is on its way, and breaks a friction of a tenth of the range within 300 periods.
constexpr double probe_share = 0.006;
constexpr Index shortest_probe = 4;
// The longest doublet of a sweep, as a share of the time that the probe took. Its two halves then span the phase
// crossover.
constexpr double swept_share = 0.6;
constexpr double shortest_sweep = 4;
// A machine that stood until a probe had this share of the range, and then leapt, was held by friction. The probe's
// time says nothing of its own, and under long pulses it would mostly stick.
constexpr double stuck_share = 0.08;
constexpr double longest_after_sticking = 32;
// Each doublet has between these shares of the length of the one before, so no frequency is left out.
constexpr double least_ratio = 0.4;
constexpr double most_ratio = 0.75;
// The heights grow by at most these factors from sweep to sweep, before and after they have once been too much. The
// first stays within the envelope even if friction has hidden all of the answer so far.
constexpr double bold_growth = 2.5;
constexpr double wary_growth = 1.25;
// One quiet sweep says little, so this share of a louder one is remembered.
constexpr double remembered = 0.85;
constexpr double least_share = 1e-4;

}  // namespace

Pulses::Pulses(const Rig& rig, std::uint64_t seed)
    : range_(as_vector(rig.input_max) - as_vector(rig.input_min)),
      heights_(probe_share * range_),
      answered_(heights_),
      lengths_(Vector::Constant(range_.size(), shortest_sweep)),
      random_(seed) {}

double Pulses::probe_height(Index input, Index elapsed) const {
  return range_[input] * std::min(highest_pulse, probe_share * std::sqrt(static_cast<double>(elapsed + 1)));
}

Matrix Pulses::probe(Index input, Index elapsed) const {
  const Index length = std::min<Index>(max_lags, shortest_probe + elapsed / 4);
  if (probe_height(input, std::max<Index>(elapsed - 2 * length, 0)) >= highest_pulse * range_[input]) return {};
  Matrix offsets = Matrix::Zero(range_.size(), 2 * length);
  offsets.row(input).head(length).setConstant(probe_height(input, elapsed + length));
  offsets.row(input).tail(length) = -offsets.row(input).head(length);
  return offsets;
}

void Pulses::answered(Index input, Index elapsed, double most_impulse) {
  lengths_[input] = std::clamp<double>(swept_share * static_cast<double>(elapsed), lengths_[input], max_lags);
  heights_[input] = answered_[input] = std::min(probe_height(input, elapsed), most_impulse / lengths_[input]);
}

bool Pulses::broke_away(Index input, Index elapsed) {
  if (probe_height(input, elapsed) < stuck_share * range_[input]) return false;
  lengths_[input] = std::min(lengths_[input], longest_after_sticking);
  return true;
}

void Pulses::at_least(Index length) {
  lengths_ = lengths_.cwiseMax(std::min<double>(static_cast<double>(length), max_lags));
}

// The longest comes first, so that its answer shows before the heights grow again.
Matrix Pulses::sweep() {
  const auto uniform = [&] { return std::ldexp(static_cast<double>(random_()), -64); };
  Matrix offsets = Matrix::Zero(range_.size(), 4 * longest() + 8);
  for (Index j = 0; j < range_.size(); ++j) {
    double length = 0;
    for (Index t = 0; t + 2 <= offsets.cols();) {
      length = length < 2 ? lengths_[j] * (1 - uniform() / 3) : length * std::lerp(least_ratio, most_ratio, uniform());
      const Index half = std::min<Index>(std::lround(length), (offsets.cols() - t) / 2);
      const double height = uniform() < 0.5 ? heights_[j] : -heights_[j];
      offsets.row(j).segment(t, half).setConstant(height);
      offsets.row(j).segment(t + half, half).setConstant(-height);
      t += 2 * half;
    }
  }
  return offsets;
}

void Pulses::adapt(double excursion, double aim) {
  recent_ = std::max(excursion, remembered * recent_);
  const double growth = std::clamp(aim / recent_, 1.0, wary_ ? wary_growth : bold_growth);
  const Vector higher = (growth * heights_).cwiseMin(highest_pulse * range_);
  recent_ *= higher.cwiseQuotient(heights_).maxCoeff();
  heights_ = higher;
}

void Pulses::confine(double excess) {
  heights_ = (heights_ / std::clamp(excess, 1.0, bold_growth)).cwiseMax(answered_).cwiseMin(heights_);
}

void Pulses::start_afresh(double excess) {
  heights_ /= std::max(excess, 1.0);
  answered_ = answered_.cwiseMin(heights_);
  recent_ = 0;
}

bool Pulses::lower() {
  wary_ = true;
  heights_ /= 2;
  return heights_.cwiseQuotient(range_).maxCoeff() >= least_share;
}

// A slow machine's swing grows with the length, so the height makes up for that as far as the room demands.
bool Pulses::lengthen(double aim) {
  constexpr double factor = 3;
  if (lengths_.minCoeff() >= max_lags) return false;
  lengths_ = (factor * lengths_).cwiseMin(max_lags);
  const double shrink = std::clamp(factor * recent_ / aim, 1.0, factor);
  heights_ /= shrink;
  recent_ *= factor / shrink;
  return true;
}

}  // namespace dualis::live
