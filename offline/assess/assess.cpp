// A fit with its checks. One pass over the samples feeds the least squares and keeps excerpts, on which the orders are
// compared and each assumption is tested (docs/logs.md).
#include <fmt/format.h>

#include "dualis/support/error.hpp"
#include "offline/assess/checks.hpp"
#include "offline/assess/prediction.hpp"
#include "offline/assess/screened.hpp"
#include "offline/assess/wraps.hpp"
#include "offline/fit/identify.hpp"

namespace dualis {
namespace {

std::optional<Model> fit_first(Index end, const Excerpts& excerpts, const Identified& fitted, Model blank,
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

// Rows that were left out are the usual reason why a log of fair length gives too few pairs.
Identified identify_log(SampleSource& source, const Pass& pass, const Orders& orders, const FitOptions& options) {
  const auto replay = [&](const Model& blank) -> std::optional<Moments> {
    if (!source.rewind()) return std::nullopt;
    RunningFit all(blank, options);
    while (const std::optional<LogSample> sample = source.next()) {
      all.add(sample->measurement, sample->input, sample->follows);
    }
    return all.moments();
  };
  const LogSummary log = source.summary();
  std::vector<Warning> objections = pass.wraps.warnings(source);
  if (auto apart = trust::misalignment(pass.excerpts, orders, source.inputs())) {
    objections.insert(objections.begin(), *std::move(apart));
  }
  try {
    return identify({pass.plain, pass.excerpts, orders, replay, objections, regression::ConstantInput::allowed},
                    options);
  } catch (const InputError& error) {
    if (2 * pass.plain.samples() * log.decimate >= log.rows) throw;
    throw InputError(fmt::format("{}. The {} rows hold {} runs, {} breaks in time and {} incomplete rows{}",
                                 error.what(), log.rows, log.runs, log.gaps + log.backward_steps,
                                 log.incomplete_rows + log.stale_rows,
                                 log.incomplete_rows > 0 ? ", the first at " + log.first_incomplete : ""));
  }
}

Assessment fit_and_check(SampleSource& source, const Pass& pass, const Orders& orders, const FitOptions& options) {
  const Excerpts& excerpts = pass.excerpts;
  Assessment assessment;
  assessment.log = source.summary();
  Identified fitted = identify_log(source, pass, orders, options);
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
  // What a model of the wrong order leaves unexplained passes for friction too.
  if (options.friction && model.objection.empty()) {
    model.frictionless = trust::fit_without_friction(excerpts, model, options);
    trust::check_friction(excerpts, model.long_model ? residuals_of(*model.long_model) : residuals, assessment);
  }
  if (options.chooses_lags()) return assessment;

  trust::stop_if_cancelled(options);
  assessment.diagnosis = diagnose(model);
  if (!assessment.diagnosis.feasible)
    model.warnings.push_back({Finding::no_certified_design, assessment.diagnosis.message});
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
  try {
    return fit_and_check(screened, pass, orders, options);
  } catch (const InputError& error) {
    // Columns that are a row apart, or an angle that wraps, cause other refusals, whose advice would not help.
    const std::optional<Warning> apart = trust::misalignment(pass.excerpts, orders, source.inputs());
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
