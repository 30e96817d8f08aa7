// While the model holds, the whitened errors are independent and standard normal, and so is the scaled sum of any block
// of them. A load shifts those sums. New dynamics raise the power of the difference of two neighbouring blocks, which a
// load leaves alone. Under a noisy sensor either shows only in long blocks, so there are several lengths
// (docs/method.md, "Changes").
#include "live/learner/cusums.hpp"

#include <algorithm>
#include <cmath>

namespace dualis {
namespace {

// The fit's error is the same at every step, and does not average out. So it is allowed about three deviations.
constexpr double fit_error_variances = 10;
// A loop that strays far beyond its log seeks out the direction in which the fit is worst. That is allowed seven.
constexpr double worst_fit_error_variances = 50;

// A sum gains what a block's mean has beyond one deviation. By chance it reaches 10 once in e²⁰ blocks. The cap makes
// that take five blocks at least.
constexpr double shift_allowance = 1;
constexpr double shift_threshold = 10;
constexpr double shift_cap = 3;

// A sum gains what a χ² has beyond twice its mean. By chance it reaches 50 once in e²⁰ terms too.
constexpr double power_allowance = 2;
constexpr double power_threshold = 50;
constexpr double power_cap = 20;
// Friction makes a linear model's errors larger at another amplitude than its log's, with no change of the machine. So
// each power counts against its own usual level, if that is above 1. That starts high, and soon learns.
constexpr double first_usual = 3;
constexpr double first_usual_terms = 4;
constexpr double fewest_usual_terms = 64;
// Slower swings are those of a load that comes and goes, as friction does.
constexpr int longest_power_scale = 64;

// Quiet is judged at one scale, over this many terms. It begins below one power, which chance hardly gives, and ends
// above another.
constexpr int quiet_scale = 16;
constexpr double quiet_terms = 24;
constexpr double quiet_begins = 0.4;
constexpr double quiet_ends = 0.8;

}  // namespace

double allowed_variance(double leverage) {
  return 1 + leverage * std::lerp(fit_error_variances, worst_fit_error_variances, leverage / (1 + leverage));
}

double Cusums::Sum::add(double term, std::int64_t now) {
  // Whether it returns to zero is a matter of chance, so this is written without a branch to mispredict.
  const double sum = value + term;
  onset += static_cast<std::int64_t>(sum <= 0) * (now - onset);
  value = (sum + std::abs(sum)) / 2;
  return value;
}

void Cusums::Usual::close(double most_terms) {
  mean = (mean * terms + open_total) / (terms + open_terms);
  terms = std::min(terms + open_terms, most_terms);
  open_total = open_terms = 0;
}

void Cusums::start(Index states, Index regressors, std::int64_t now) {
  slow_power_.setOnes(states);
  for (Band& band : bands_) {
    band.count = 0;
    band.paired = false;
    for (Block* block : {&band.open, &band.before}) {
      block->errors.setZero(states);
      block->regressors.setZero(regressors);
    }
    const Sum zero{.onset = now - 1};
    band.sums.assign(static_cast<std::size_t>(states), {zero, zero, zero, {first_usual, first_usual_terms}});
  }
}

// Each band's blocks are made of those of the band before.
void Cusums::add(const Vector& whitened, const Vector& z, const OneStepPredictor& predictor, std::int64_t now) {
  if (bands_.front().open.regressors.size() != z.size()) start(whitened.size(), z.size(), now);
  shift_ = power_ = std::nullopt;
  const Vector* errors = &whitened;
  const Vector* regressors = &z;
  for (int samples = 1; Band & band : bands_) {
    if (band.count == 0) {
      band.open.errors = *errors;
      band.open.regressors = *regressors;
    } else {
      band.open.errors += *errors;
      band.open.regressors += *regressors;
    }
    band.count += samples;
    if (band.count < band.scale) return;
    add_shift(band, predictor, now);
    if (band.paired && band.scale <= longest_power_scale) add_power(band, predictor, now);
    band.paired = !band.paired;
    std::swap(band.before, band.open);
    band.count = 0;
    samples = band.scale;
    errors = &band.before.errors;
    regressors = &band.before.regressors;
  }
}

// The leverage is dear, and matters only where a term could add to a sum.
void Cusums::add_shift(Band& band, const OneStepPredictor& predictor, std::int64_t now) {
  double variance = band.scale;
  if (band.open.errors.cwiseAbs2().maxCoeff() > shift_allowance * shift_allowance * variance) {
    variance *= allowed_variance(predictor.leverage(band.open.regressors) / variance);
  }
  const double unit = 1 / std::sqrt(variance);
  for (Index i = 0; Sums & sums : band.sums) {
    const double mean = std::clamp(unit * band.open.errors[i++], -shift_cap, shift_cap);
    for (const auto& [sum, term] : {std::pair{&sums.rise, mean}, {&sums.fall, -mean}}) {
      if (sum->add(term - shift_allowance, now) >= shift_threshold && !shift_) shift_ = {sum->onset, band.scale};
    }
  }
}

void Cusums::add_power(Band& band, const OneStepPredictor& predictor, std::int64_t now) {
  Block& difference = band.before;
  difference.errors -= band.open.errors;
  difference.regressors -= band.open.regressors;
  double variance = 2 * band.scale;
  if (difference.errors.cwiseAbs2().maxCoeff() > power_allowance * variance) {
    variance *= allowed_variance(predictor.leverage(difference.regressors) / variance);
  }
  if (band.scale == quiet_scale) {
    slow_power_ += ((difference.errors.cwiseAbs2() / variance).cwiseMin(power_cap) - slow_power_) / quiet_terms;
    quiet_ = slow_power_.maxCoeff() < (quiet_ ? quiet_ends : quiet_begins);
  }
  for (std::size_t i = 0; i < band.sums.size(); ++i) {
    Sum& sum = band.sums[i].power;
    Usual& usual = band.sums[i].usual;
    const double level = std::max(usual.mean, 1.0);
    const double chi2 = std::min(std::pow(difference.errors[static_cast<Index>(i)], 2) / (variance * level), power_cap);
    if (sum.add(chi2 - power_allowance, now) >= power_threshold && !power_) power_ = {sum.onset, band.scale};
    usual.open_total += chi2 * level;
    ++usual.open_terms;
    if (sum.value == 0) usual.close(std::max(remembered_ / (2 * band.scale), fewest_usual_terms));
  }
}

std::int64_t Cusums::earliest_onset() const {
  std::int64_t earliest = std::numeric_limits<std::int64_t>::max();
  for (const Band& band : bands_) {
    for (const Sums& sums : band.sums) {
      earliest = std::min({earliest, sums.rise.onset, sums.fall.onset});
      if (band.scale <= longest_power_scale) earliest = std::min(earliest, sums.power.onset);
    }
  }
  return earliest;
}

void Cusums::clear_shifts(std::int64_t now) {
  for (Band& band : bands_) {
    for (Sums& sums : band.sums) sums.rise = sums.fall = {.onset = now};
  }
}

void Cusums::clear_powers(std::int64_t now) {
  for (Band& band : bands_) {
    for (Sums& sums : band.sums) {
      sums.power = {.onset = now};
      sums.usual.open_total = sums.usual.open_terms = 0;
    }
  }
}

}  // namespace dualis
