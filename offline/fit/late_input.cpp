// A certificate is conditional on the model's order. If the dead time is longer than the orders that the log could
// compare, the fit still finds the steady gain, and takes the response to be prompt. So one older sample of an input is
// added to the fit, at each of several lags. If it explains the errors, and carries much of that input's effect, the
// model has missed the response (docs/method.md, "Long models").
//
// Where a lag reaches back before its run, the input is taken to have been at its first value. If it was not, the test
// only loses power.
#include "offline/fit/late_input.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "offline/fit/lag_gram.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/fit/regress.hpp"
#include "offline/linalg/product.hpp"
#include "support/counted.hpp"

namespace dualis::trust {
namespace {

// In standard errors. Chance gives that less than once in a million tries.
constexpr double clear_late_effect = 5;
// Of the most that the model's own lags of that input add up to. A slow tail or a nonlinearity adds far less.
constexpr double telling_late_share = 0.5;
// A dead time beyond this share of a run leaves too little of the response to see.
constexpr Index run_per_dead_time = 3;

// The lags beyond the model's that are tried: 1, 2, 3, 4, 6, 9 and so on.
std::vector<Index> further_lags(Index most) {
  std::vector<Index> further;
  for (Index more = 1; more <= most; more += std::max<Index>(more / 2, 1)) further.push_back(more);
  return further;
}

// The sums of products of older samples of one signal (columns), each less the oldest that the model has: with
// themselves, and with the windows of `gram` (rows).
struct OlderSamples {
  Vector squares;
  Matrix with_windows;
};

OlderSamples older_samples(const Excerpts& excerpts, const LagGram& gram, Index signal,
                           const std::vector<Index>& further) {
  const auto samples = excerpts.samples();
  Matrix older = Matrix::Zero(excerpts.size(), std::ssize(further));
  const Vector values = samples.row(signal);
  for (const Excerpts::Run run : excerpts.runs(excerpts.size())) {
    const Index windows = run.length - gram.lags;
    for (Index k = 0; k < older.cols() && windows > 0; ++k) {
      const auto oldest = values.segment(run.first, windows);
      auto column = older.col(k).segment(run.first + gram.lags, windows);
      const Index before = std::min(further[static_cast<std::size_t>(k)], windows);
      column.head(before) = oldest[0] - oldest.head(before).array();
      column.tail(windows - before) = oldest.head(windows - before) - oldest.tail(windows - before);
    }
  }
  const Vector sums = older.colwise().sum();
  OlderSamples result{older.colwise().squaredNorm().transpose() - sums.cwiseAbs2() / static_cast<double>(gram.count),
                      Matrix(gram.mean.size(), older.cols())};
  // A large mean would cost digits.
  const Vector centre = gram.mean.head(gram.width);
  const Matrix centred = samples.colwise() - centre;
  const Index count = excerpts.size() - gram.lags;
  for (Index lag = 0; lag <= gram.lags; ++lag) {
    auto block = result.with_windows.middleRows(lag * gram.width, gram.width);
    linalg::multiply(block, centred.middleCols(gram.lags - lag, count), older.bottomRows(count));
    block -= (gram.mean.segment(lag * gram.width, gram.width) - centre).lazyProduct(sums.transpose());
  }
  return result;
}

// The most that an input's coefficients add up to, from the newest on, before the last.
double largest_partial_sum(const Vector& weights, const LagGram& gram, Index signal) {
  double sum = 0;
  double largest = 0;
  for (Index lag = 0; lag < gram.lags; ++lag)
    largest = std::max(largest, std::abs(sum += weights[gram.index(signal, lag)]));
  return largest;
}

}  // namespace

std::optional<Warning> late_input(const Excerpts& unpadded, const Model& model) {
  const Index longest_run = unpadded.longest_run().length;
  const std::vector<Index> further = further_lags(longest_run / run_per_dead_time - model.lags);
  if (further.empty()) return std::nullopt;
  std::optional<Excerpts> padded;
  if (!unpadded.rests().empty() || unpadded.phases() > 1) {
    padded = unpadded.first_phase();
    padded = padded->padded(model.lags, padded->size());
  }
  const Excerpts& excerpts = padded ? *padded : unpadded;
  const LagGram gram = lag_gram(excerpts, model.lags, excerpts.size());
  const Index past = gram.lags * gram.width;
  const Matrix regressors = gram.scatter.bottomRightCorner(past, past);
  const Matrix with_next = gram.scatter.bottomLeftCorner(past, gram.ny);
  const Matrix weights = regress(regressors, with_next);
  const Vector errors = gram.scatter.diagonal().head(gram.ny) -
                        with_next.cwiseProduct(weights).colwise().sum().transpose() +
                        10 * regress_ridge * gram.typical.head(gram.ny);

  for (Index signal = gram.ny; signal < gram.width; ++signal) {
    const OlderSamples older = older_samples(excerpts, gram, signal, further);
    const Matrix shared = regress(regressors, older.with_windows.bottomRows(past));
    double clearest = clear_late_effect * clear_late_effect;
    Index delay = 0;
    for (Index k = 0; k < shared.cols(); ++k) {
      const double own = older.squares[k] - shared.col(k).dot(older.with_windows.col(k).tail(past));
      if (!(own > regression::rounding_share * older.squares[k])) continue;
      for (Index i = 0; i < gram.ny; ++i) {
        const double effect = (older.with_windows(i, k) - shared.col(k).dot(with_next.col(i))) / own;
        const double statistic = static_cast<double>(gram.count - past) * effect * effect * own / errors[i];
        Vector prompt = weights.col(i) - effect * shared.col(k);
        prompt[gram.index(signal, gram.lags - 1)] -= effect;
        if (statistic <= clearest || std::abs(effect) < telling_late_share * largest_partial_sum(prompt, gram, signal))
          continue;
        clearest = statistic;
        delay = gram.lags + further[static_cast<std::size_t>(k)];
      }
    }
    if (delay == 0) continue;
    return Warning{
        Finding::late_input,
        fmt::format(
            "much of the effect of \"{}\" comes about {} steps after it, but this log supports a model of only {}, "
            "which would take the machine for prompter than it is. Let the fit choose the lags and the period, with "
            "--lags auto --decimate auto. If it has, record again with several steps, each held until the machine "
            "settles",
            model.inputs[static_cast<std::size_t>(signal - gram.ny)], delay, counted(model.lags, "lag"))};
  }
  return std::nullopt;
}

}  // namespace dualis::trust
