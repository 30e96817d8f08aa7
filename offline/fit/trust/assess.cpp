#include <fmt/core.h>

#include "dualis/rt/error.hpp"
#include "offline/fit/trust/checks.hpp"
#include "offline/fit/trust/wraps.hpp"

namespace dualis {
namespace {

// Rows that were left out are the usual reason why a log of fair length gives too few pairs.
Model fitted_model(const Estimator& estimator, const LogSummary& log) {
  try {
    return estimator.model();
  } catch (const InputError& error) {
    if (2 * estimator.samples() >= log.rows) throw;
    throw InputError(fmt::format("{}. The {} rows hold {} runs, {} breaks in time and {} incomplete rows{}",
                                 error.what(), log.rows, log.runs, log.gaps + log.backward_steps, log.incomplete_rows,
                                 log.incomplete_rows > 0 ? ", the first at " + log.first_incomplete : ""));
  }
}

}  // namespace

Assessment assess(LogReader logs, const FitOptions& options) {
  const LogOptions& columns = logs.options();
  Estimator estimator(columns.states, columns.inputs, columns.dt, options);
  trust::Excerpts excerpts(columns.states.size(), columns.inputs.size());
  trust::WrapWatch wraps(columns.states.size());
  while (const std::optional<LogSample> sample = logs.next()) {
    if (!sample->follows) estimator.end_run();
    estimator.add(sample->measurement, sample->input);
    excerpts.add(*sample);
    wraps.add(*sample);
  }

  Assessment assessment;
  assessment.log = logs.summary();
  assessment.model = fitted_model(estimator, assessment.log);
  const Moments moments = estimator.moments();
  trust::check_timing(assessment);
  validate(assessment.model);
  wraps.warn(logs, assessment.model);
  trust::check_noise(moments, options, assessment);
  trust::check_residuals(excerpts, options, assessment);
  trust::check_excitation(moments, assessment);
  assessment.diagnosis = diagnose(assessment.model);
  if (!assessment.diagnosis.feasible)
    assessment.model.warnings.push_back({"no-certified-design", assessment.diagnosis.message});
  return assessment;
}

Model fit(LogReader logs, const FitOptions& options) { return assess(std::move(logs), options).model; }

}  // namespace dualis
