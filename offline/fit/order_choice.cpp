// Some machines have a sharp order: their state is measured, and an input is merely late. Schwarz's criterion finds it.
// Under sensor noise the coefficients only fade, and cutting them where Akaike's criterion does still biases the slow
// response. Such a model goes on beyond that order, with a prior that keeps the added coefficients from adding noise.
// The evidence decides between the two (docs/method.md, "Long models").
#include "offline/fit/order_choice.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "dualis/support/error.hpp"
#include "offline/fit/fading_prior.hpp"
#include "offline/fit/least_squares.hpp"
#include "support/counted.hpp"

namespace dualis {
namespace {

// The prior does the work of the windows that are missing, so a model may be longer than the orders that were compared.
constexpr Index windows_with_prior = 4;
// The log of the evidence by which the longer model must win: odds of 20 to 1.
constexpr double decisive_evidence = 3;

// From Schwarz's order to Akaike's, the coefficients fall from about three standard errors to half that. Three more
// such spans leave them negligible. A span is at least a quarter of the order, since the two may meet by chance. The
// caps keep a slow fade from tripling the state for a last percent of cost.
Index faded_order(const Orders& orders) {
  const Index span = std::max(orders.aic - orders.bic, (orders.aic + 3) / 4);
  return orders.aic + std::min({3 * span + 2, orders.aic / 2 + 12, Index{36}});
}

std::vector<std::string> names_of(const std::vector<Index>& inputs, const Model& model) {
  std::vector<std::string> names;
  names.reserve(inputs.size());
  for (const Index j : inputs) names.push_back(model.inputs[static_cast<std::size_t>(j)]);
  return names;
}

std::string no_dither(const Orders& orders, const Model& model) {
  return fmt::format(
      "the input \"{}\" follows from the measurements and past inputs, with nothing of its own that shows, so the "
      "machine "
      "cannot be told from its controller at any order. {}",
      fmt::join(names_of(orders.undithered, model), "\", \""), regression::dither_advice);
}

std::string faint_dither(const Orders& orders, const Model& model) {
  return fmt::format(
      "the input \"{}\" is mostly feedback, and its dither shows only faintly in the measurements, so the machine can "
      "hardly be told "
      "from its controller. Record again with more dither",
      fmt::join(names_of(orders.faint, model), "\", \""));
}

// From a column for each lag to the order of the regressors.
Matrix by_regressor(const Matrix& precision, const Layout& layout) {
  Vector diagonal = Vector::Zero(layout.size() + layout.ny);
  for (Index i = 0; i < layout.size(); ++i) diagonal[i] = precision(layout.entry(i).signal, layout.entry(i).lag);
  return diagonal.asDiagonal();
}

Structure structure_of(const LagGram& gram, const NestedFits& all, const Matrix& precision, OrderChoice choice) {
  choice.lags = static_cast<int>(gram.lags);
  choice.redundant = static_cast<int>(gram.lags * gram.width - all.regressors(gram.lags));
  return {choice, by_regressor(precision, gram.layout()), moments_of(gram)};
}

// No prior stands in for dither, so a model is never longer than the data's own Gram matrix shows it to be excited.
std::optional<Structure> fading_structure(const Excerpts& excerpts, const Orders& orders, OrderChoice choice) {
  if (orders.fed_back || !orders.faint.empty()) return std::nullopt;
  const Index excited = orders.narrow.empty() ? longest_order(excerpts, windows_with_prior) : orders.longest;
  for (const Index most : {excited, orders.longest}) {
    const Index lags = std::min(faded_order(orders), most);
    const LagGram gram = lag_gram(excerpts, lags, excerpts.size());
    const NestedFits all(gram, 0);
    if (lags > orders.longest) {
      const NestedFits own(gram, gram.ny);
      const Vector rounding = rounding_variances(excerpts);
      if (follows_own_past(gram, own, rounding) || follows_feedback(gram, own, all, rounding, 1)) continue;
    }
    const FadingPrior prior = fit_prior(gram, all, lags, choice.offset);
    const bool sharp =
        orders.bic <= lags && orders.ends_sharply() && !orders.rejects(orders.bic, choice.offset) &&
        !(prior.log_evidence > fit_prior(gram, all, orders.bic, choice.offset).log_evidence + decisive_evidence);
    if (sharp) break;
    choice.fades = true;
    return structure_of(gram, all, prior.precision, choice);
  }
  return std::nullopt;
}

std::string described(int lags, bool offset) { return counted(lags, "lag") + (offset ? " and an offset" : ""); }

}  // namespace

void require_dither(const Orders& orders, const Model& blank) {
  if (!orders.undithered.empty()) throw InputError(no_dither(orders, blank));
  if (orders.too_faint) throw InputError(faint_dither(orders, blank));
}

void require_orders(const Excerpts& excerpts, const Orders& orders, const Model& blank) {
  require_dither(orders, blank);
  if (!orders.fits.empty()) return;
  if (orders.unexcited) {
    throw InputError(fmt::format("the inputs move too little on their own to compare one order with another. {}",
                                 regression::dither_advice));
  }
  throw InputError(fmt::format(
      "too few rows to choose the lags: there are {}, but comparing two orders takes {} in a row, and most machines "
      "need thousands. Record a longer log, or give --lags",
      excerpts.size(), rows_to_compare(excerpts.samples().rows())));
}

Structure choose_structure(const Excerpts& excerpts, const Orders& orders, bool offset) {
  const OrderChoice choice{.offset = offset || orders.offset,
                           .longest = static_cast<int>(orders.longest),
                           .aic = static_cast<int>(orders.aic),
                           .bic = static_cast<int>(orders.bic)};
  if (auto structure = fading_structure(excerpts, orders, choice)) return *std::move(structure);
  const Index lags = orders.ends_sharply() && !orders.rejects(orders.bic, choice.offset) ? orders.bic : orders.aic;
  const LagGram gram = lag_gram(excerpts, lags, excerpts.size());
  const NestedFits all(gram, 0);
  return structure_of(gram, all, least_precision(gram, all, lags), choice);
}

Model fit_structure(const Structure& structure, Model blank, const Moments& moments, FitOptions options) {
  blank.lags = structure.choice.lags;
  options.offset = structure.choice.offset;
  Moments posterior = with_prior(moments, structure.prior);
  posterior.samples += structure.choice.held;
  return regression::solve(std::move(blank), posterior, options);
}

std::vector<Warning> order_warnings(const Orders& orders, const Model& model, bool chosen) {
  if (!orders.undithered.empty()) return {{Finding::no_dither, no_dither(orders, model)}};
  if (!orders.narrow.empty()) {
    return {{Finding::narrow_input,
             fmt::format("the input \"{}\" follows from {}, so no order beyond {} could be compared, and a delay or a "
                         "hidden state may go unseen. {}",
                         fmt::join(names_of(orders.narrow, model), "\", \""),
                         orders.fed_back ? "feedback in most of the log" : "its own past, as a sine does",
                         std::max<Index>(orders.longest, 1), regression::dither_advice)}};
  }
  if (chosen && !orders.faint.empty()) return {{Finding::faint_dither, faint_dither(orders, model)}};
  // The last order wins by chance now and then. It matters if the data still rejects one that is a tenth shorter.
  const Index shorter = orders.longest - 1 - orders.longest / 10;
  if (!chosen || orders.aic <= shorter || !orders.rejects(shorter, true)) return {};
  return {{Finding::order_at_limit,
           fmt::format("the fit was still improving at {} lags, the most that this log lets be compared, so the model "
                       "may miss part of the machine's response. Record a longer log, or if it is sampled far faster "
                       "than the machine moves, use --decimate auto",
                       orders.longest)}};
}

// An order is settled if twice as long a one was compared with it, and did not win.
std::optional<Warning> unsettled_order(const Orders& orders, const Model& model) {
  if (orders.narrow.empty() || orders.fed_back || 2 * orders.aic <= orders.longest) return std::nullopt;
  return order_warnings(orders, model, true).front();
}

void cross_check(const Excerpts& excerpts, const Orders& orders, Model& model) {
  for (Warning& warning : order_warnings(orders, model, false)) model.warnings.push_back(std::move(warning));
  model.undithered = names_of(orders.undithered, model);
  const Region& region = model.region.value();
  const bool offset = region.mean.has_value();
  if (!orders.rejects(model.lags, offset)) return;
  if (orders.too_faint) {
    model.undithered = names_of(orders.faint, model);
    model.warnings.push_back({Finding::no_dither, "the log rejects this model, and " + faint_dither(orders, model)});
    return;
  }

  const Structure structure = choose_structure(excerpts, orders, offset);
  if (structure.choice.lags <= model.lags && structure.choice.offset == offset) return;
  // Its noise is always estimated: one that was given was given for the short model.
  model.long_model = std::make_shared<const Model>(
      fit_structure(structure, {.states = model.states, .inputs = model.inputs, .dt = model.dt}, structure.moments,
                    {.delta = region.delta, .region = region.kind}));
  model.warnings.push_back(
      {Finding::too_few_lags,
       fmt::format("the log rejects this model of {}: one of {} explains it better than chance allows. Sensor noise, "
                   "a delay or a hidden state does this. Refit with --lags auto, which chooses that one. Until then, "
                   "a controller must pass on both",
                   described(model.lags, offset), described(structure.choice.lags, structure.choice.offset))});
}

}  // namespace dualis
