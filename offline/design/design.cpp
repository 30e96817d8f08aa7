// One design from end to end: check the request, search for a controller, certify it as it will be deployed, and if
// there is none, say why. docs/method.md has the mathematics of each part.
#include "dualis/offline/design.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "dualis/offline/guard.hpp"
#include "dualis/support/error.hpp"
#include "offline/certificate/risk.hpp"
#include "offline/certificate/verdict.hpp"
#include "offline/design/compensation.hpp"
#include "offline/design/diagnosis.hpp"
#include "offline/design/guide/guide.hpp"
#include "offline/design/least_peak.hpp"
#include "offline/design/risk_design.hpp"
#include "offline/problem/request.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

using Clock = std::chrono::steady_clock;

// A design by the gain. The verdict then settles what that leaves open: a risk, and the cross-check.
void design_for_gain(const Request& request, const DesignOptions& options, Design& result) {
  Found found = search(Planner(request.problem, options, request.dispatch), options);
  if (!found.proven) return explain_failure(request, options, found, result);
  rt::ControlLaw law = request.blank;
  store(request.problem, found.proven->taps, options.taps, law);
  result.certificate = found.proven->certificate;
  if (options.risk || (request.model.long_model && !options.trust_model)) {
    result.certificate =
        verdict(request.model, request.weights, law, request.integral_weights, proof_of(options), request.budget());
  }
  if (result.certificate.certified()) {
    adopt(request.problem, std::move(found), std::move(law), result.certificate, result);
  } else if (!result.certificate.objection.empty()) {
    result.status = Status::infeasible;
    result.diagnosis = contradicted(result.certificate.objection);
  } else {
    result.message = explain(result.certificate);
  }
}

// A risk that is asked for beside the small-gain test is nearly always met with it. If not, or if it is too small to be
// drawn, a lower gain limit bounds the risk by itself. The programs may pass that limit by a hair, so they aim a little
// lower.
void design_for_gain_and_risk(const Request& request, DesignOptions options, double risk, Design& result) {
  constexpr double inside = 0.998;
  const Design blank = result;
  if (risk >= least_drawn_risk || request.problem.exact()) {
    design_for_gain(request, options, result);
    if (result.status != Status::failed || request.problem.exact()) return;
  }
  options.gain_limit = std::min(options.most_gain(), inside * gain_for_risk(request.problem, risk));
  result = blank;
  design_for_gain(request, options, result);
}

Design attempt(const Request& request, DesignOptions options) {
  Design result;
  result.solver = request.dispatch.preferred();
  result.integral_weights = request.integral_weights;
  // A static gain cannot explore. Its plan would only predict, at a cost that grows as the cube of the states.
  if (only_static(request.problem, options.taps)) options.horizon.reset();
  try {
    if (!options.trust_model && !objection_to(request.model).empty()) {
      result.status = Status::infeasible;
      result.diagnosis = contradicted(objection_to(request.model));
    } else if (!region_is_resolved(request.problem)) {
      result.status = Status::infeasible;
      result.diagnosis = beyond_precision(unresolved_region);
    } else if (options.kind() == DesignKind::by_risk && options.risk >= least_drawn_risk) {
      design_for_risk(request, options, result);
    } else if (options.risk) {
      design_for_gain_and_risk(request, options, *options.risk, result);
    } else {
      design_for_gain(request, options, result);
    }
  } catch (const LostPrecision& lost) {
    result.message = lost.what();
  }
  return result;
}

void put_into_words(const Model& model, Design& result) {
  if (result.status == Status::infeasible) {
    result.message = result.diagnosis.message;
    if (model.long_model && result.diagnosis.cause != Diagnosis::Cause::contradicted) {
      result.message += " But the log rejects this model, so first refit with --lags auto.";
    }
  }
  if (result.status == Status::failed && result.message.empty()) {
    result.message = "the Riccati equations lost precision on this model and these weights";
  }
}

}  // namespace

Design design(const Model& model, const Weights& weights, const DesignOptions& asked) {
  const auto start = Clock::now();
  validate(model);
  validate(weights, model);
  validate(asked, model);
  if (asked.range) throw InputError("a range is for tune, which fits and proves the machine all over it");
  // Each attempt has one limit on the peak, or none.
  DesignOptions options = with_defaults(asked, model);
  const double ceiling = std::exchange(options.peak_ceiling, std::nullopt).value_or(0);
  if (options.peak_sensitivity == infinity) options.peak_sensitivity.reset();
  const std::vector<Integrator> integrators = integrators_of(options, model);
  const Problem problem = make_problem(model, weights, integrators);
  const rt::ControlLaw blank = blank_law(model, options);
  std::vector<double> integral_weights(integrators.size());
  std::ranges::transform(integrators, integral_weights.begin(), &Integrator::weight);
  Dispatch dispatch(options.solver, Budget::from_now(options.time_limit, options.cancel));
  const Request request{model, weights, problem, blank, integral_weights, dispatch};

  Design result{.integral_weights = integral_weights, .solver = dispatch.preferred()};
  try {
    result = attempt(request, options);
    if (result.status != Status::certified && options.peak_sensitivity) {
      const auto again = [&](const DesignOptions& other) { return attempt(request, other); };
      result = at_least_peak(request, options, ceiling, again);
    }
    put_into_words(model, result);
    if (result.status == Status::certified) {
      result.controller.friction = model.friction;
      add_compensation(model, result.controller);
      if (!options.no_guard) add_guard(model, result.controller);
      if (governs(options)) add_governor(model, result.controller, options, request.budget());
    }
  } catch (const Interruption& interruption) {
    result.status = interruption.cancelled ? Status::cancelled : Status::timed_out;
    result.message = interruption.cancelled
                         ? "the design was interrupted"
                         : fmt::format("the time limit of {:g} s passed before a controller was certified",
                                       options.time_limit.value_or(0));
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
