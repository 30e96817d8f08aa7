// A wild reading and a real jolt both miss their prediction by far. But the machine goes on from a jolt, and not from a
// wild reading. So a suspect is replaced by its prediction, and it was wild if the next samples then fit far better.
//
// The predictions come from a short model, fitted without the suspects. An input has no prediction, and neither have
// the first samples of a run. Those are suspects only if they stray far outside the signal's range (docs/logs.md).
#include "offline/assess/wild_readings.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "dualis/offline/model.hpp"
#include "offline/fit/regress.hpp"
#include "offline/linalg/product.hpp"
#include "support/numbers.hpp"
#include "support/order_statistic.hpp"

namespace dualis::trust {
namespace {

// In standard deviations of the error. Gaussian noise never gets there, and heavy tails seldom do.
constexpr double wild_size = 10;
// The most wild readings in a row. A longer stretch could be the machine's own doing.
constexpr Index longest_burst = 16;
// Leaving a burst out must lower the squared errors that follow it by this factor,
constexpr double far_better = 9;
// or, for one reading, bring each within this many variances.
constexpr double usual_cost = 4;
// The short model has up to so many lags, and fewer beyond so many regressors or without so many samples for each.
constexpr Index most_short_lags = 4;
constexpr Index most_short_regressors = 32;
constexpr Index samples_per_regressor = 8;
// Each round of fitting unmasks suspects that larger ones hid.
constexpr int most_rounds = 6;
// A stray lies beyond the central 90% of its signal by this many times their span.
constexpr double stray_spans = 2;

int depth_at(const Stretch& stretch, Index t) {
  return std::min(stretch.depth[static_cast<std::size_t>(t)], static_cast<int>(t));
}

// The median of a reading and its two neighbours on each side.
double local_median(const Stretch& stretch, Reading reading) {
  const Index first = std::max<Index>(reading.sample - 2, 0);
  const Index count = std::min(reading.sample + 3, stretch.samples.cols()) - first;
  const Vector near = stretch.samples.row(reading.signal).segment(first, count).transpose();
  std::vector<double> values(near.begin(), near.end());
  return order_statistic(values, 0.5);
}

// A dead time hides an input from the short model, and a short pulse that comes through it then looks wild. So this is
// the part of one measurement's errors that one input, or its changes, explain at one delay, if that is much of them.
Vector late_answers(const Stretch& stretch, const Vector& misses, Index states) {
  constexpr double explained_share = 0.3;
  // By chance, a few wild readings meet a few changes at some delay.
  constexpr Index fewest_answers = 5;
  const Index count = misses.size();
  // A few readings that really are wild must not hide the rest.
  std::vector<double> sizes(static_cast<std::size_t>(count));
  std::ranges::transform(misses, sizes.begin(), [](double miss) { return std::abs(miss); });
  const double most = order_statistic(sizes, std::max(1 - 2.0 * fewest_answers / static_cast<double>(count), 0.0));
  const Vector errors = misses.cwiseMin(most).cwiseMax(-most);
  Vector best = Vector::Zero(count);
  for (Index form = 2 * states; form < 2 * stretch.samples.rows(); ++form) {
    const Vector input = stretch.samples.row(form / 2);
    const Vector cause = input.tail(count - 1) -
                         (form % 2 == 0 ? Vector::Constant(count - 1, input.mean()) : Vector(input.head(count - 1)));
    for (Index delay = most_short_lags; delay < std::min<Index>(max_lags, count / 2); ++delay) {
      const auto late = cause.head(count - 1 - delay);
      const Vector products = late.cwiseProduct(errors.tail(late.size()));
      const double sum = products.sum(), explained = sum * sum / late.squaredNorm();
      if (!(explained > std::max(explained_share * errors.squaredNorm(), best.squaredNorm())) ||
          sum * sum < fewest_answers * products.squaredNorm()) {
        continue;
      }
      best.setZero();
      best.tail(late.size()) = sum / late.squaredNorm() * late;
    }
  }
  return best;
}

}  // namespace

WildReadings::WildReadings(Index states, Index inputs)
    : ny_(states), width_(states + inputs), quantum_(Vector::Constant(states, infinity)), low_(width_), high_(width_) {}

// States x samples, and zero where there is no prediction.
Matrix WildReadings::errors(const Stretch& stretch) const {
  const Index count = stretch.samples.cols() - lags_;
  Matrix all = Matrix::Zero(stretch.samples.cols(), ny_);
  const Matrix by_signal = stretch.samples.transpose();
  for (Index lag = 0; lag < lags_; ++lag) {
    linalg::multiply(all.bottomRows(count), by_signal.middleRows(lag, count), weights_.middleRows(lag * width_, width_),
                     true);
  }
  all = (by_signal.leftCols(ny_) - all).rowwise() - offset_.transpose();
  for (Index t = 0; t < all.rows(); ++t) {
    if (depth_at(stretch, t) < lags_) all.row(t).setZero();
  }
  return all.transpose();
}

Vector WildReadings::error_at(const Matrix& samples, Index t) const {
  const Eigen::Map<const Vector> window(samples.col(t - lags_).data(), lags_ * width_);
  return samples.col(t).head(ny_) - weights_.transpose().lazyProduct(window) - offset_;
}

// Most stretches pass on the model of an earlier one, which spares them a fit.
bool WildReadings::all_as_expected(const Stretch& stretch) const {
  if (lags_ == 0 || stretch.samples.cols() <= lags_) return false;
  for (Index i = ny_; i < width_; ++i) {
    if (stretch.samples.row(i).minCoeff() < low_[i] || stretch.samples.row(i).maxCoeff() > high_[i]) return false;
  }
  const Matrix missed = errors(stretch);
  for (Index i = 0; i < ny_; ++i) {
    if (missed.row(i).cwiseAbs().maxCoeff() > wild_size * noise_[i]) return false;
  }
  return true;
}

bool WildReadings::fit_without(const Stretch& stretch, const std::vector<bool>& suspect) {
  const Index regressors = lags_ * width_;
  Matrix windows(stretch.samples.cols(), regressors + ny_);
  Index count = 0;
  Index clean = 0;  // Samples in a row up to this one.
  for (Index t = 0; t < stretch.samples.cols(); ++t) {
    clean = suspect[static_cast<std::size_t>(t)] ? 0 : 1 + std::min<Index>(clean, depth_at(stretch, t));
    if (clean > lags_) windows.row(count++) = Vector::Map(stretch.samples.col(t - lags_).data(), windows.cols());
  }
  if (2 * count < samples_per_regressor * regressors) return false;
  const Vector mean = windows.topRows(count).colwise().mean();
  const Matrix centred = windows.topRows(count).rowwise() - mean.transpose();
  const Matrix sums = linalg::product(Matrix(centred.transpose()), centred);
  weights_ = regress(sums.topLeftCorner(regressors, regressors), sums.topRightCorner(regressors, ny_));
  offset_ = mean.tail(ny_) - weights_.transpose().lazyProduct(mean.head(regressors));
  return weights_.allFinite();
}

// From the upper quartile, which wild readings do not move. A sensor at rest may have no error in most samples, and
// then flicker by one step, so the noise is at least that.
void WildReadings::measure_noise(const Matrix& errors, const Stretch& stretch) {
  constexpr double upper_quartile_of_normal = 1.15;
  constexpr double rounding_of_fit = 1e-4;  // Of the signal's span: what the ridge in `regress` may leave.
  noise_.resize(ny_);
  std::vector<double> sizes;
  for (Index i = 0; i < ny_; ++i) {
    sizes.clear();
    for (Index t = 1; t < errors.cols(); ++t) {
      if (depth_at(stretch, t) >= lags_) sizes.push_back(std::abs(errors(i, t)));
      const double step = std::abs(stretch.samples(i, t) - stretch.samples(i, t - 1));
      if (step > 0) quantum_[i] = std::min(quantum_[i], step);
    }
    const double span = std::isfinite(high_[i]) ? (high_[i] - low_[i]) / (1 + 2 * stray_spans) : 0;
    noise_[i] =
        std::max({order_statistic(sizes, 0.75) / upper_quartile_of_normal, quantum_[i] / 2, rounding_of_fit * span});
  }
}

bool WildReadings::fit_robustly(const Stretch& stretch, const std::vector<Reading>& strays) {
  const Index most = std::clamp<Index>(most_short_regressors / width_, 1, most_short_lags);
  std::vector<bool> suspect(stretch.depth.size());
  for (const Reading stray : strays) suspect[static_cast<std::size_t>(stray.sample)] = true;
  for (lags_ = most; !fit_without(stretch, suspect); --lags_) {
    if (lags_ > 1) continue;
    lags_ = 0;
    return false;
  }
  for (int round = 1; true; ++round) {
    const Matrix missed = errors(stretch);
    measure_noise(missed, stretch);
    bool more = false;
    for (Index t = 0; t < missed.cols(); ++t) {
      if (suspect[static_cast<std::size_t>(t)] ||
          (missed.col(t).cwiseAbs().array() <= wild_size / 2 * noise_.array()).all())
        continue;
      suspect[static_cast<std::size_t>(t)] = more = true;
    }
    if (!more || round == most_rounds || !fit_without(stretch, suspect)) return weights_.allFinite();
  }
}

// The squared errors, in variances, of those among so many samples that can be predicted and are of the run at `first`.
double WildReadings::cost(const Matrix& samples, const Stretch& stretch, Index first, Index count) const {
  double sum = 0;
  for (Index t = first; t < std::min(first + count, samples.cols()) && depth_at(stretch, t) > 0; ++t) {
    if (depth_at(stretch, t) >= lags_) sum += error_at(samples, t).cwiseQuotient(noise_).squaredNorm();
  }
  return sum;
}

bool WildReadings::is_stray(const Stretch& stretch, Reading reading) const {
  const auto outside = [&](double value) { return value < low_[reading.signal] || value > high_[reading.signal]; };
  return outside(stretch.samples(reading.signal, reading.sample)) && !outside(local_median(stretch, reading));
}

// A stray is wild unless what follows shows it. An input may act late, so the measurements after it are watched longer.
bool WildReadings::mend_stray(Matrix& samples, const Stretch& stretch, Reading stray) const {
  auto sample = samples.col(stray.sample);
  const Vector original = sample;
  const double kept = cost(samples, stretch, stray.sample + 1, lags_);
  for (Index i = 0; i < width_; ++i) {
    if (is_stray(stretch, {stray.sample, i})) sample[i] = local_median(stretch, {stray.sample, i});
  }
  bool wild = far_better * cost(samples, stretch, stray.sample + 1, lags_) < kept && kept > wild_size * wild_size;
  if (!wild && stray.signal >= ny_) {
    wild =
        cost(samples, stretch, stray.sample + 1, look_ahead) < usual_cost / 2 * static_cast<double>(look_ahead * ny_);
  }
  const double mended = sample[stray.signal];
  sample = original;
  if (wild) sample[stray.signal] = mended;
  return wild;
}

// Returns how many samples from `t` on were wild, and leaves their predictions in their place.
Index WildReadings::mend_burst(Matrix& samples, const Stretch& stretch, Index t) const {
  const Index reach = std::min(longest_burst + lags_, samples.cols() - t);
  const Matrix original = samples.middleCols(t, reach);
  std::vector<double> kept;
  for (Index length = 1; length <= longest_burst; ++length) kept.push_back(cost(samples, stretch, t + length, lags_));
  for (Index length = 1; length <= std::min(longest_burst, reach) && depth_at(stretch, t + length - 1) >= lags_;
       ++length) {
    const Vector error = error_at(samples, t + length - 1);
    const Eigen::ArrayX<bool> far = error.cwiseAbs().array() > wild_size * noise_.array();
    if (!far.any()) break;
    samples.col(t + length - 1).head(ny_) -= far.select(error, 0);
    const double mended = cost(samples, stretch, t + length, lags_);
    if (far_better * mended < kept[static_cast<std::size_t>(length - 1)]) return length;
    if (length == 1 && mended <= usual_cost * static_cast<double>(lags_ * ny_)) return length;
  }
  samples.middleCols(t, reach) = original;
  return 0;
}

std::vector<Reading> WildReadings::find(const Stretch& stretch) {
  if (stretch.samples.cols() < samples_per_regressor * width_ || all_as_expected(stretch)) return {};
  std::vector<Reading> strays;
  for (Index i = 0; i < width_; ++i) {
    std::vector<double> values(stretch.samples.row(i).begin(), stretch.samples.row(i).end());
    const double low = order_statistic(values, 0.05);
    const double high = order_statistic(values, 0.95);
    const double margin = high > low ? stray_spans * (high - low) : infinity;
    low_[i] = low - margin;
    high_[i] = high + margin;
    for (Index t = 0; t < stretch.samples.cols(); ++t) {
      if (is_stray(stretch, {t, i})) strays.push_back({t, i});
    }
  }
  if (!fit_robustly(stretch, strays)) return {};

  Matrix samples = stretch.samples;
  std::map<Index, Index> wild;  // The signal for each sample.
  for (const Reading stray : strays) {
    const bool predicted = stray.signal < ny_ && depth_at(stretch, stray.sample) >= lags_;
    if (!predicted && mend_stray(samples, stretch, stray)) wild.emplace(stray.sample, stray.signal);
  }
  const Matrix missed = errors({{samples.data(), width_, samples.cols()}, stretch.depth});
  for (Index t = 0; t < samples.cols(); ++t) {
    if ((missed.col(t).cwiseAbs().array() <= wild_size * noise_.array()).all()) continue;
    for (const Index end = t + mend_burst(samples, stretch, t); t < end; ++t) {
      Index signal = 0;
      (stretch.samples.col(t) - samples.col(t)).head(ny_).cwiseAbs().cwiseQuotient(noise_).maxCoeff(&signal);
      wild.emplace(t, signal);
    }
  }

  // Beside the jolts of a rough machine, a reading must stand out from those too, or it does no harm.
  const Matrix left = errors({{samples.data(), width_, samples.cols()}, stretch.depth});
  const Vector roughness = left.rowwise().norm() / std::sqrt(static_cast<double>(left.cols()));
  std::vector<Reading> found;
  std::map<Index, Vector> answers;
  for (const auto& [t, i] : wild) {
    if (i < ny_) {
      if (!answers.contains(i)) answers[i] = late_answers(stretch, missed.row(i), ny_);
      const Index first = std::max<Index>(t - longest_burst, 0);
      if (answers[i].segment(first, t + 1 - first).lpNorm<Eigen::Infinity>() > wild_size * noise_[i]) continue;
    }
    if (i >= ny_ || std::abs(stretch.samples(i, t) - samples(i, t)) > wild_size * roughness[i]) found.push_back({t, i});
  }
  return found;
}

}  // namespace dualis::trust
