// From what a search found to the result that the user gets.
#include "offline/design/outcome.hpp"

#include <algorithm>

#include "offline/design/diagnosis.hpp"

namespace dualis {
namespace {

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

}  // namespace

void store(const Problem& problem, const Taps& taps, Index asked, rt::ControlLaw& law) {
  // A tap of Φx has the square of the states in numbers, so beyond this the zeros would make a file of megabytes.
  const bool large = problem.states() > 128 || problem.layout.lags > 64;
  if (taps.count() == 1 && large) {
    store_gain(problem, taps[0].bottomRows(problem.inputs()), law);
  } else {
    store_taps(problem, taps.count() == asked ? taps : taps.resized(asked), law);
  }
}

void adopt(const Problem& problem, Found found, rt::ControlLaw law, const Certificate& certificate, Design& result) {
  attach(certificate, law);
  result.status = Status::certified;
  result.certificate = certificate;
  result.controller = std::move(law);
  result.solver = found.candidate.solver;
  result.closed_form = found.candidate.is_static() || (problem.exact() && !found.candidate.program.peak_limit);
  result.lower_bound =
      std::min(found.candidate.solution.lower_bound, found.plan ? found.plan->objective : result.controller.cost);
  result.plan = std::move(found.plan);
  result.curve = std::move(found.curve);
  result.notes = std::move(found.notes);
  result.warm_start = for_next_epoch(found.candidate);
}

void explain_failure(const Request& request, const DesignOptions& options, const Found& found, Design& result) {
  result.notes = found.notes;
  // A solver's failure matters only if a controller exists with room to spare.
  const bool failed = found.candidate.solution.status == Solution::Status::failed;
  result.diagnosis = failed && options.tail == TailMode::none
                         ? diagnose(request.model, request.problem, options, request.budget())
                         : diagnose_failure(request.model, request.problem, options, request.budget());
  if (!result.diagnosis.feasible) {
    result.status = Status::infeasible;
  } else if (failed && found.unprovable) {
    result.status = Status::infeasible;
    result.diagnosis = beyond_precision(
        "a controller exists, but double precision cannot prove it: its loop is too near the unit circle or too far "
        "from normal, or the model's gram is too near singular. Check the model, and any weight that is extreme beside "
        "the "
        "others");
  } else if (failed) {
    result.message = found.candidate.solution.failure;
  }
}

}  // namespace dualis
