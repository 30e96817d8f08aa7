// How a search judges a risk (docs/method.md, "The risk"). All its controllers meet the same sample of plants, so that
// the estimate changes smoothly from one to the next.
#include "offline/design/risk_meter.hpp"

#include <algorithm>
#include <cmath>

#include "offline/certificate/risk.hpp"

namespace dualis {
namespace {

// A sample expects this many unstable draws at the limit, and has at least so many draws.
constexpr double sampled_failures = 100;
constexpr double fewest_draws = 2048;
// Standard errors of a sample by which it must pass, so that the certificate seldom disagrees.
constexpr double room = 1.5;
// A sample's own noise is about as large as the gap between this share of the aim and the whole.
constexpr double close_share = 0.85;
// What is left of the aim each time that it does.
constexpr double aim_retreat = 0.8;

}  // namespace

RiskMeter::RiskMeter(const Request& request, const DesignOptions& options)
    : request_(request),
      taps_(options.taps),
      crosses_(request.model.long_model && !options.trust_model),
      draws_(std::llround(std::max(fewest_draws, sampled_failures / options.risk.value()))) {
  const double limit = options.risk.value();
  aim_ = provable_share(limit) - room * std::sqrt(limit * (1 - limit) / static_cast<double>(draws_));
}

rt::ControlLaw RiskMeter::law_of(const Taps& taps) const {
  rt::ControlLaw law = request_.blank;
  if (taps.count() == 1) {
    store_gain(request_.problem, taps[0].bottomRows(request_.problem.inputs()), law);
  } else {
    store(request_.problem, taps, taps_, law);
  }
  return law;
}

double RiskMeter::share_on(const Model& model, const rt::ControlLaw& law, std::optional<double> threshold) {
  LoopProof proof(model, request_.weights, law, request_.integral_weights, true, request_.budget());
  std::optional<PosteriorErrors>& sample = &model == &request_.model ? sample_ : long_sample_;
  return proof.sample_risk(sample ? *sample : sample.emplace(proof.search_sample()), draws_, threshold);
}

bool RiskMeter::passes(const Taps& taps) {
  const rt::ControlLaw law = law_of(taps);
  double share = share_on(request_.model, law, aim_);
  if (share <= aim_ && crosses_) {
    share = std::max(share, share_on(*request_.model.long_model, law, aim_));
    vetoed_ = vetoed_ || share > aim_;
  }
  if (share <= least_share_) {
    least_share_ = share;
    safest_ = taps;
  }
  close_ = share <= aim_ && share >= close_share * aim_;
  return share <= aim_;
}

void RiskMeter::tighten() { aim_ *= aim_retreat; }

double RiskMeter::estimate(const Taps& taps) {
  const rt::ControlLaw law = law_of(taps);
  return std::max(share_on(request_.model, law, {}), crosses_ ? share_on(*request_.model.long_model, law, {}) : 0);
}

// More data of the same kind shrinks the posterior about the model, so narrower draws say how much would do.
double RiskMeter::data_factor(const Taps& taps) const {
  constexpr double step = 1.5;
  constexpr double most = 1e9;
  LoopProof proof(request_.model, request_.weights, law_of(taps), request_.integral_weights, true, request_.budget());
  double factor = step;
  while (factor < most) {
    PosteriorErrors narrower = proof.search_sample(1 / std::sqrt(factor));
    if (proof.sample_risk(narrower, draws_, aim_) <= aim_) break;
    factor *= step;
  }
  return factor;
}

}  // namespace dualis
