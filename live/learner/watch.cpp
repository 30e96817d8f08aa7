// An alarm alone decides nothing. After one of a shift, the errors' mean is measured anew, and it is a load if that has
// come to rest elsewhere. After one of power or of an input's gain, any burst is waited out, and it is a change if the
// errors then say so again (docs/method.md, "Changes").
#include "live/learner/watch.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "offline/fit/least_squares.hpp"
#include "offline/model/supported.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// With fewer degrees of freedom, chance alone may have made the fitted noise half of the true one.
constexpr std::int64_t fewest_degrees = 50;
// In deviations. Normal noise gives that once in 10¹⁵ samples.
constexpr double wild_error = 8;
// The supervisor sees nothing while it is open whether readings are wild, so that may last only this many samples.
constexpr std::size_t longest_wild_burst = 4;
// A calm is so many samples in a row within this many deviations, which normal noise leaves once in 16,000 samples.
constexpr int calm_samples = 8;
constexpr double calm_error = 4;

// A new load is measured over this many samples, and over some of the blocks in which it showed.
constexpr std::int64_t load_samples = 50;
constexpr std::int64_t load_blocks = 4;
// In standard errors, by which it must differ from the old one.
constexpr double significant_load = 4;
// No burst fills enough blocks of this length for an alarm.
constexpr int steady_scale = 64;

// A load that drifts sets off alarm after alarm, and the samples between them would look like a slow pole. So a new one
// must last for half as long as the model's log, or this long, before more is learnt under it.
constexpr std::int64_t longest_hold = 8192;

// The gain is measured over a quarter of the model's log.
constexpr double log_per_gain = 4;
// Beyond this factor either way, a gain uses up an ordinary margin. The error that it makes must not be trifling beside
// the noise's variance. Friction alone lowers a gain as far at a small amplitude, but the fit has taken friction for
// noise, so that error stays near a tenth. A fall must make more.
constexpr double changed_gain = 2;
constexpr double changed_gain_share = 0.03;
constexpr double beyond_friction_share = 0.25;
// Beyond this one, a fit of old and new samples together describes neither.
constexpr double misfit_gain = 1.3;

// A burst may last for a twenty-fifth of the log, within these bounds. That is also how much later a change is found.
constexpr std::int64_t log_per_burst = 25;
constexpr std::int64_t shortest_burst_allowed = 100;
constexpr std::int64_t longest_burst_allowed = 1000;
// The second alarm may take this many times as long as the first.
constexpr std::int64_t confirmation_spans = 3;

void spoil(Watch::Sign& sign, std::int64_t after) {
  sign.spoilt_after = std::min(sign.spoilt_after.value_or(after), after);
}

}  // namespace

void Watch::use(const Model& model, double offset_samples) {
  const Model& best = supported(model);
  const Region& region = best.region.value();
  predictor_.use(best);
  tests_ = region.noise_known || region.samples - region.gram.rows() >= fewest_degrees;
  lags_ = best.lags;
  fitted_samples_ = region.samples;
  cusums_.remember(static_cast<double>(fitted_samples_));
  regressor_shift_.setZero(region.gram.rows());
  longest_burst_ = std::clamp(region.samples / log_per_burst, shortest_burst_allowed, longest_burst_allowed);
  shift_ = whitened_ = expected_ = whitened_miss_ = Vector::Zero(best.A.rows());
  shift_samples_ = region.mean ? offset_samples : infinity;
}

Watch::Sign Watch::add(std::span<const double> measurement, std::span<const double> input, bool follows,
                       std::int64_t now) {
  Sign sign;
  predicted_ = predictor_.add(measurement, input, follows);
  if (!predicted_) return sign;
  if (shift_samples_ == 0) {
    shift_ = predictor_.error();
    regressor_shift_ = predictor_.regressors();
  }
  error_ = predictor_.error() - shift_;
  if (!tests_) return sign;

  predictor_.whiten(error_, whitened_);
  regressors_ = predictor_.regressors() - regressor_shift_;
  uneasy_for_ = whitened_.lpNorm<Eigen::Infinity>() <= calm_error ? std::max(uneasy_for_ - 1, 0) : calm_samples;
  if (is_wild()) {
    spoil(sign, now - 1);
  } else {
    learn_from_error();
  }
  cusums_.add(whitened_, regressors_, predictor_, now);
  follow_power(sign, now);
  follow_load(sign, now);
  return sign;
}

void Watch::learn_from_error() {
  ++shift_samples_;
  shift_ += error_ / shift_samples_;
  regressor_shift_ += regressors_ / shift_samples_;
  predictor_.input_effects(regressors_, effects_);
  recent_gain_.add(whitened_, effects_, regressors_,
                   std::max(static_cast<double>(fitted_samples_) / log_per_gain, 1.0));
  if (suspicion_) suspicion_->gain.add(whitened_, effects_, regressors_, infinity);
}

bool Watch::misfits() const { return recent_gain_.outside(1 / misfit_gain, misfit_gain, 0, predictor_); }

bool Watch::may_stick() const {
  const auto falls = [&](double share) { return recent_gain_.outside(1 / misfit_gain, infinity, share, predictor_); };
  return cusums_.quiet() || (falls(0) && !falls(beyond_friction_share));
}

bool Watch::shows_change(const InputGains& gain) const {
  return gain.outside(-infinity, changed_gain, changed_gain_share, predictor_) ||
         gain.outside(1 / changed_gain, infinity, beyond_friction_share, predictor_);
}

