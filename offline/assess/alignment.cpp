// If a logger writes each input beside the measurement that follows it, the surprise in an input shows at once in the
// measurement of its own row. Feedback does that too, the other way round. Two things tell them apart. The machine's
// response lasts, where a sensor's noise does not. And feedback opposes the machine's response, so the input's later
// effect has the other sign. Where past measurements say nothing of the input there is no feedback, and a smaller
// effect within the row will do.
#include <fmt/format.h>

#include <algorithm>

#include "offline/assess/checks.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/fit/nested_fits.hpp"
#include "offline/fit/regress.hpp"
#include "offline/linalg/product.hpp"
#include "offline/statistics/distributions.hpp"

namespace dualis::trust {
namespace {

// The input's surprise must explain this share of the measurements' own, over at least so many spare windows.
constexpr double telling_share = 0.3;
constexpr Index least_spare_windows = 50;
// Without feedback it need only be this many standard errors, and this many times what past measurements explain.
constexpr double clear_at_once = 6;
constexpr double above_feedback = 4;
// In units of its effect within the row: what must remain of that a step later,
constexpr double lasting = 0.25;
// and the most that its later effect may oppose it.
constexpr double most_opposed = 0.02;
// Enough lags to see past a sensor's noise, within a bound on the regressors, whose cube the check costs.
constexpr Index least_alignment_lags = 4;
constexpr Index most_alignment_regressors = 128;

// The measurements after a step of one input has lasted for the lags of `weights`, which predict a sample from the
// window before it, newest first.
Vector held_input_effect(const Matrix& weights, Index ny, Index signal) {
  const Index width = weights.cols();
  Vector window = Vector::Zero(weights.rows());
  Vector sample = Vector::Unit(width, signal);
  for (Index done = 0; done < window.size(); done += width) {
    window.tail(window.size() - width) = window.head(window.size() - width).eval();
    window.head(width) = sample;
    sample.head(ny) = weights.leftCols(ny).transpose().lazyProduct(window);
  }
  return sample.head(ny);
}

// Whether past inputs help to predict one direction of the measurements. Where the columns are a row apart, the past
// measurements already hold them, and their later effect is noise of either sign.
bool past_inputs_matter(const LagGram& gram, const Matrix& surprises, const Vector& direction) {
  std::vector<Index> past;
  for (Index lag = 1; lag <= gram.lags; ++lag) {
    // The oldest inputs acted on the oldest measurements, from a start that is out of sight.
    for (Index signal = 0; signal < (lag < gram.lags ? gram.ny : gram.width); ++signal)
      past.push_back(gram.index(signal, lag));
  }
  const auto along = [&](const Matrix& M) {
    return direction.dot(M.topLeftCorner(gram.ny, gram.ny).lazyProduct(direction));
  };
  const Vector with_past = Vector(gram.scatter.leftCols(gram.ny).lazyProduct(direction))(past);
  const double without = along(gram.scatter) - with_past.dot(regress(gram.scatter(past, past), with_past).col(0));
  const double statistic = static_cast<double>(gram.count) * (without / along(surprises) - 1);
  return statistic > stats::chi2_quantile(static_cast<double>(gram.lags * gram.width - std::ssize(past) + 1),
                                          regression::false_alarm_rate);
}

// Feedback with hardly any dither makes its input and the measurement filters of one another, which passes for an open
// loop. But that input moves at every row and follows from its own past, where an experimenter's is held, or is white.
bool is_designed(const Excerpts& excerpts, Index signal, double surprising_share) {
  constexpr double least_held_share = 0.5;
  constexpr double white_share = 0.9;
  const auto u = excerpts.samples().row(signal).array();
  const auto held = static_cast<double>((u.head(u.size() - 1) == u.tail(u.size() - 1)).count());
  return held >= least_held_share * static_cast<double>(u.size()) || surprising_share >= white_share;
}

}  // namespace

std::optional<Misalignment> misalignment(const Excerpts& excerpts, const Orders& orders,
                                         const std::vector<std::string>& inputs) {
  // An input that follows from the measurements to the log's last digit, before any order was compared, is feedback.
  if (!orders.undithered.empty() && orders.aic == 0) return std::nullopt;
  const Index ny = excerpts.states();
  const Index width = excerpts.samples().rows();
  const Index lags =
      std::min(std::max(orders.aic, least_alignment_lags), std::max<Index>(most_alignment_regressors / width, 1));
  const Index past = lags * width;
  if (excerpts.size() < past + least_spare_windows) return std::nullopt;
  const LagGram gram = lag_gram(excerpts, lags, excerpts.size());
  if (gram.count < past + 10 * ny + least_spare_windows || !gram.scatter.allFinite()) return std::nullopt;
  const Matrix with_past = gram.scatter.bottomLeftCorner(past, width);
  const Matrix weights = regress(gram.scatter.bottomRightCorner(past, past), with_past);
  Matrix surprises = gram.scatter.topLeftCorner(width, width) - linalg::product(Matrix(with_past.transpose()), weights);
  // What `regress` itself leaves is no surprise.
  surprises.diagonal() += 10 * regress_ridge * gram.typical;
  const NestedFits own(gram, ny);

  for (Index signal = ny; signal < width; ++signal) {
    const Vector at_once = surprises.col(signal).head(ny) / surprises(signal, signal);
    const Vector direction = regress(surprises.topLeftCorner(ny, ny), at_once);
    const double size = direction.dot(at_once);
    const double share = size * surprises(signal, signal);
    const auto windows = static_cast<double>(gram.count);
    if (!(windows * share > clear_at_once * clear_at_once * static_cast<double>(ny))) continue;
    const double feedback = 1 - surprises(signal, signal) / own.residuals(lags)(signal - ny, signal - ny);
    const bool open_loop = above_feedback * (feedback - static_cast<double>(lags * ny) / windows) < share;
    if (!open_loop && share < telling_share) continue;
    const Vector a_step_later =
        weights.topLeftCorner(width, ny).transpose().lazyProduct(surprises.col(signal)) / surprises(signal, signal);
    if (direction.dot(a_step_later) < lasting * size) continue;
    const bool opposed = direction.dot(held_input_effect(weights, ny, signal)) < -most_opposed * size;
    if (opposed && past_inputs_matter(gram, surprises, direction)) continue;
    return Misalignment{
        {Finding::row_apart,
         fmt::format("the measurements move with the input \"{}\" of their own row, so the columns may be a "
                     "row apart, which more lags do not mend. If each row's input was applied before its "
                     "measurement, give --inputs-first",
                     inputs[static_cast<std::size_t>(signal - ny)])},
        open_loop && is_designed(excerpts, signal, surprises(signal, signal) / gram.scatter(signal, signal))};
  }
  return std::nullopt;
}

}  // namespace dualis::trust
