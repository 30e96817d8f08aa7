#include "dualis/offline/design.hpp"

#include <fmt/core.h>

#include <chrono>

#include "dualis/rt/error.hpp"
#include "offline/design/diagnosis.hpp"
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

void solve(const Model& model, const Problem& problem, const DesignOptions& options, Dispatch& dispatch,
           rt::ControlLaw law, Design& result) {
  const Planner planner(problem, options, dispatch);
  Found found = search(planner, options);
  result.notes = std::move(found.notes);
  if (found.proven) {
    store_taps(problem, found.proven->taps, law);
    law.cost = found.proven->certificate.cost;
    law.gain = found.proven->certificate.gain;
    result.status = Status::certified;
    result.controller = std::move(law);
    result.solver = found.candidate.solver;
    result.closed_form = problem.exact() || found.candidate.program.stages.empty();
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
    result.message = result.diagnosis.message;
  } else {
    result.message = failed ? found.candidate.solution.failure
                            : "the Riccati equations lost precision on this model and these weights";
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

  Budget budget{.cancel = options.cancel};
  if (options.time_limit) {
    const std::chrono::duration<double> limit(std::min(*options.time_limit, 1e9));
    budget.deadline = start + std::chrono::duration_cast<Clock::duration>(limit);
  }
  Dispatch dispatch(options.solver, budget);
  Design result;
  result.solver = dispatch.preferred();
  for (const Integrator& integrator : integrators) result.integral_weights.push_back(integrator.weight);
  try {
    solve(model, problem, options, dispatch, std::move(law), result);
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
  store_taps(problem, static_taps(optimum->K), law);
  law.cost = optimum->cost;
  return law;
}

}  // namespace dualis
