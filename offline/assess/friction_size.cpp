// While the machine moves, its input is a sum of the measurements' derivatives, of the sign of the speed, and with a
// dead band of its own sign:
//
//     u(t - d) = c + Σ c_k y⁽ᵏ⁾ + force sign(speed) + dead_band sign(u).
//
// That is linear in the unknowns, and stays true when every term passes through one smoothing filter, which takes out
// the sensor's noise. Where the machine sticks or creeps, friction is whatever holds it, so those samples are left out.
#include "offline/assess/friction_size.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "offline/fit/regress.hpp"
#include "offline/linalg/product.hpp"
#include "support/numbers.hpp"

namespace dualis::trust {
namespace {

// A mass behind one more lag, as of a motor's current, has three.
constexpr Index derivatives = 3;
// A force below this share of the input's motion is none.
constexpr double least_force_share = 0.02;
// The machine moved, so its input overcame any friction. These are shares of the input's swing either way: the second
// for a balance whose damping comes out negative.
constexpr double most_force = 0.9;
constexpr double most_undamped_force = 0.5;
constexpr Index widest_half = 31;
// A speed below this share of its rms is creeping. A sample counts if that takes under this share of its filter, or
// else if it is in the best quarter.
constexpr double creeping_share = 0.1;
constexpr Index fewest_for_each_unknown = 8;
// The higher friction at low speeds also passes for a dead band, and lowers the errors' variance to as little as half.
constexpr double dead_band_evidence = 0.4;
// A sensor that stands for this many samples has no noise beside its counts.
constexpr double quiet_samples = 8;

// Each sample is the mean of those within `half` of it, or NaN near a break.
Vector centred_mean(const Vector& x, Index half) {
  Vector mean = Vector::Constant(x.size(), NAN);
  for (Index t = half; t + half < x.size(); ++t) mean[t] = x.segment(t - half, 2 * half + 1).mean();
  return mean;
}

Vector filtered(Vector x, Index half) {
  for (int pass = 0; pass <= derivatives; ++pass) x = centred_mean(x, half);
  return x;
}

Vector delayed(const Vector& x, Index steps) {
  return Vector::NullaryExpr(x.size(),
                             [&](Index t) { return t >= steps && t - steps < x.size() ? x[t - steps] : NAN; });
}

Vector slope_of(const Vector& x) { return (delayed(x, -1) - delayed(x, 1)) / 2; }

Vector signs_of(const Vector& x) { return x.array().isNaN().select(x, x.cwiseSign()); }

double rms_of(const Vector& x) {
  return std::sqrt(x.array().isNaN().select(0, x).squaredNorm() / static_cast<double>(x.array().isFinite().count()));
}

struct Balance {
  double unexplained = 1;  // The share of the input's variance.
  double left = 1;         // The same over what it is with no friction.
  double force = 0, dead_band = 0;
  double second = 0;  // The weight of the second column. With one measurement, that is its rate.
};

// The last columns are the sign of the speed, that of the input, and the input.
Balance balance_of(const Matrix& columns, std::vector<Index> rows, bool has_dead_band) {
  std::erase_if(rows, [&](Index t) { return !columns.row(t).allFinite(); });
  if (std::ssize(rows) < fewest_for_each_unknown * columns.cols()) return {};
  Matrix kept = columns(rows, Eigen::indexing::all);
  kept.rowwise() -= Vector(kept.colwise().mean()).transpose();
  const Matrix sums = linalg::product(Matrix(kept.transpose()), kept);
  const Index last = sums.cols() - 1, used = has_dead_band ? last : last - 1;
  const auto weights_of = [&](Index count) -> Vector {
    return regress(sums.topLeftCorner(count, count), sums.col(last).head(count));
  };
  const auto unexplained = [&](const Vector& weights) {
    return 1 - weights.dot(sums.col(last).head(weights.size())) / sums(last, last);
  };
  const Vector weights = weights_of(used);
  return {unexplained(weights), unexplained(weights) / unexplained(weights_of(last - 2)), weights[last - 2],
          has_dead_band ? weights[last - 1] : 0, weights[1]};
}

// An input is held over a step, so a sample lies between two of them.
Balance best_balance(Matrix columns, const std::vector<Index>& rows, const Vector& input, Index half, Index dead_time) {
  const auto smooth = [&](const Vector& x) { return filtered((x + delayed(x, 1)) / 2, half); };
  const Vector level = smooth(input), signs = smooth(signs_of(input));
  Balance plain, banded;
  for (Index delay = 0; delay <= dead_time; ++delay) {
    columns.rightCols(2) << delayed(signs, delay), delayed(level, delay);
    const Balance without = balance_of(columns, rows, false), with = balance_of(columns, rows, true);
    if (without.unexplained < plain.unexplained) plain = without;
    if (with.unexplained < banded.unexplained) banded = with;
  }
  const bool is_clear = banded.unexplained < dead_band_evidence * plain.unexplained;
  return is_clear && banded.dead_band > 0 && banded.force * plain.force > 0 ? banded : plain;
}

// One count, and its rounding. Noise that hides the counts needs three deviations.
double rest_band_of(const Model& model, Index state) {
  const rt::Coverage& log = model.coverage;
  const bool is_quiet = !log.low.empty() && as_vector(log.longest_still)[state] >= quiet_samples;
  return is_quiet ? 1.01 * as_vector(log.resolution)[state] : 3 * std::sqrt(model.noise_covariance(state, state));
}

MeasuredFriction measured(const Matrix& samples, const Model& model, Index state, bool is_position, Index dead_time) {
  const Index ny = model.A.rows();
  const Vector reading = samples.row(state);
  const Vector speed = centred_mean(is_position ? slope_of(reading) : reading, 1);
  // The filter's averages each span half of the usual time between two reversals.
  const double reversal = std::numbers::pi * rms_of(speed) / rms_of(slope_of(centred_mean(speed, 2)));
  if (!std::isfinite(reversal)) return {};
  const auto half = static_cast<Index>(std::clamp<double>(reversal / 4, 1, widest_half));

  const double slow = creeping_share * rms_of(speed);
  const Vector creeping =
      filtered(speed.unaryExpr([&](double v) { return std::isnan(v)         ? v
                                                      : std::abs(v) <= slow ? 1.0
                                                                            : 0.0; }), half);
  std::vector<double> shares;
  std::ranges::copy_if(creeping, std::back_inserter(shares), [](double share) { return !std::isnan(share); });
  if (shares.empty()) return {};
  std::ranges::nth_element(shares, shares.begin() + std::ssize(shares) / 4);
  std::vector<Index> rows;
  for (Index t = 0; t < creeping.size(); ++t) {
    if (creeping[t] <= std::max(creeping_share, shares[shares.size() / 4])) rows.push_back(t);
  }

  Matrix columns(samples.cols(), ny * (derivatives + 1) + 3);
  for (Index k = 0; k < ny * (derivatives + 1); ++k) {
    columns.col(k) = k < ny ? filtered(samples.row(k), half) : slope_of(columns.col(k - ny));
  }
  columns.col(columns.cols() - 3) = filtered(signs_of(speed), half);
  // Of several inputs, it works against the one whose spread it takes most of.
  MeasuredFriction found;
  double largest = least_force_share;
  for (Index j = 0; j < model.B.cols(); ++j) {
    const Vector input = samples.row(ny + j);
    const Balance balance = best_balance(columns, rows, input, half, dead_time);
    const double share = std::abs(balance.force) / rms_of(input - delayed(input, 2 * half));
    // Under an input of two levels, the sign of a linear machine's speed is nearly that input, and balances it alone.
    const auto known = input.array().isFinite();
    const double reach = (known.select(input, -infinity).maxCoeff() - known.select(input, infinity).minCoeff()) / 2;
    const bool is_undamped = is_position && balance.second * balance.force < 0;
    if (!(share > largest) || std::abs(balance.force) > (is_undamped ? most_undamped_force : most_force) * reach)
      continue;
    largest = share;
    found = {balance.unexplained, balance.left,
             rt::Friction{static_cast<std::size_t>(state), is_position, static_cast<std::size_t>(j), balance.force,
                          balance.dead_band, rest_band_of(model, state),
                          ny == 1 && is_position ? std::optional(balance.second) : std::nullopt}};
  }
  return found;
}

}  // namespace

MeasuredFriction measure_friction(const Matrix& samples, const Model& model, Index state, Index dead_time) {
  const MeasuredFriction as_position = measured(samples, model, state, true, dead_time);
  const MeasuredFriction as_speed = measured(samples, model, state, false, dead_time);
  return as_speed.unexplained < as_position.unexplained ? as_speed : as_position;
}

}  // namespace dualis::trust