bool Watch::is_wild() const {
  const double chi2 = whitened_.cwiseAbs2().maxCoeff();
  const double limit = wild_error * wild_error;
  return !(chi2 <= limit) && !(chi2 <= limit * allowed_variance(predictor_.leverage(regressors_)));
}

// By how many deviations a measurement misses what is `expected` after these regressors.
double Watch::miss(const Vector& past, const Vector& measurement, Vector& expected) const {
  predictor_.predict(past, expected);
  expected += shift_;
  miss_ = measurement - expected;
  predictor_.whiten(miss_, whitened_miss_);
  return whitened_miss_.lpNorm<Eigen::Infinity>();
}

// A wild reading and a real jolt both miss their prediction by far. So two pasts are carried on: one as it was read,
// and one with predictions in place of the misses. The readings were wild if the machine returns to the second.
// A loop that swings misses again and again, and each miss may cancel the last. So a suspect must come out of a calm.
std::optional<std::size_t> Watch::wild_readings(const std::deque<Reading>& next) const {
  if (!tests_ || !predictor_.ready() || shift_samples_ == 0 || uneasy_for_ > 0 || !next.front().follows) return 0;
  if (miss(predictor_.past(), next.front().measurement, expected_) <= wild_error) return 0;
  Vector as_read = predictor_.past();
  Vector mended = as_read;
  Vector unused(expected_.size());
  for (std::size_t count = 1; count < next.size(); ++count) {
    if (!next[count].follows) return count;
    regression::advance(as_read, as_span(next[count - 1].measurement), as_span(next[count - 1].input));
    regression::advance(mended, as_span(expected_), as_span(next[count - 1].input));
    const double if_real = miss(as_read, next[count].measurement, unused);
    const double if_wild = miss(mended, next[count].measurement, expected_);
    if (if_wild <= std::clamp(if_real, calm_error, wild_error)) return count;
    if (if_wild <= wild_error || if_real <= wild_error || count == longest_wild_burst) return 0;
  }
  return std::nullopt;
}

void Watch::bridge(std::span<const double> input) {
  predictor_.predict(predictor_.past(), expected_);
  expected_ += shift_;
  predictor_.add(as_span(expected_), input, true);
  predicted_ = false;
  uneasy_for_ = calm_samples;
}

void Watch::follow_load(Sign& sign, std::int64_t now) {
  if (const auto alarm = cusums_.shift()) {
    spoil(sign, std::min(alarm->onset, std::exchange(held_after_, std::nullopt).value_or(now)));
    if (new_load_) spoil(sign, new_load_->last_alarm);
    new_load_ = NewLoad{new_load_ ? new_load_->before : shift_, now, alarm->scale};
    shift_samples_ = 0;
    cusums_.clear_shifts(now);
  }
  if (held_after_ && now - *held_after_ > std::min(fitted_samples_ / 2, longest_hold)) held_after_.reset();
  if (!new_load_) return;
  if (now - new_load_->last_alarm < std::max({load_samples, 2 * lags_, load_blocks * new_load_->scale})) return;
  predictor_.whiten(shift_ - new_load_->before, whitened_);
  if (new_load_->scale >= steady_scale ||
      whitened_.cwiseAbs().maxCoeff() * std::sqrt(shift_samples_) > significant_load) {
    sign.load_after = new_load_->last_alarm;
    held_after_ = now;
  }
  new_load_.reset();
}

// A bad sample stays among the regressors for the model's lags, and the loop's answer to it about as long again.
void Watch::follow_power(Sign& sign, std::int64_t now) {
  const auto alarm = cusums_.power();
  const auto gain_span = static_cast<std::int64_t>(static_cast<double>(fitted_samples_) / log_per_gain);
  const std::int64_t onset = alarm ? alarm->onset : now - gain_span;
  const std::int64_t patience = std::max(longest_burst_, confirmation_spans * (now - onset));
  if (alarm) cusums_.clear_powers(now);
  if (!suspicion_) {
    if (!alarm && !shows_change(recent_gain_)) return;
    spoil(sign, onset);
    const std::int64_t burst_ends = now + longest_burst_ + 2 * lags_;
    suspicion_ = Suspicion{now, burst_ends, burst_ends + patience};
  } else if (now <= suspicion_->burst_ends) {
    if (alarm) spoil(sign, onset);
    if (now == suspicion_->burst_ends) cusums_.clear_powers(now);
    suspicion_->gain = {};
  } else if (alarm || (now > suspicion_->burst_ends + longest_burst_ && shows_change(suspicion_->gain))) {
    spoil(sign, suspicion_->alarm);
    if (!suspicion_->confirmed) sign.change_after = suspicion_->alarm;
    suspicion_ = Suspicion{now, now, std::max(suspicion_->lapses, now + patience), true};
  } else if (now > suspicion_->lapses) {
    suspicion_.reset();
  }
}

std::int64_t Watch::cleared_until() const {
  std::int64_t until = tests_ ? cusums_.earliest_onset() : std::numeric_limits<std::int64_t>::max();
  until = std::min(until, held_after_.value_or(until));
  if (new_load_) until = std::min(until, new_load_->last_alarm);
  return suspicion_ ? std::min(until, suspicion_->alarm) : until;
}

}  // namespace dualis
