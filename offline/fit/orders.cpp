// Whiteness is no test of an order: a late input under held steps leaves white residuals. So each order is compared
// with all longer ones, as far as the data and its excitation allow (docs/method.md, "Long models").
#include "offline/fit/orders.hpp"

#include <algorithm>
#include <cmath>

#include "dualis/offline/design_limits.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/statistics/distributions.hpp"

namespace dualis {
namespace {

// With fewer windows to a regressor, the criteria favour long orders by chance.
constexpr Index usual_windows = 10;
// A short log is still compared with the first few orders, on fewer.
constexpr Index fewest_windows = 5;
constexpr Index first_few_orders = 4;
// Beyond this many standard deviations from zero, a signal's level would pass for excitation without an offset.
constexpr double far_from_zero = 3;
// Rows that join at a shorter order excuse feedback only if they raise its innovation tenfold above the rounding.
constexpr double clear_margin = 100;
// And only if they at least double its sum of squares, which rows like the others do not.
constexpr double clear_rise = 2;

// Runs that are too short for an order are not seen at it. If they could determine a model, they may hold the dither.
bool has_short_runs(const Excerpts& excerpts, Index lags) {
  std::vector<Excerpts::Run> runs = excerpts.runs(excerpts.size());
  std::erase_if(runs, [lags](Excerpts::Run run) { return run.length > lags; });
  return excerpts.windows(runs, 1) >= fewest_windows * excerpts.samples().rows();
}

// The chance that `added` useless coefficients for each state lower log det so far, with Bartlett's correction.
double chance_of(const Orders& orders, double decrease, Index added, Index regressors) {
  const auto degrees = static_cast<double>(orders.count - regressors - 1);
  const double statistic = (degrees - 0.5 * static_cast<double>(orders.ny - added + 1)) * decrease;
  return added > 0 && statistic > 0 ? stats::chi2_tail(static_cast<double>(orders.ny * added), statistic) : 1;
}

template <class Penalty>
Index best_order(const Orders& orders, Penalty penalty) {
  const auto score = [&](const Orders::Fit& fit) {
    return static_cast<double>(orders.count) * fit.with_offset + penalty(static_cast<double>(fit.regressors + 1));
  };
  return 1 + (std::ranges::min_element(orders.fits, {}, score) - orders.fits.begin());
}

void score(const LagGram& gram, const NestedFits& all, Orders& orders) {
  const Index ny = gram.ny;
  const Vector floors = regression::variance_floor * gram.typical.head(ny);
  for (Index order = 1; order <= gram.lags; ++order) {
    orders.fits.push_back({all.regressors(order),
                           floored_log_determinant(all.residuals(order).topLeftCorner(ny, ny), floors),
                           floored_log_determinant(all.residuals_without_offset(order).topLeftCorner(ny, ny), floors)});
  }
  orders.count = gram.count;
  const auto count = static_cast<double>(gram.count);
  const auto states = static_cast<double>(ny);
  // Akaike's has Hurvich and Tsai's correction for few samples.
  orders.aic = best_order(orders, [&](double k) { return 2 * k * states * count / (count - k - states - 1); });
  orders.bic = std::min(orders.aic, best_order(orders, [&](double k) { return k * states * std::log(count); }));

  const auto needs_offset = [&](Index order) {
    const Orders::Fit& fit = orders.fits[static_cast<std::size_t>(order - 1)];
    return chance_of(orders, fit.without_offset - fit.with_offset, 1, fit.regressors) < regression::false_alarm_rate;
  };
  const auto levels = count * gram.mean.head(gram.width).array().square();
  orders.offset = (levels > far_from_zero * far_from_zero * gram.typical.array()).any() || needs_offset(orders.aic) ||
                  needs_offset(orders.bic);
}

// An effect of 20 standard errors fixes the machine's gain to 5% without any prior. Below that, the criteria stop at
// the order that describes the loop and not the machine: on simulated machines that gave certified loops that were
// unstable. Dither that is a sliver of the input, and has no visible effect at all, is as good as none.
void note_faint_dither(const std::vector<Faintness>& inputs, bool excused, Orders& orders) {
  constexpr double clear_effect = 20;
  constexpr double sliver = 0.1;
  for (const auto& [input, own_share, statistic, degrees] : inputs) {
    if (statistic - degrees >= clear_effect * clear_effect) continue;
    orders.faint.push_back(input);
    if (excused) continue;
    orders.too_faint = true;
    const bool visible = statistic > 0 && stats::chi2_tail(degrees, statistic) < regression::false_alarm_rate;
    if (!visible && own_share < sliver) orders.undithered.push_back(input);
  }
  if (!orders.undithered.empty()) orders.fits.clear();
}

}  // namespace

bool Orders::ends_sharply() const {
  constexpr double times_the_penalty = 3;
  if (bic < 2) return true;
  const Fit& last = fits[static_cast<std::size_t>(bic - 1)];
  const Fit& before = fits[static_cast<std::size_t>(bic - 2)];
  const auto samples = static_cast<double>(count);
  const double penalty = static_cast<double>(ny * (last.regressors - before.regressors)) * std::log(samples);
  return samples * (before.with_offset - last.with_offset) > times_the_penalty * penalty;
}

bool Orders::rejects(Index lags, bool has_offset) const {
  if (lags > std::ssize(fits)) return false;
  const Fit& own = fits[static_cast<std::size_t>(lags - 1)];
  const bool other_offset = has_offset || offset;
  const auto rivals = static_cast<double>(longest - lags + 1);
  return std::any_of(fits.begin() + lags - 1, fits.end(), [&](const Fit& other) {
    const double decrease =
        (has_offset ? own.with_offset : own.without_offset) - (other_offset ? other.with_offset : other.without_offset);
    const Index added = other.regressors - own.regressors + (other_offset == has_offset ? 0 : 1);
    return rivals * chance_of(*this, decrease, added, other.regressors) < regression::false_alarm_rate;
  });
}

// A design may add an integrator for each measurement. And an order that loses half the pairs describes too little.
Index longest_order(const Excerpts& excerpts, Index windows_per_regressor) {
  const std::vector<Excerpts::Run> runs = excerpts.runs(excerpts.size());
  const Index ny = excerpts.states();
  const Index pairs = excerpts.windows(runs, 1);
  const auto fits = [&](Index lags) {
    const Layout layout{ny, excerpts.samples().rows() - ny, lags, ny};
    const Index regressors = layout.regressors().size();
    const Index count = excerpts.windows(runs, lags);
    return layout.states() <= max_design_states && regressors <= max_regressors &&
           count >= windows_per_regressor * regressors && 2 * count >= pairs;
  };
  Index lags = 0;
  while (lags < max_lags && fits(lags + 1)) ++lags;
  return lags;
}

Index rows_to_compare(Index signals) { return 2 * fewest_windows * signals + 2; }

Orders compare_orders(const Excerpts& excerpts, bool dithered_before) {
  Orders orders{.ny = excerpts.states(),
                .longest = std::max(longest_order(excerpts, usual_windows),
                                    std::min(longest_order(excerpts, fewest_windows), first_few_orders))};
  if (orders.longest < 2) return orders;
  const Vector rounding = rounding_variances(excerpts);
  double unexcused_innovation = 0;  // Of the input that followed from feedback, at this order, in the longer windows.
  while (orders.longest >= 2) {
    const LagGram gram = lag_gram(excerpts, orders.longest, excerpts.size());
    if (!gram.scatter.allFinite()) return {.ny = orders.ny};
    const NestedFits own(gram, gram.ny);
    if (auto found = follows_own_past(gram, own, rounding); found && found->order < orders.longest) {
      // An input that is constant in these windows may have moved in the first rows, which they leave out.
      if (found->order > 0) orders.narrow = std::move(found->inputs);
      orders.longest = found->order > 0 ? found->order : orders.longest / 2;
      continue;
    }
    const NestedFits all(gram, 0);
    const bool excused = dithered_before || has_short_runs(excerpts, orders.longest);
    // With a coarse sensor, a long controller's output is within the rounding at an order far below its own, and then
    // seems to have something of its own there. Dither in the rows that joined would have raised that.
    if (!excused && unexcused_innovation > 0 && !orders.narrow.empty() &&
        all.innovations(gram.lags)[gram.ny + orders.narrow.front()] < clear_rise * unexcused_innovation) {
      return {.ny = orders.ny, .undithered = std::move(orders.narrow)};
    }
    if (auto found = follows_feedback(gram, own, all, rounding, orders.fed_back ? clear_margin : 1)) {
      const Index shorter = excused ? found->order : std::max<Index>(found->order, 2);
      orders.fed_back = true;
      orders.narrow = found->inputs;
      if (shorter < orders.longest) {
        orders.longest = shorter;
        unexcused_innovation = excused ? 0 : all.innovations(shorter)[gram.ny + orders.narrow.front()];
        continue;
      }
      if (!excused) return {.ny = orders.ny, .undithered = std::move(found->inputs)};
    }
    score(gram, all, orders);
    note_faint_dither(fed_back_inputs(gram, own, all, orders.aic), excused, orders);
    return orders;
  }
  orders.unexcited = true;
  return orders;
}

}  // namespace dualis
