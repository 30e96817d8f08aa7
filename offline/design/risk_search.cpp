// LQR for the weight W + μ G⁻¹ keeps the loop away from what the log has seen little of. LQR itself is tried first.
// Then μ climbs a ladder until a sample of the posterior finds the risk low enough, and is bisected back towards the
// rung below. The risk is not monotone in μ, so the whole ladder is climbed before giving up. Only the few gains that
// pass meet the certificate, whose draws are others (docs/method.md, "The risk").
#include "offline/design/risk_search.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "offline/certificate/risk.hpp"
#include "offline/certificate/verdict.hpp"
#include "offline/design/base_gain.hpp"
#include "offline/design/diagnosis.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

// Caution is the cost of the added weight under LQR, over LQR's own cost. At the top, the user's weight is forgotten.
constexpr std::array ladder{0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1e3, 1e4, 1e6};
// They leave the caution within 16% of the least that passes, which moves the cost far less.
constexpr int bisections = 3;

// A sample expects this many unstable draws at the limit, and has at least so many draws.
constexpr double sampled_failures = 40;
constexpr double fewest_draws = 2048;
// Standard errors of a sample by which it must pass, so that the certificate seldom disagrees.
constexpr double room = 1.5;

class RiskSearch {
 public:
  RiskSearch(const Model& model, const Weights& weights, const Problem& problem, const DesignOptions& options,
             const rt::ControlLaw& blank, const Budget& budget, Design& result)
      : model_(model),
        weights_(weights),
        problem_(problem),
        options_(options),
        blank_(blank),
        budget_(budget),
        result_(result),
        limit_(options.risk.value()),
        draws_(std::max(fewest_draws, sampled_failures / limit_)),
        aim_(provable_share(limit_) - room * std::sqrt(limit_ * (1 - limit_) / draws_)) {}

  void run(const StaticGain& optimum) {
    result_.lower_bound = optimum.cost;
    result_.closed_form = true;
    if (deploys(optimum) || problem_.exact()) return;

    economy_ = definite_weight(problem_);
    const Matrix output = gain_output(problem_, problem_.information);
    ignorance_ = linalg::product(Matrix(output.transpose()), output);
    ignorance_ *= economy_.cwiseProduct(optimum.covariance).sum() / ignorance_.cwiseProduct(optimum.covariance).sum();
    sample(optimum);
    double failed = ladder.front() / 3;
    for (const double caution : ladder) {
      if (auto gain = passing(caution)) {
        // Once the certificate has disagreed with a sample, the search no longer shaves the margin.
        if (deploys(candidates_ == 1 ? cheapest_between(failed, caution, *std::move(gain)) : *gain)) return;
        if (candidates_ == most_candidates) break;
      }
      failed = caution;
    }
    diagnose_risk(safest_.value_or(optimum));
  }

 private:
  [[nodiscard]] rt::ControlLaw law_of(const StaticGain& gain) const {
    rt::ControlLaw law = blank_;
    store_gain(problem_, gain.K, law);
    return law;
  }

  bool deploys(const StaticGain& gain) {
    ++candidates_;
    rt::ControlLaw law = law_of(gain);
    result_.certificate = verdict(model_, weights_, law, result_.integral_weights,
                                  {.risk = limit_, .trust_model = options_.trust_model, .report_risk = false}, budget_);
    if (!result_.certificate.certified()) return false;
    attach(result_.certificate, law);
    result_.status = Status::certified;
    result_.controller = std::move(law);
    return true;
  }

  // The share of a sample of a model's plausible plants on which the loop is unstable.
  [[nodiscard]] double share_on(const Model& model, const rt::ControlLaw& law) const {
    return LoopProof(model, weights_, law, result_.integral_weights, true, budget_)
        .sample_risk(std::llround(draws_), aim_);
  }

  double sample(const StaticGain& gain) {
    const rt::ControlLaw law = law_of(gain);
    double share = share_on(model_, law);
    if (share <= aim_ && model_.long_model && !options_.trust_model) {
      share = std::max(share, share_on(*model_.long_model, law));
      vetoed_ = vetoed_ || share > aim_;
    }
    if (share <= least_share_) {
      least_share_ = share;
      safest_ = gain;
    }
    return share;
  }

  std::optional<StaticGain> passing(double caution) {
    budget_.check();
    auto gain = lqr(problem_, economy_ + caution * ignorance_);
    return gain && sample(*gain) <= aim_ ? gain : std::nullopt;
  }

  StaticGain cheapest_between(double failed, double passed, StaticGain best) {
    for (int round = 0; round < bisections; ++round) {
      const double middle = std::sqrt(failed * passed);
      auto gain = passing(middle);
      (gain ? passed : failed) = middle;
      if (gain) best = *std::move(gain);
    }
    return best;
  }

  // More data of the same kind shrinks the posterior about the model, so narrower draws say how much would do.
  [[nodiscard]] double data_factor(const StaticGain& gain) const {
    constexpr double step = 1.5;
    constexpr double most = 1e9;
    LoopProof proof(model_, weights_, law_of(gain), result_.integral_weights, true, budget_);
    double factor = step;
    while (factor < most && proof.sample_risk(std::llround(draws_), aim_, 1 / std::sqrt(factor)) > aim_) factor *= step;
    return factor;
  }

  void diagnose_risk(const StaticGain& safest) {
    result_.status = Status::infeasible;
    if (vetoed_) {
      const Certificate vetoed = verdict(model_, weights_, law_of(safest), result_.integral_weights, {limit_}, budget_);
      const std::string& objection = vetoed.objection.empty() ? result_.certificate.objection : vetoed.objection;
      if (!objection.empty()) return void(result_.diagnosis = contradicted(objection));
    }
    result_.diagnosis = too_much_risk(model_, problem_, safest, least_share_, limit_, data_factor(safest));
  }

  const Model& model_;
  const Weights& weights_;
  const Problem& problem_;
  const DesignOptions& options_;
  const rt::ControlLaw& blank_;
  const Budget& budget_;
  Design& result_;
  double limit_;
  double draws_;  // In a sample.
  double aim_;    // The share of them that may be unstable.
  Matrix economy_, ignorance_;
  int candidates_ = 0;
  bool vetoed_ = false;  // A gain passed on the model, and failed on the long one.
  double least_share_ = 1;
  std::optional<StaticGain> safest_;
};

}  // namespace

bool searches_by_risk(const DesignOptions& options) {
  const DesignOptions plain;
  return options.risk >= least_drawn_risk && !options.horizon && options.tail == plain.tail &&
         options.objective == plain.objective && options.gain_limit == plain.gain_limit;
}

void design_for_risk(const Model& model, const Weights& weights, const Problem& problem, const DesignOptions& options,
                     const rt::ControlLaw& blank, const Budget& budget, Design& result) {
  if (const auto optimum = lqr(problem)) {
    RiskSearch(model, weights, problem, options, blank, budget, result).run(*optimum);
  } else if (Diagnosis diagnosis = diagnose(model, problem, options, budget);
             !diagnosis.feasible && diagnosis.cause != Diagnosis::Cause::too_little_data) {
    result.status = Status::infeasible;
    result.diagnosis = std::move(diagnosis);
  }
}

}  // namespace dualis
