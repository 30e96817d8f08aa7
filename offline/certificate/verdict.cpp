// The whole verdict on a controller: the proof on the model, then the cross-check on the model that the log supports
// (docs/guarantee.md).
#include "offline/certificate/verdict.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "offline/certificate/range_proof.hpp"
#include "offline/certificate/risk.hpp"
#include "support/counted.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

std::string objection(const Model& model, const std::string& finding) {
  const auto described = [](const Model& one) {
    return counted(one.lags, "lag") + (one.region && one.region->mean ? " and an offset" : "");
  };
  return fmt::format(
      "the log rejects this model of {}, and on the one of {} that it supports, {}. Refit with --lags auto "
      "(--trust-model skips this check)",
      described(model), described(*model.long_model), finding);
}

// A risk that was asked for must be proved on the long model too. Otherwise that model has only a veto: it needs the
// risk to be shown beyond δ, which is what the region promised.
void cross_check(const Model& model, LoopProof& proof, bool tight, Certificate& certificate) {
  const double limit = certificate.risk_limit.value_or(model.region ? model.region->delta : Region().delta);
  const RiskInterval risk = proof.bound_risk(limit, tight);
  certificate.risk = std::max(certificate.risk.value_or(0), risk.upper);
  if (!proof.certificate().stable) {
    certificate.objection = objection(model, "the loop is unstable");
  } else if (risk.lower > limit) {
    certificate.objection = objection(model, fmt::format("the loop is unstable on {:.2g}% of the plausible plants, "
                                                         "where {:g}% is allowed",
                                                         std::min(99.0, 100 * risk.share()), 100 * limit));
  } else if (certificate.risk_limit && risk.upper > limit) {
    certificate.objection =
        objection(model, fmt::format("the risk is proved only to be below {:.3g}, not {:g}", risk.upper, limit));
  }
}

}  // namespace

std::string objection_to(const Model& model) {
  if (!model.objection.empty() || model.undithered.empty()) return model.objection;
  return fmt::format(
      "in the log, \"{}\" follows from the measurements and past inputs, with too little of its own, so the machine "
      "cannot be told from its "
      "controller at any order. Add dither (a small random signal of its own) to each input and record again",
      fmt::join(model.undithered, "\", \""));
}

Certificate verdict(const Model& model, const Weights& weights, const rt::ControlLaw& controller,
                    const std::vector<double>& integral_weights, const CheckOptions& options, const Budget& budget) {
  if (controller.range) {
    return prove_over_range(model, controller, [&](const Model& there, const rt::ControlLaw& frozen) {
      return verdict(there, weights, frozen, integral_weights, options, budget);
    });
  }
  const std::optional<double> limit = options.risk ? options.risk : controller.risk_limit;
  const bool crosses = model.long_model && !options.trust_model;
  const bool bounds_risk = limit || options.report_risk;

  LoopProof proof(model, weights, controller, integral_weights, bounds_risk, budget);
  Certificate certificate = proof.certificate();
  certificate.risk_limit = limit;
  if (bounds_risk || crosses) certificate.risk = proof.bound_risk(limit, !limit).upper;
  const bool limits_peak = std::isfinite(options.peak_sensitivity.value_or(infinity));
  if (limits_peak && certificate.stable) certificate.peak_sensitivity = proof.bound_sensitivity();
  if (certificate.peak_sensitivity > options.peak_sensitivity) {
    certificate.objection = fmt::format("the peak sensitivity is proved only to be below {:.5g}, and the limit is {:g}",
                                        certificate.peak_sensitivity.value_or(0), options.peak_sensitivity.value_or(0));
  } else if (certificate.stable && std::isinf(certificate.gain)) {
    certificate.objection = unresolved_region;
  } else if (!options.trust_model && !objection_to(model).empty()) {
    certificate.risk = 1;
    certificate.objection = objection_to(model);
  } else if (crosses && certificate.stable && (options.report_risk || certificate.certified())) {
    LoopProof longer(*model.long_model, weights, controller, integral_weights, true, budget);
    cross_check(model, longer, !limit && options.report_risk, certificate);
  }
  return certificate;
}

}  // namespace dualis
