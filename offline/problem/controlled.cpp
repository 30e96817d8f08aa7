// The problem on which a given controller is judged. Whichever of the two has fewer lags is padded with zeros, so that
// both act on one state (docs/method.md, "Long states").
#include "offline/problem/controlled.hpp"

#include "offline/problem/request.hpp"

namespace dualis {
namespace {

// The same plant on a longer state, of which `regressors` are its own. It has no say on the other entries: their Gram
// entries only set their scale.
Model lengthened(const Model& model, const Layout& layout, const std::vector<Index>& regressors) {
  Model longer = model;
  longer.lags = static_cast<int>(layout.lags);
  longer.A.setZero(layout.ny, layout.lagged());
  longer.A(Eigen::indexing::all, std::vector<Index>(regressors.begin(), regressors.end() - layout.nu)) = model.A;
  if (!model.region || !longer.region) return longer;
  longer.region->gram.setZero(layout.size(), layout.size());
  for (Index i = 0; i < layout.size(); ++i) {
    const Index newest = model.layout().index({layout.entry(i).signal, 0});
    longer.region->gram(i, i) = model.region->gram(newest, newest);
  }
  longer.region->gram(regressors, regressors) = model.region->gram;
  return longer;
}

}  // namespace

ControlledProblem controlled_problem(const Model& model, const Weights& weights, const rt::ControlLaw& controller,
                                     const std::vector<double>& integral_weights) {
  const Layout own = model.layout();
  const Layout layout{own.ny, own.nu, std::max(own.lags, static_cast<Index>(controller.lags))};
  std::vector<Index> regressors;
  regressors.reserve(static_cast<std::size_t>(own.size()));
  for (Index i = 0; i < own.size(); ++i) regressors.push_back(layout.index(own.entry(i)));

  // The integrators step by the controller's period.
  std::optional<Model> changed;
  if (layout.lags > own.lags || model.dt != controller.dt) {
    changed = layout.lags > own.lags ? lengthened(model, layout, regressors) : model;
    changed->dt = controller.dt;
  }
  Problem problem = make_problem(changed ? *changed : model, weights, integrators_of(controller, integral_weights));
  if (layout.lags > own.lags) {
    problem.degrees = noise_degrees(model);
    problem.selector = problem.selector(regressors, Eigen::indexing::all).eval();
    if (!problem.exact()) problem.information = problem.information(regressors, regressors).eval();
  }
  Taps taps = load_taps(problem, controller);
  return {std::move(problem), std::move(taps)};
}

}  // namespace dualis
