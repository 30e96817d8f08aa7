// A fit with its checks. One pass over the samples feeds the least squares and keeps excerpts, on which the orders are
// compared and each assumption is tested (docs/logs.md).
#include <fmt/format.h>

#include "dualis/support/error.hpp"
#include "offline/assess/checks.hpp"
#include "offline/assess/measured.hpp"
#include "offline/assess/period.hpp"
#include "offline/fit/identify.hpp"
#include "offline/fit/prediction.hpp"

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

// A log's samples at the period that is fitted, and what is known of them before the fit.
struct Prepared {
  trust::Sampled sampled;
  Orders orders;
  std::optional<trust::Misalignment> apart;
};

Prepared prepare(trust::LogSamples& log, const FitOptions& options) {
  const LogSummary asked = log.summary();
  const int factor = asked.auto_decimate ? trust::suited_factor(log, options) : asked.decimate;
  trust::Sampled sampled = log.at(factor, options.chooses_lags()).value();
  Orders orders = compare_orders(sampled.excerpts, false);
  // Within a sample of several rows, a machine has time to answer.
  auto apart = sampled.excerpts.phases() > 1 ? std::nullopt
                                             : trust::misalignment(sampled.excerpts, orders, log.source().inputs());
  return {std::move(sampled), std::move(orders), std::move(apart)};
}

// Rows that were left out are the usual reason why a log of fair length gives too few pairs.
Identified identify_log(trust::LogSamples& log, const Prepared& data, const FitOptions& options) {
  const trust::Sampled& sampled = data.sampled;
  const auto replay = [&](const Model& blank) {
    RunningFit all(blank, options);
    return log.replay(sampled.factor, all) ? std::optional(all.moments()) : std::nullopt;
  };
  const LogSummary read = log.summary();
  try {
    return identify(
        {sampled.plain, sampled.excerpts, data.orders, replay,
         data.apart ? std::optional(data.apart->question) : std::nullopt, regression::ConstantInput::allowed},
        options);
  } catch (const InputError& error) {
    if (2 * sampled.plain.samples() * sampled.factor >= read.rows) throw;
    throw InputError(fmt::format("{}. The {} rows hold {} runs, {} breaks in time and {} incomplete rows{}",
                                 error.what(), read.rows, read.runs, read.gaps + read.backward_steps,
                                 read.incomplete_rows + read.stale_rows,
                                 read.incomplete_rows > 0 ? ", the first at " + read.first_incomplete : ""));
  }
}

Assessment fit_and_check(trust::LogSamples& log, const Prepared& data, const FitOptions& options) {
  Assessment assessment;
  assessment.log = log.summary();
  assessment.log.decimate = data.sampled.factor;
  assessment.log.varied_within = data.sampled.varied_within;
  Identified fitted = identify_log(log, data, options);
  const Excerpts excerpts = (fitted.filtered ? *fitted.filtered : data.sampled.excerpts).first_phase();
  trust::stop_if_cancelled(options);
  Model& model = assessment.model = std::move(fitted.model);
  model.coverage = log.coverage(data.sampled.factor);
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
  const auto refit = [&](Index end) { return fit_first(end, excerpts, fitted, data.sampled.plain.blank(), used); };
  trust::check_held_out(excerpts, residuals, refit, assessment);
  trust::add_overlay(data.sampled.excerpts.first_phase(), assessment);
  trust::check_excitation(fitted.moments, assessment);
  trust::stop_if_cancelled(options);
  // What a model of the wrong order leaves unexplained passes for friction too, and a few steps cannot show it.
  if (options.friction && model.objection.empty() && !(assessment.choice && assessment.choice->process)) {
    trust::fit_friction(excerpts, data.sampled.excerpts.first_phase(), options, assessment);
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
  if (source.disturbances() > 0) return trust::assess_with_disturbances(source, options);
  trust::LogSamples log(source, options);
  Prepared data = prepare(log, options);
  const bool shifts = data.apart && data.apart->certain && data.sampled.factor == 1 && log.shift_inputs();
  if (shifts) data = prepare(log, options);
  try {
    Assessment assessment = fit_and_check(log, data, options);
    if (shifts) {
      assessment.model.warnings.push_back(
          {Finding::inputs_first,
           "the measurements move with the inputs of their own row, in an open loop, so each row's inputs are taken to "
           "have been applied before its measurement, as --inputs-first says"});
    }
    return assessment;
  } catch (const InputError&) {
    // Columns that are a row apart cause other refusals, whose advice would not help.
    if (!data.apart) throw;
    throw InputError(data.apart->question.message);
  }
}

Assessment assess(LogReader logs, const FitOptions& options) {
  return assess(static_cast<SampleSource&>(logs), options);
}

Model fit(SampleSource& source, const FitOptions& options) { return assess(source, options).model; }

Model fit(LogReader logs, const FitOptions& options) { return assess(std::move(logs), options).model; }

}  // namespace dualis
