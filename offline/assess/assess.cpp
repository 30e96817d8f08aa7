// A fit with its checks. One pass over the samples feeds the least squares and keeps excerpts, on which the orders are
// compared and each assumption is tested (docs/logs.md).
#include <fmt/format.h>

#include "dualis/support/error.hpp"
#include "offline/assess/checks.hpp"
#include "offline/assess/prediction.hpp"
#include "offline/assess/screened.hpp"
#include "offline/assess/wraps.hpp"
#include "offline/fit/order_choice.hpp"
#include "offline/fit/running_fit.hpp"
#include "offline/model/supported.hpp"

namespace dualis {
namespace {

// A model, and what the checks need to know of how it was fitted.
struct Fitted {
  Model model;
  Moments moments;
  std::optional<Structure> structure{};
};

// Rows that were left out are the usual reason why a log of fair length gives too few pairs.
Model fitted_model(const RunningFit& fit, const LogSummary& log) {
  try {
    return fit.model(regression::ConstantInput::allowed);
  } catch (const InputError& error) {
    if (2 * fit.samples() * log.decimate >= log.rows) throw;
    throw InputError(fmt::format("{}. The {} rows hold {} runs, {} breaks in time and {} incomplete rows{}",
                                 error.what(), log.rows, log.runs, log.gaps + log.backward_steps,
                                 log.incomplete_rows + log.stale_rows,
                                 log.incomplete_rows > 0 ? ", the first at " + log.first_incomplete : ""));
  }
}

// The order is chosen on the excerpts. If they are only part of the log, the model needs a second pass.
Fitted fit_chosen(SampleSource& source, const Excerpts& excerpts, const Orders& orders, const RunningFit& plain) {
  // A column that is constant, or too few rows for any model, is best named by the plain fit.
  if (orders.fits.empty() ||
      (excerpts.samples().rowwise().minCoeff().array() == excerpts.samples().rowwise().maxCoeff().array()).any()) {
    fitted_model(plain, source.summary());
  }
  Model blank = plain.blank();
  require_orders(excerpts, orders, blank);
  Structure structure = choose_structure(excerpts, orders, plain.options().offset);
  blank.lags = structure.choice.lags;
  blank.warnings = order_warnings(orders, blank, true);
  Moments moments = std::move(structure.moments);
  if (!excerpts.complete() && source.rewind()) {
    RunningFit all(blank, plain.options());
    while (const std::optional<LogSample> sample = source.next())
      all.add(sample->measurement, sample->input, sample->follows);
    moments = all.moments();
  } else if (!excerpts.complete()) {
    blank.warnings.push_back(
        {"excerpts-only",
         fmt::format("the model is fitted to {} of the {} samples, since choosing the lags of so long a "
                     "log takes two passes. To use them all, give the log as a file, or --lags {}",
                     excerpts.size(), excerpts.offered(), blank.lags)});
  }
  Model model = fit_structure(structure, std::move(blank), moments, plain.options());
  return {std::move(model), std::move(moments), std::move(structure)};
}

std::optional<Model> fit_first(Index end, const Excerpts& excerpts, const Fitted& fitted, Model blank,
                               FitOptions options) {
  options.region = RegionKind::chi2;  // The cheaper one; only the estimate is used.
  try {
    if (const auto& structure = fitted.structure) {
      const LagGram gram = lag_gram(excerpts, structure->choice.lags, end);
      if (gram.count == 0) return std::nullopt;
      return fit_structure(*structure, std::move(blank), moments_of(gram), options);
    }
    RunningFit fit(std::move(blank), options);
    for (Index t = 0; t < end; ++t) fit.add(excerpts.measurement(t), excerpts.input(t), excerpts.depth(t) > 0);
    return fit.model(regression::ConstantInput::allowed);
  } catch (const InputError&) {
    return std::nullopt;
  }
}

// What one pass over the samples gathers.
struct Pass {
  RunningFit plain;
  Excerpts excerpts;
  trust::WrapWatch wraps;
};

// The first finding that rules out any certificate is the model's objection, and its first warning.
void object(const std::optional<Warning>& finding, Model& model) {
  if (!finding || !model.objection.empty()) return;
  model.objection = finding->message;
  std::erase(model.warnings, *finding);
  model.warnings.insert(model.warnings.begin(), *finding);
}

Assessment fit_and_check(SampleSource& source, const Pass& pass, const Orders& orders,
                         const std::optional<Warning>& apart, const FitOptions& options) {
  const Excerpts& excerpts = pass.excerpts;
  Assessment assessment;
  assessment.log = source.summary();
  Fitted fitted = options.chooses_lags() ? fit_chosen(source, excerpts, orders, pass.plain)
                                         : Fitted{fitted_model(pass.plain, assessment.log), pass.plain.moments()};
  trust::stop_if_cancelled(options);
  Model& model = assessment.model = std::move(fitted.model);
  FitOptions used = options;
  if (fitted.structure) {
    assessment.choice = fitted.structure->choice;
    used.offset = assessment.choice->offset;
  }
  trust::check_timing(assessment);
  validate(model);
  trust::warn_of_wild_readings(assessment.log, model);
  const std::vector<Warning> wraps = pass.wraps.warnings(source);
  model.warnings.insert(model.warnings.end(), wraps.begin(), wraps.end());
  trust::check_noise(fitted.moments, used, assessment);
  const auto residuals_of = [&](const Model& one) -> Matrix {
    return trust::targets(excerpts, one.lags) - trust::predict_next(one, excerpts);
  };
  const Matrix residuals = residuals_of(model);
  trust::check_residuals(excerpts, residuals, assessment);
  trust::check_dynamics(excerpts, assessment);
  trust::stop_if_cancelled(options);
  const auto refit = [&](Index end) { return fit_first(end, excerpts, fitted, pass.plain.blank(), used); };
  trust::check_held_out(excerpts, residuals, refit, assessment);
  trust::check_excitation(fitted.moments, assessment);
  trust::stop_if_cancelled(options);
  if (!options.chooses_lags()) cross_check(excerpts, orders, model);
  object(apart, model);
  if (!wraps.empty()) object(wraps.front(), model);
  if (options.chooses_lags()) object(unsettled_order(orders, model), model);
  // An older sample of a sine is only another phase of it, and no evidence against lags that the user has given.
  if (options.chooses_lags() || orders.narrow.empty()) object(trust::late_input(excerpts, supported(model)), model);
  // What a model of the wrong order leaves unexplained passes for friction too.
  if (options.friction && model.objection.empty()) {
    model.frictionless = trust::fit_without_friction(excerpts, model, options);
    trust::check_friction(excerpts, model.long_model ? residuals_of(*model.long_model) : residuals, assessment);
  }
  if (options.chooses_lags()) return assessment;

  trust::stop_if_cancelled(options);
  assessment.diagnosis = diagnose(model);
  if (!assessment.diagnosis.feasible) model.warnings.push_back({"no-certified-design", assessment.diagnosis.message});
  return assessment;
}

}  // namespace

Assessment assess(SampleSource& source, const FitOptions& options) {
  Pass pass{RunningFit(blank_model(source.states(), source.inputs(), std::nullopt, options), options),
            Excerpts(source.states().size(), source.inputs().size()), trust::WrapWatch(source.states().size())};
  trust::Screened screened(source, options);
  while (const std::optional<LogSample> sample = screened.next()) {
    pass.plain.add(sample->measurement, sample->input, sample->follows);
    pass.excerpts.add(sample->measurement, sample->input, sample->follows);
    pass.wraps.add(*sample);
  }
  const Orders orders = compare_orders(pass.excerpts, false);
  // Columns that are a row apart, or an angle that wraps, cause other warnings and refusals, whose advice would not
  // help.
  const std::optional<Warning> apart = trust::misalignment(pass.excerpts, orders, source.inputs());
  try {
    return fit_and_check(screened, pass, orders, apart, options);
  } catch (const InputError& error) {
    // An input that acts within its row looks like feedback with faint dither, and only the user can tell which it is.
    if (apart && orders.too_faint) {
      throw InputError(apart->message + ". If it was computed from that measurement, record again with more dither");
    }
    const std::vector<Warning> causes = apart ? std::vector{*apart} : pass.wraps.warnings(screened);
    if (causes.empty()) throw;
    throw InputError(fmt::format("{}. Also, {}", error.what(), causes.front().message));
  }
}

Assessment assess(LogReader logs, const FitOptions& options) {
  return assess(static_cast<SampleSource&>(logs), options);
}

Model fit(SampleSource& source, const FitOptions& options) { return assess(source, options).model; }

Model fit(LogReader logs, const FitOptions& options) { return assess(std::move(logs), options).model; }

}  // namespace dualis
