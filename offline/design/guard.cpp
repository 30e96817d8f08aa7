#include "dualis/offline/guard.hpp"

#include <fmt/format.h>

#include "offline/model/supported.hpp"
#include "rt/control/range.hpp"
#include "rt/guard/thresholds.hpp"

namespace dualis {
namespace {

rt::Dynamics dynamics_of(const Model& model) {
  return {{model.states.size(), model.inputs.size(), static_cast<std::size_t>(model.lags)},
          by_rows(coefficients(model)),
          by_rows(model.noise_covariance)};
}

std::optional<rt::Guard> guard_on(const Model& model, rt::ControlLaw& law) {
  law.coverage = model.coverage;
  return rt::guard_for(law, dynamics_of(supported(model)),
                       model.frictionless ? std::optional(dynamics_of(*model.frictionless)) : std::nullopt);
}

}  // namespace

void add_guard(const Model& model, rt::ControlLaw& law) {
  law.guard = guard_on(model, law);
  for (std::size_t k = 0;
       law.guard && law.range && law.range->knots.size() == model.knots.size() && k < model.knots.size(); ++k) {
    rt::ControlLaw local = rt::at_knot(law, k);
    law.range->knots[k].guard = guard_on(model.knots[k], local);
  }
}

std::string coverage_text(const rt::ControlLaw& law) {
  const std::size_t ny = law.states.size();
  std::string text;
  for (std::size_t k = 0; k < law.coverage.low.size(); ++k) {
    text += fmt::format("{}{} {:.4g} to {:.4g}", k > 0 ? ", " : "", k < ny ? law.states[k] : law.inputs[k - ny],
                        law.coverage.low[k], law.coverage.high[k]);
  }
  return text;
}

}  // namespace dualis
