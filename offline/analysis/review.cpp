#include "dualis/offline/review.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/guide.hpp"
#include "offline/certificate/closed_loop.hpp"
#include "offline/certificate/risk.hpp"
#include "offline/design/base_gain.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/problem/controlled.hpp"
#include "offline/problem/operating_point.hpp"
#include "offline/program/response_space.hpp"
#include "support/counted.hpp"

namespace dualis {
namespace {

using linalg::product;

// Model error pushes like a constant disturbance, and the loop's static response turns that into an error.
Vector steady_error(const Model& model, const ControlledProblem& controlled, const rt::ControlLaw& controller) {
  const Index ny = model.A.rows();
  const Matrix response = controlled.problem.scale.head(ny).asDiagonal() *
                          static_response(close_loop(controlled.problem, controlled.taps)).topRows(ny);
  const Imbalance push = imbalance(model, as_vector(controller.setpoint), as_vector(controller.setpoint_input));
  Vector error = product(response, push.known).cwiseAbs() + push.spread * response.rowwise().norm();
  constexpr double rounding_share = 1e-6;
  // What is left beside the noise, or under an integrator, is rounding.
  error = (error.array() < rounding_share * model.noise_covariance.diagonal().array().sqrt()).select(0.0, error);
  for (const std::size_t state : controller.integrators) error[static_cast<Index>(state)] = 0;
  return error;
}

}  // namespace

Review review(const Model& model, const Weights& weights, const DesignOptions& options, const Design& design,
              const std::atomic<bool>* cancel) {
  const rt::ControlLaw& controller = design.controller;
  const ControlledProblem controlled = controlled_problem(model, weights, controller, design.integral_weights);
  const Problem& problem = controlled.problem;
  Review result;
  result.guaranteed_cost = Certificate{{controller.gain}, true, controller.cost}.guaranteed_cost();
  result.risk = controller.risk ? *controller.risk : risk_from_gain(problem, std::min(controller.gain, 1.0));
  if (!controller.risk && (model.long_model || worth_drawing(problem, result.risk))) {
    const CheckOptions as_designed{.trust_model = options.trust_model, .cancel = cancel};
    result.risk = check(model, weights, controller, design.integral_weights, as_designed).risk.value_or(1);
  }
  if (auto warning = trust_warning(model, options.trust_model)) result.warnings.push_back(*std::move(warning));
  result.margins = margins(model, controller, {}, cancel);
  for (std::string& warning : margin_warnings(result.margins, proved_peak_limit(model, options, design.certificate))) {
    result.warnings.push_back(std::move(warning));
  }
  for (std::string& warning : guide_warnings(controller)) result.warnings.push_back(std::move(warning));
  result.steady_error = steady_error(model, controlled, controller);
  const auto optimum = lqr(problem);
  if (!optimum) return result;
  result.lqr_cost = optimum->cost;

  if (options.tail == TailMode::none) {
    const double finite =
        ResponseSpace(problem, trajectories(problem.dynamics, definite_weight(problem), options.taps)).least_cost();
    if (finite > 2 * optimum->cost) {
      result.warnings.push_back(
          fmt::format("the response is too short for this rate: reaching zero in {} costs {:.3g} times what LQR "
                      "does, whatever the data. "
                      "Use the tail (--tail auto), or more taps.",
                      counted(options.taps, "tap"), finite / optimum->cost));
    }
  }
  std::vector<std::string> drifting;
  for (Index i = 0; i < model.A.rows(); ++i) {
    const double fluctuation = problem.scale[i] * std::sqrt(optimum->covariance(i, i));
    if (result.steady_error[i] > 2 * fluctuation) drifting.push_back(model.states[static_cast<std::size_t>(i)]);
  }
  if (std::ssize(controller.integrators) >= problem.inputs()) return result;
  if (controller.integrators.empty() && model.shows(Finding::friction)) {
    result.warnings.emplace_back(
        "friction makes the steady error larger than predicted. Integral action (--integral) removes it.");
  } else if (!drifting.empty()) {
    result.warnings.push_back(fmt::format(
        R"(the steady error of "{}" may well exceed what the noise causes. Integral action (--integral) removes it.)",
        fmt::join(drifting, "\", \"")));
  }
  return result;
}

}  // namespace dualis
