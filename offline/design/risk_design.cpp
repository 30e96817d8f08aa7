// A design for a limit on the risk (docs/method.md, "The risk"). The cheapest controller of all is tried first. If it
// is too risky, both families are searched on samples, and only the winner meets the certificate. In a plan, the gain
// that this winner shows the risk to allow is the limit of the later epochs.
#include "offline/design/risk_design.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "offline/certificate/risk.hpp"
#include "offline/certificate/sweep.hpp"
#include "offline/certificate/verdict.hpp"
#include "offline/design/diagnosis.hpp"
#include "offline/design/risk_families.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// A limit this far above a controller's own gain leaves the solvers room to find that controller again.
constexpr double room_for_solvers = 1.002;
// Exploring raises the risk at the same gain. So the first epoch tries these shares of the limit that passed without.
constexpr std::array exploring_shares{1.0, 0.95, 0.88, 0.8, 0.7};

double objective_of(const Found& found) { return found.plan ? found.plan->objective : found.candidate.objective(); }

class RiskDesign {
 public:
  RiskDesign(const Request& request, const DesignOptions& options, Design& result)
      : request_(request), problem_(request.problem), options_(options), result_(result), meter_(request, options) {}

  void run() {
    optimum_ = lqr(problem_);
    Found boldest = without_gain_limit();
    if (!boldest.proven) return explain_absence(boldest);
    const Taps bold_taps = boldest.proven->taps;
    if (deploys(std::move(boldest)) || problem_.exact()) return;
    meter_.passes(bold_taps);
    for (int tried = 1; tried < most_candidates; ++tried, meter_.tighten()) {
      auto best = cheapest_passing(bold_taps);
      if (!best) break;
      if (deploys(*std::move(best))) return;
    }
    diagnose_risk(meter_.safest().value_or(bold_taps));
  }

 private:
  [[nodiscard]] bool plans() const { return options_.horizon && options_.epochs > 1; }

  [[nodiscard]] Found as_found(const StaticGain& gain) const {
    const Solution solution{
        .status = Solution::Status::solved, .objective = gain.cost, .lower_bound = optimum_.value().cost};
    return {{.solution = solution, .solver = request_.dispatch.preferred(), .base = gain},
            Proven{static_taps(gain.K), {}}};
  }

  [[nodiscard]] Found without_gain_limit() {
    if (!optimum_) return {{.solution = Solution::infeasible()}};
    if (options_.tail == TailMode::automatic && !options_.peak_sensitivity && !plans()) return as_found(*optimum_);
    limitless_ = problem_;
    limitless_.information.resize(0, 0);
    return search(Planner(limitless_, options_, request_.dispatch), options_);
  }

  // The data is not to blame, so the model is diagnosed as if it were exact.
  void explain_absence(const Found& found) {
    limitless_ = problem_;
    limitless_.information.resize(0, 0);
    explain_failure(
        {request_.model, request_.weights, limitless_, request_.blank, request_.integral_weights, request_.dispatch},
        options_, found, result_);
  }

  bool deploys(Found found) {
    rt::ControlLaw law = meter_.law_of(found.proven.value().taps);
    result_.certificate = verdict(request_.model, request_.weights, law, request_.integral_weights, proof_of(options_),
                                  request_.budget());
    if (!result_.certificate.certified()) return false;
    adopt(problem_, std::move(found), std::move(law), result_.certificate, result_);
    return true;
  }

  [[nodiscard]] double gain_of(const Taps& taps) const {
    return room_for_solvers * certify(problem_, taps, request_.budget()).gain;
  }

  // The programs' tail is the cautious gain, or with none the safest. Without a tail they start from the boldest.
  std::optional<Found> cheapest_passing(const Taps& boldest) {
    const bool tailed = options_.tail == TailMode::automatic;
    const auto gain = tailed ? cautious_gain(request_, options_, optimum_.value(), meter_) : std::nullopt;
    std::optional<Found> best = gain ? std::optional(as_found(*gain)) : std::nullopt;
    if (only_static(problem_, options_.taps)) return best;

    std::optional<GivenBase> base;
    if (const auto& safest = meter_.safest(); gain || (tailed && safest && safest->count() == 1)) {
      const auto chosen = gain ? gain : evaluate_gain(problem_, (*safest)[0].bottomRows(problem_.inputs()));
      if (chosen) base = GivenBase{*chosen};
    }
    const Planner planner(problem_, options_, request_.dispatch, base);
    const double start = gain_of(base ? static_taps(base->gain.K) : boldest);
    if (!std::isfinite(start)) return best;
    auto program = limited_program(planner, start, gain ? gain->cost : infinity, meter_);
    const double first_limit = program ? program->candidate.limit : start;
    if (program) best = std::move(program);
    if (!best || !plans()) return best;
    auto plan = cheapest_plan(planner, gain, first_limit, gain ? std::max(start, first_limit) : first_limit);
    if (plan) return plan;
    best->notes.emplace_back("no plan was found within the risk, so the controller does not explore");
    return best;
  }

  // The cautious gain may be the first controller as it is. A program's has to beat that plan, and pass.
  std::optional<Found> cheapest_plan(const Planner& planner, const std::optional<StaticGain>& gain, double first_limit,
                                     double later_limit) {
    DesignOptions limited = options_;
    limited.gain_limit = later_limit;
    std::optional<Found> best;
    if (gain) best = search(Planner(problem_, limited, request_.dispatch, GivenBase{*gain, true}), limited);
    if (best && !best->plan) best.reset();
    for (const double share : exploring_shares) {
      Found found = search(planner, limited, std::pow(share * first_limit / later_limit, 2));
      if (!found.plan || !found.proven || (best && objective_of(found) >= objective_of(*best))) break;
      if (meter_.passes(found.proven->taps)) return found;
    }
    return best;
  }

  void diagnose_risk(const Taps& safest) {
    result_.status = Status::infeasible;
    const rt::ControlLaw law = meter_.law_of(safest);
    if (meter_.vetoed()) {
      const Certificate vetoed =
          verdict(request_.model, request_.weights, law, request_.integral_weights, {options_.risk}, request_.budget());
      const std::string& objection = vetoed.objection.empty() ? result_.certificate.objection : vetoed.objection;
      if (!objection.empty()) return void(result_.diagnosis = contradicted(objection));
    }
    const auto first_tap = evaluate_gain(problem_, safest[0].bottomRows(problem_.inputs()));
    result_.diagnosis = too_much_risk(request_.model, problem_, first_tap.value_or(optimum_.value()),
                                      meter_.estimate(safest), options_.risk.value(), meter_.data_factor(safest));
  }

  const Request& request_;
  const Problem& problem_;
  const DesignOptions& options_;
  Design& result_;
  RiskMeter meter_;
  std::optional<StaticGain> optimum_;
  Problem limitless_;  // With no region, so with no limit on the gain.
};

}  // namespace

void design_for_risk(const Request& request, const DesignOptions& options, Design& result) {
  RiskDesign(request, options, result).run();
}

}  // namespace dualis
