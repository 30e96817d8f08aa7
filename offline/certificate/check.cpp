#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "dualis/offline/certificate.hpp"
#include "dualis/rt/error.hpp"
#include "offline/certificate/sweep.hpp"
#include "offline/problem/controlled.hpp"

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
  // Periods that were measured from two logs of one machine differ a little.
  if (model.dt && controller.dt && std::abs(*model.dt - *controller.dt) > 0.01 * *model.dt) {
    throw InputError(
        fmt::format("the model's dt is {} s, but the controller's is {} s: a certificate holds at one period only",
                    *model.dt, *controller.dt));
  }
}

Certificate check(const Model& model, const Weights& weights, const rt::ControlLaw& controller,
                  const std::vector<double>& integral_weights) {
  validate(model);
  validate(weights, model);
  rt::validate(controller);
  require_compatible(model, controller);
  const ControlledProblem controlled = controlled_problem(model, weights, controller, integral_weights);
  return certify(controlled.problem, controlled.taps);
}

std::string explain(const Certificate& certificate) {
  if (certificate.certified()) return "the controller stabilises every plant in the model's region";
  if (!certificate.stable)
    return "the loop is unstable on the model itself, or too near the edge of stability to prove otherwise";
  return fmt::format(
      "the gain is {:.4g}, and must be below 1: the loop is stable on the model, but nothing proves it for every plant "
      "that the data leaves plausible",
      certificate.gain);
}

}  // namespace dualis
