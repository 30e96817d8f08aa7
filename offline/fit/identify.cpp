#include "offline/fit/identify.hpp"

#include <fmt/format.h>

#include <utility>

#include "dualis/support/error.hpp"
#include "offline/fit/late_input.hpp"
#include "offline/model/supported.hpp"

namespace dualis {
namespace {

// The order is chosen on the excerpts. If they are only part of the samples, the model needs a second pass.
Identified with_chosen_order(const Gathered& data, const FitOptions& options) {
  const Excerpts& excerpts = data.excerpts;
  const auto samples = excerpts.samples();
  // A column that is constant, or too few rows for any model, is best named by the plain fit.
  if (data.orders.fits.empty() ||
      (samples.rowwise().minCoeff().array() == samples.rowwise().maxCoeff().array()).any()) {
    std::ignore = data.plain.model(data.constant);
  }
  const Model& named = data.plain.blank();
  Model blank = blank_model(named.states, named.inputs, named.dt, {.noise_std = options.noise_std});
  require_orders(excerpts, data.orders, blank);
  Structure structure = choose_structure(excerpts, data.orders, options.offset);
  blank.lags = structure.choice.lags;
  blank.warnings = order_warnings(data.orders, blank, true);
  std::optional<Moments> all = !excerpts.complete() && data.replay ? data.replay(blank) : std::nullopt;
  if (!excerpts.complete() && data.replay && !all) {
    blank.warnings.push_back(
        {Finding::excerpts_only,
         fmt::format("the model is fitted to {} of the {} samples, since choosing the lags of so long a "
                     "log takes two passes. To use them all, give the log as a file, or --lags {}",
                     excerpts.size(), excerpts.offered(), blank.lags)});
  }
  Moments moments = all ? *std::move(all) : std::move(structure.moments);
  Model model = fit_structure(structure, std::move(blank), moments, options);
  return {std::move(model), std::move(moments), std::move(structure)};
}

Identified with_given_order(const Gathered& data) {
  Identified found{data.plain.model(data.constant), data.plain.moments()};
  cross_check(data.excerpts, data.orders, found.model);
  return found;
}

// The first finding that rules out any certificate is the model's objection, and its first warning.
void object(const std::optional<Warning>& finding, Model& model) {
  if (!finding || !model.objection.empty()) return;
  model.objection = finding->message;
  std::erase(model.warnings, *finding);
  model.warnings.insert(model.warnings.begin(), *finding);
}

}  // namespace

Identified identify(const Gathered& data, const FitOptions& options) {
  Identified found = options.chooses_lags() ? with_chosen_order(data, options) : with_given_order(data);
  Model& model = found.model;
  model.warnings.insert(model.warnings.end(), data.objections.begin(), data.objections.end());
  if (!data.objections.empty()) object(data.objections.front(), model);
  if (options.chooses_lags()) object(unsettled_order(data.orders, model), model);
  // An older sample of a sine is only another phase of it, and no evidence against lags that the user has given.
  if (options.chooses_lags() || data.orders.narrow.empty())
    object(trust::late_input(data.excerpts, supported(model)), model);
  return found;
}

}  // namespace dualis
