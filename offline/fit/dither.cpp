// Finds inputs that followed from feedback alone, by comparing what the past leaves unexplained of each with the
// rounding of the log (docs/method.md, "Long models").
#include "offline/fit/dither.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <climits>
#include <cmath>
#include <limits>
#include <map>
#include <string_view>

#include "offline/fit/least_squares.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis {
namespace {

// Enough values to meet a column's longest number.
constexpr Index inspected_values = 200;
// A value with more digits than this was not rounded for the log.
constexpr int unrounded_digits = 14;
// A residual within twice the standard deviation that rounding explains is rounding.
constexpr double rounding_allowance = 4;
// A signal that steps between a few levels shows fewer digits than it has. So coarse digits count only up to this share
// of an input's variance,
constexpr double coarsest_rounding = 1e-6;
// or, under feedback, up to this share of what its own past leaves unexplained.
constexpr double feedback_share = 0.04;

// The powers of ten of the first and the last digit of a number's shortest text.
struct Digits {
  int first;
  int last;
};

Digits digits_of(double value) {
  std::array<char, 32> text{};
  const char* end = std::to_chars(text.begin(), text.end(), std::abs(value), std::chars_format::scientific).ptr;
  const std::string_view written(text.data(), end);
  const std::size_t e = written.find('e');
  int exponent = 0;
  std::from_chars(&written[e + (written[e + 1] == '+' ? 2 : 1)], end, exponent);
  return {exponent, exponent - (e > 1 ? static_cast<int>(e) - 2 : 0)};
}

// A column has a fixed number of decimals or of digits, and the coarser of the two guesses is the right one.
// Whole numbers are taken as exact: they are counts that the machine itself saw or got.
double rounding_variance(const Eigen::Ref<const Vector, 0, Eigen::InnerStride<>>& column) {
  std::vector<Digits> all;
  int finest = INT_MAX;
  int longest = 0;
  for (Index t = 0; t < column.size(); t += 1 + column.size() / inspected_values) {
    if (column[t] == 0) continue;
    const Digits digits = all.emplace_back(digits_of(column[t]));
    finest = std::min(finest, digits.last);
    longest = std::max(longest, digits.first - digits.last);
    if (longest >= unrounded_digits) return 0;
  }
  if (finest >= 0) return 0;
  double sum = 0;
  std::map<int, double> counts;  // Of the values, by the power of ten of their last digit.
  for (const Digits digits : all) ++counts[std::max(finest, digits.first - longest)];
  for (const auto& [last, count] : counts) sum += count * std::pow(100.0, last);
  return sum / (12 * static_cast<double>(all.size()));
}

// The inputs whose innovation ends within its threshold. They are the last signals of the fits.
std::optional<Dependence> dependence(const NestedFits& fits, Index lags, const Vector& thresholds) {
  const auto within = [&](Index order) -> Eigen::ArrayX<bool> {
    return fits.innovations(order).tail(thresholds.size()).array() <= thresholds.array();
  };
  const Eigen::ArrayX<bool> at_longest = within(lags);
  if (!at_longest.any()) return std::nullopt;
  Dependence found;
  for (Index j = 0; j < thresholds.size(); ++j) {
    if (at_longest[j]) found.inputs.push_back(j);
  }
  while (!within(found.order).any()) ++found.order;
  return found;
}

// The sum of squares that rounding leaves in one signal's innovation.
double left_by_rounding(const LagGram& gram, const NestedFits& fits, Index signal, const Vector& rounding) {
  const Vector squares = fits.weights(signal).rowwise().squaredNorm();
  return rounding_allowance * static_cast<double>(gram.count) * squares.dot(rounding.tail(squares.size()));
}

double six_digits(double typical) { return regression::rounding_share * regression::rounding_share * typical; }

}  // namespace

Vector rounding_variances(const Excerpts& excerpts) {
  Vector variances(excerpts.samples().rows());
  for (Index i = 0; i < variances.size(); ++i) variances[i] = rounding_variance(excerpts.samples().row(i).transpose());
  return variances;
}

std::optional<Dependence> follows_own_past(const LagGram& gram, const NestedFits& own, const Vector& rounding) {
  Vector thresholds(gram.width - gram.ny);
  for (Index j = 0; j < thresholds.size(); ++j) {
    const double typical = gram.typical[gram.ny + j];
    thresholds[j] =
        std::max(six_digits(typical), std::min(left_by_rounding(gram, own, j, rounding), coarsest_rounding * typical));
  }
  return dependence(own, gram.lags, thresholds);
}

std::optional<Dependence> follows_feedback(const LagGram& gram, const NestedFits& own, const NestedFits& all,
                                           const Vector& rounding, double slack) {
  Vector thresholds = feedback_share * own.innovations(gram.lags);
  for (Index j = 0; j < thresholds.size(); ++j) {
    const Index signal = gram.ny + j;
    const double rounded = std::max(six_digits(gram.typical[signal]), left_by_rounding(gram, all, signal, rounding));
    // What follows from its own past needs no feedback to explain it.
    thresholds[j] = thresholds[j] > 0 ? std::min(thresholds[j], slack * rounded) : -1;
  }
  return dependence(all, gram.lags, thresholds);
}

// Under feedback a past input stands in for older measurements, and so seems to act even with no dither. It is
// therefore judged beside the measurements at every lag of the windows.
std::vector<Faintness> fed_back_inputs(const LagGram& gram, const NestedFits& own, const NestedFits& all, Index lags) {
  constexpr double most_of_it = 0.5;
  const Index ny = gram.ny;
  const Index nu = gram.width - ny;
  const Eigen::ArrayXd shares = all.innovations(gram.lags).tail(nu).cwiseQuotient(own.innovations(gram.lags));
  const Eigen::ArrayX<bool> fed_back = shares < most_of_it;
  if (!fed_back.any()) return {};

  std::vector<Index> order;
  const auto add = [&](Index first, Index last, Index first_lag, Index last_lag) {
    for (Index signal = first; signal < last; ++signal) {
      for (Index lag = first_lag; lag <= last_lag; ++lag) order.push_back(gram.index(signal, lag));
    }
  };
  add(0, ny, 1, gram.lags);
  add(ny, gram.width, 1, lags);
  add(0, ny, 0, 0);
  const Vector typical = Vector(gram.typical.replicate(gram.lags + 1, 1))(order);
  const Vector floors = std::pow(regression::least_independent_share, 2) * typical;
  const Matrix moments = gram.scatter(order, order);
  const Index past = ny * gram.lags;
  const Index rest = moments.rows() - past;
  const Matrix explained = linalg::skipping_cholesky(moments.leftCols(past), floors).bottomRows(rest);
  const Matrix left = moments.bottomRightCorner(rest, rest) - linalg::product(explained, explained.transpose());

  // log det of the residuals with all inputs but one.
  const auto without = [&](Index input) {
    Vector pivot_floors = floors.tail(rest);
    if (input < nu) pivot_floors.segment(input * lags, lags).setConstant(std::numeric_limits<double>::infinity());
    const Vector pivots = linalg::skipping_cholesky(left, pivot_floors).diagonal().tail(ny).cwiseAbs2();
    return pivots.cwiseMax(regression::variance_floor * typical.tail(ny)).array().log().sum();
  };
  const auto degrees = static_cast<double>(gram.count - moments.rows());
  std::vector<Faintness> found;
  for (Index j = 0; j < nu; ++j) {
    if (fed_back[j])
      found.push_back({j, shares[j], degrees * (without(j) - without(nu)), static_cast<double>(ny * lags)});
  }
  return found;
}

}  // namespace dualis
