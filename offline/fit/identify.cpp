#include "offline/fit/identify.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "dualis/support/error.hpp"
#include "offline/fit/disturbances.hpp"
#include "offline/fit/late_input.hpp"
#include "offline/fit/process_prior.hpp"
#include "offline/model/supported.hpp"

namespace dualis {
namespace {

// A step and a drift are one. Beside them, a machine seldom has more than a cycle and its first harmonic.
constexpr std::size_t most_disturbances = 3;

// The gravest finding that rules out any certificate is the model's objection, and its first warning.
void object(const std::optional<Warning>& finding, Model& model) {
  if (!finding || !model.objection.empty()) return;
  model.objection = finding->message;
  std::erase(model.warnings, *finding);
  model.warnings.insert(model.warnings.begin(), *finding);
}

Identified of_structure(Structure structure, Model blank, const FitOptions& options) {
  Moments moments = std::move(structure.moments);
  Model model = fit_structure(structure, std::move(blank), moments, options);
  return {std::move(model), std::move(moments), std::move(structure)};
}

Identified by_orders(const Excerpts& excerpts, const Orders& orders, Model blank, const FitOptions& options) {
  require_orders(excerpts, orders, blank);
  blank.warnings = order_warnings(orders, blank, true);
  Identified found = of_structure(choose_structure(excerpts, orders, options.offset), std::move(blank), options);
  object(unsettled_order(orders, found.model), found.model);
  return found;
}

// Schwarz's criterion for a model of one measurement, for each sample.
double schwarz(const Identified& found) {
  const auto samples = static_cast<double>(found.moments.samples);
  const auto free = static_cast<double>(found.model.layout().size() - found.structure.value().choice.held);
  return std::log(found.model.noise_covariance(0, 0)) + free * std::log(samples) / samples;
}

// A drift can lead the fit of a process to too short a dead time. And several steps can bear out a simpler model.
Identified on_excerpts(const Excerpts& excerpts, const Orders& orders, const Model& blank, const FitOptions& options) {
  require_dither(orders, blank);
  std::optional<Structure> structure = orders.fed_back ? std::nullopt : process_structure(excerpts);
  if (!structure) return by_orders(excerpts, orders, blank, options);
  Identified process = of_structure(*std::move(structure), blank, options);
  if (trust::late_input(excerpts, process.model)) return by_orders(excerpts, orders, blank, options);
  if (!has_several_steps(excerpts) || orders.aic >= process.model.lags) return process;
  try {
    Identified plain = by_orders(excerpts, orders, blank, options);
    const bool sound = plain.model.objection.empty() && !trust::late_input(excerpts, plain.model);
    if (sound && plain.model.lags < process.model.lags && schwarz(plain) < schwarz(process)) return plain;
    return process;
  } catch (const InputError&) {
    return process;
  }
}

// If the filtered samples determine no model, the one before stands.
void take_out_disturbances(const Gathered& data, const Model& blank, const FitOptions& options, Identified& found) {
  std::vector<double> frequencies;
  while (frequencies.size() < most_disturbances) {
    const std::optional<double> frequency = disturbance_in(found.model, frequencies);
    if (!frequency) return;
    const Excerpts& before = found.filtered ? *found.filtered : data.excerpts;
    // In a step test, the largest errors may be at the one step that there is.
    const bool breaks = *frequency == 0 && before.rests().empty() && !found.structure.value().choice.process;
    Excerpts filtered =
        without(frequencies.emplace_back(*frequency), breaks ? broken_at_steps(found.model, before) : before);
    try {
      // The samples have passed the test for dither, which their rounding no longer allows.
      found = on_excerpts(filtered, compare_orders(filtered, true), blank, options);
    } catch (const InputError&) {
      return;
    }
    found.structure.value().choice.disturbances = frequencies;
    found.filtered = std::move(filtered);
  }
}

// The order is chosen on the excerpts. If they are only part of the samples, the model needs a second pass.
Identified with_chosen_order(const Gathered& data, const FitOptions& options) {
  const Excerpts& excerpts = data.excerpts;
  const auto samples = excerpts.samples();
  // A column that is constant, or too few rows for any model, is best named by the plain fit.
  if (excerpts.rests().empty() &&
      (data.orders.fits.empty() ||
       (samples.rowwise().minCoeff().array() == samples.rowwise().maxCoeff().array()).any())) {
    std::ignore = data.plain.model(data.constant);
  }
  const Model& named = data.plain.blank();
  Model blank = blank_model(named.states, named.inputs, named.dt, {.noise_std = options.noise_std});
  blank.wrap = named.wrap;
  Identified found = on_excerpts(excerpts, data.orders, blank, options);
  take_out_disturbances(data, blank, options, found);
  if (excerpts.complete() || !data.replay || found.filtered) return found;
  blank.lags = found.model.lags;
  if (std::optional<Moments> all = data.replay(blank)) {
    blank.warnings = std::move(found.model.warnings);
    blank.objection = std::move(found.model.objection);
    found.model = fit_structure(found.structure.value(), std::move(blank), found.moments = *std::move(all), options);
    return found;
  }
  found.model.warnings.push_back(
      {Finding::excerpts_only,
       fmt::format("the model is fitted to {} of the {} samples, since choosing the lags of so long a "
                   "log takes two passes. To use them all, give the log as a file, or --lags {}",
                   excerpts.size(), excerpts.offered(), blank.lags)});
  return found;
}

// Only the excerpts know of a rest.
Identified with_given_order(const Gathered& data) {
  const RunningFit& plain = data.plain;
  Identified found;
  found.moments = data.excerpts.rests().empty()
                      ? plain.moments()
                      : moments_of(lag_gram(data.excerpts, plain.blank().lags, data.excerpts.size()));
  found.model = regression::solve(plain.blank(), found.moments, plain.options(), data.constant);
  cross_check(data.excerpts, data.orders, found.model);
  return found;
}

}  // namespace

Identified identify(const Gathered& data, const FitOptions& options) {
  Identified found = options.chooses_lags() ? with_chosen_order(data, options) : with_given_order(data);
  Model& model = found.model;
  if (data.objection) model.objection.clear();
  object(data.objection, model);
  // An older sample of a sine is only another phase of it, and no evidence against lags that the user has given.
  if (options.chooses_lags() || data.orders.narrow.empty()) {
    object(trust::late_input(found.filtered ? *found.filtered : data.excerpts, supported(model)), model);
  }
  return found;
}

}  // namespace dualis
