// One design from end to end: check the request, search for a controller, certify it as it will be deployed, and if
// there is none, say why. docs/method.md has the mathematics of each part.
#include "dualis/offline/design.hpp"

#include <fmt/core.h>

#include <chrono>
#include <utility>

#include "dualis/rt/error.hpp"
#include "offline/certificate/risk.hpp"
#include "offline/certificate/verdict.hpp"
#include "offline/design/diagnosis.hpp"
#include "offline/design/risk_search.hpp"
#include "offline/design/search.hpp"
#include "offline/problem/request.hpp"

namespace dualis {
namespace {

using Clock = std::chrono::steady_clock;

// The next design starts one epoch later, so the cuts move up one stage. A robust design's stay where they are.
WarmStart for_next_epoch(const Candidate& candidate) {
  const Cuts& cuts = candidate.solution.cuts;
  if (candidate.program.stages.size() < 2) return std::make_shared<const Cuts>(cuts);
  auto moved = std::make_shared<Cuts>();
  for (std::size_t cut = 0; cut < cuts.size(); ++cut) {
    if (cuts.stages[cut] > 0) moved->append(cuts, cut, cuts.stages[cut] - 1);
  }
  return moved;
}

// Version 1 of a controller holds every tap that was asked for, zero or not. A design beyond its sizes does not.
bool fits_version_one(const Problem& problem) { return problem.states() <= 128 && problem.layout.lags <= 64; }

void store(const Problem& problem, const Taps& taps, Index asked, rt::ControlLaw& law) {
  if (taps.count() == 1 && !fits_version_one(problem)) {
    store_gain(problem, taps[0].bottomRows(problem.inputs()), law);
  } else {
    store_taps(problem, taps.count() == asked ? taps : taps.resized(asked), law);
  }
}

// The programs bound a risk through their gain limit. They may pass that limit by a hair, so they aim a little lower.
DesignOptions for_programs(DesignOptions options, const Problem& problem) {
  constexpr double inside = 0.998;
  if (options.risk && !problem.exact()) {
    options.gain_limit = std::min(options.gain_limit, inside * gain_for_risk(problem, *options.risk));
  }
  // A static gain cannot explore. Its plan would only predict, at a cost that grows as the cube of the states.
  if (only_static(problem, options.taps) && !fits_version_one(problem)) options.horizon.reset();
  return options;
}

// What the small-gain test on the model leaves open: a risk, and the cross-check.
void review_verdict(const Model& model, const Weights& weights, const DesignOptions& options, const Budget& budget,
                    Design& result) {
  if (!options.risk && (!model.long_model || options.trust_model)) return;
  result.status = Status::failed;
  rt::ControlLaw law = std::exchange(result.controller, {});
  result.certificate =
      verdict(model, weights, law, result.integral_weights,
              {.risk = options.risk, .trust_model = options.trust_model, .report_risk = false}, budget);
  if (result.certificate.certified()) {
    if (options.risk) attach(result.certificate, law);
    result.controller = std::move(law);
    result.status = Status::certified;
  } else if (!result.certificate.objection.empty()) {
    result.status = Status::infeasible;
    result.diagnosis = contradicted(result.certificate.objection);
  } else {
    result.message = explain(result.certificate);
  }
}

void solve(const Model& model, const Problem& problem, const DesignOptions& options, Dispatch& dispatch,
           rt::ControlLaw law, Design& result) {
  const Planner planner(problem, options, dispatch);
  Found found = search(planner, options);
  result.notes = std::move(found.notes);
  if (found.proven) {
    store(problem, found.proven->taps, options.taps, law);
    result.certificate = found.proven->certificate;
    attach(result.certificate, law);
    result.status = Status::certified;
    result.controller = std::move(law);
    result.solver = found.candidate.solver;
    result.closed_form = problem.exact() || found.candidate.is_static();
    result.lower_bound =
        std::min(found.candidate.solution.lower_bound, found.plan ? found.plan->objective : result.controller.cost);
    result.plan = std::move(found.plan);
    result.curve = std::move(found.curve);
    result.warm_start = for_next_epoch(found.candidate);
    return;
  }

  // A solver's failure matters only if a controller exists with room to spare.
  const bool failed = found.candidate.solution.status == Solution::Status::failed;
  result.diagnosis = failed && options.tail == TailMode::none
                         ? diagnose(model, problem, options, dispatch.budget())
                         : diagnose_failure(model, problem, options, dispatch.budget());
  if (!result.diagnosis.feasible) {
    result.status = Status::infeasible;
  } else if (failed && found.unprovable) {
    result.status = Status::infeasible;
    result.diagnosis = beyond_precision(
        "a controller exists, but double precision cannot prove it: its loop is too near the unit circle or too far "
        "from "
        "normal, or the model's gram is too near singular. Check the model, and any weight that is extreme beside the "
        "others");
  } else if (failed) {
    result.message = found.candidate.solution.failure;
  }
}

}  // namespace

Design design(const Model& model, const Weights& weights, const DesignOptions& options) {
  const auto start = Clock::now();
  validate(model);
  validate(weights, model);
  validate(options, model);
  const std::vector<Integrator> integrators = integrators_of(options, model);
  const Problem problem = make_problem(model, weights, integrators);
  rt::ControlLaw law = blank_law(model, options);

  const Budget budget = Budget::from_now(options.time_limit, options.cancel);
  Dispatch dispatch(options.solver, budget);
  Design result;
  result.solver = dispatch.preferred();
  for (const Integrator& integrator : integrators) result.integral_weights.push_back(integrator.weight);
  try {
    if (!model.undithered.empty() && !options.trust_model) {
      result.status = Status::infeasible;
      result.diagnosis = contradicted(lack_of_dither(model));
    } else if (!region_is_resolved(problem)) {
      result.status = Status::infeasible;
      result.diagnosis = beyond_precision(unresolved_region);
    } else if (searches_by_risk(options)) {
      design_for_risk(model, weights, problem, options, law, budget, result);
    } else {
      solve(model, problem, for_programs(options, problem), dispatch, std::move(law), result);
      if (result.status == Status::certified) review_verdict(model, weights, options, budget, result);
    }
    if (result.status == Status::infeasible) result.message = result.diagnosis.message;
    if (model.long_model && result.status == Status::infeasible &&
        result.diagnosis.cause != Diagnosis::Cause::contradicted) {
      result.message += " But the log rejects this model, so first refit with --lags auto.";
    }
    if (result.status == Status::failed && result.message.empty()) {
      result.message = "the Riccati equations lost precision on this model and these weights";
    }
  } catch (const Interruption& interruption) {
    result.status = interruption.cancelled ? Status::cancelled : Status::timed_out;
    result.message = interruption.cancelled
                         ? "the design was interrupted"
                         : fmt::format("the time limit of {:g} s passed before a controller was certified",
                                       options.time_limit.value_or(0));
  } catch (const LostPrecision& lost) {
    result.message = lost.what();
  }
  result.fallbacks = dispatch.fallbacks();
  if (result.fallbacks > 0) {
    result.notes.push_back(fmt::format(
        "the native solver did not converge on {} of the programs, and CSDP took over there", result.fallbacks));
  }
  result.seconds = std::chrono::duration<double>(Clock::now() - start).count();
  return result;
}

std::optional<rt::ControlLaw> lqr_controller(const Model& model, const Weights& weights, const DesignOptions& options) {
  validate(model);
  validate(weights, model);
  validate(options, model);
  const Problem problem = make_problem(model, weights, integrators_of(options, model));
  const auto optimum = lqr(problem);
  if (!optimum) return std::nullopt;
  rt::ControlLaw law = blank_law(model, options);
  store(problem, static_taps(optimum->K), 1, law);
  law.cost = optimum->cost;
  return law;
}

}  // namespace dualis
