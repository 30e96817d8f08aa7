#include "dualis/offline/guard.hpp"

#include <fmt/format.h>

#include "offline/model/supported.hpp"
#include "rt/guard/thresholds.hpp"

namespace dualis {
namespace {

rt::Dynamics dynamics_of(const Model& model) {
  return {{model.states.size(), model.inputs.size(), static_cast<std::size_t>(model.lags)},
          by_rows(coefficients(model)),
          by_rows(model.noise_covariance)};
}

}  // namespace

void add_guard(const Model& model, rt::ControlLaw& law) {
  law.coverage = model.coverage;
  law.guard = rt::guard_for(law, dynamics_of(supported(model)),
                            model.frictionless ? std::optional(dynamics_of(*model.frictionless)) : std::nullopt);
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
