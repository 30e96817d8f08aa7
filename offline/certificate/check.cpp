#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "dualis/offline/certificate.hpp"
#include "dualis/support/error.hpp"
#include "offline/certificate/sensitivity.hpp"
#include "offline/certificate/verdict.hpp"
#include "offline/model/checks.hpp"
#include "rt/control/checks.hpp"

namespace dualis {
namespace {

// Names may differ altogether, as those of a typed model do. The same name in another place is a mix-up.
void require_same_order(const char* what, const std::vector<std::string>& model,
                        const std::vector<std::string>& controller) {
  bool same = model.size() == controller.size();
  for (std::size_t i = 0; same && i < model.size(); ++i) {
    same = model[i] == controller[i] || std::find(model.begin(), model.end(), controller[i]) == model.end();
  }
  if (same) return;
  throw InputError(
      fmt::format(R"(the model's {} are "{}", but the controller's are "{}": they must agree in number and order)",
                  what, fmt::join(model, "\", \""), fmt::join(controller, "\", \"")));
}

}  // namespace

void require_compatible(const Model& model, const rt::ControlLaw& controller) {
  require_same_order("states", model.states, controller.states);
  require_same_order("inputs", model.inputs, controller.inputs);
  if (model.dt && controller.dt && !rt::same_period(*model.dt, *controller.dt)) {
    throw InputError(
        fmt::format("the model's dt is {} s, but the controller's is {} s: a certificate holds at one period only",
                    *model.dt, *controller.dt));
  }
}

Certificate check(const Model& model, const Weights& weights, const rt::ControlLaw& controller,
                  const std::vector<double>& integral_weights, const CheckOptions& options) {
  validate(model);
  validate(weights, model);
  rt::validate(controller);
  require_compatible(model, controller);
  checks::ranges(options);
  try {
    return verdict(model, weights, controller, integral_weights, options,
                   Budget::from_now(options.time_limit, options.cancel));
  } catch (const Interruption& interruption) {
    if (interruption.cancelled) throw Cancelled();
    throw std::runtime_error(
        fmt::format("the time limit of {:g} s passed before there was a verdict", options.time_limit.value_or(0)));
  }
}

void require_whole_range(const Certificate& certificate, const rt::ControlLaw& law) {
  if (!law.range || !certificate.levels.empty()) return;
  throw InputError("the controller has a range, and a model of one operating point cannot prove all of that");
}

std::optional<double> proved_peak_limit(const Model& model, const DesignOptions& options,
                                        const Certificate& certificate) {
  const std::optional<double> aim = with_defaults(options, model).peak_sensitivity;
  if (!aim || certificate.peak_sensitivity <= aim) return aim;
  return as_peak_limit(certificate.peak_sensitivity.value_or(*aim));
}

void attach(const Certificate& certificate, rt::ControlLaw& law) {
  law.carry({});
  if (!certificate.certified()) return;
  law.cost = certificate.cost;
  law.carry(certificate);
}

std::optional<std::string> trust_warning(const Model& model, bool trust_model) {
  if (!trust_model || (!model.long_model && objection_to(model).empty())) return std::nullopt;
  return "the model was trusted although its log contradicts it, so the certificate may not be true of the machine.";
}

std::string explain(const Certificate& certificate) {
  if (!certificate.stable)
    return "the loop is unstable on the model itself, or too near the edge of stability to prove otherwise";
  if (!certificate.objection.empty()) return certificate.objection;
  if (certificate.risk_limit) {
    return fmt::format("the probability that the loop is unstable is {} {:.3g}, and the limit is {:g}",
                       certificate.certified() ? "at most" : "proved only to be below", certificate.risk.value_or(1),
                       *certificate.risk_limit);
  }
  if (certificate.certified()) return "the controller stabilises every plant in the model's region";
  return fmt::format(
      "the gain is {:.4g}, and must be below 1: the loop is stable on the model, but nothing proves it for every plant "
      "that the data leaves plausible",
      certificate.gain);
}

}  // namespace dualis
