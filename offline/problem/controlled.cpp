#include "offline/problem/controlled.hpp"

#include <algorithm>

#include "offline/problem/request.hpp"

namespace dualis {
namespace {

// Where the entries of [lagged samples; `after` more] lie once the lags grow from `from` to `to`.
std::vector<Index> positions(Index ny, Index nu, Index from, Index to, Index after) {
  std::vector<Index> places;
  places.reserve(static_cast<std::size_t>(from * (ny + nu) + after));
  for (Index i = 0; i < from * ny; ++i) places.push_back(i);
  for (Index i = 0; i < (from - 1) * nu; ++i) places.push_back(to * ny + i);
  for (Index i = 0; i < after; ++i) places.push_back(to * ny + (to - 1) * nu + i);
  return places;
}

// The same law on a longer state, whose extra entries it ignores.
rt::ControlLaw with_lags(const rt::ControlLaw& law, std::size_t lags) {
  rt::ControlLaw longer = law;
  longer.lags = lags;
  const std::size_t n = law.design_states();
  const std::size_t size = longer.design_states();
  const std::size_t m = law.inputs.size();
  const auto places = positions(std::ssize(law.states), std::ssize(law.inputs), static_cast<Index>(law.lags),
                                static_cast<Index>(lags), std::ssize(law.integrators));
  const auto place = [&](std::size_t i) { return static_cast<std::size_t>(places[i]); };
  longer.phi_x.assign(law.taps * size * size, 0);
  longer.phi_u.assign(law.taps * m * size, 0);
  for (std::size_t k = 0; k < law.taps; ++k) {
    for (std::size_t j = 0; j < n; ++j) {
      for (std::size_t i = 0; i < n; ++i)
        longer.phi_x[(k * size + place(i)) * size + place(j)] = law.phi_x[(k * n + i) * n + j];
      for (std::size_t i = 0; i < m; ++i) longer.phi_u[(k * m + i) * size + place(j)] = law.phi_u[(k * m + i) * n + j];
    }
  }
  return longer;
}

}  // namespace

ControlledProblem controlled_problem(const Model& model, const Weights& weights, const rt::ControlLaw& controller,
                                     const std::vector<double>& integral_weights) {
  const Index ny = model.A.rows();
  const Index nu = model.B.cols();
  const Index lags = std::max<Index>(model.lags, static_cast<Index>(controller.lags));
  const std::vector<Index> regressors = positions(ny, nu, model.lags, lags, nu);

  // The longer model has no say on its extra samples. Their Gram entries only set their scale, and are cut out again.
  Model longer = model;
  longer.lags = static_cast<int>(lags);
  longer.dt = controller.dt;  // The integrators step by it.
  longer.A.setZero(ny, lags * (ny + nu) - nu);
  longer.A(Eigen::all, std::vector<Index>(regressors.begin(), regressors.end() - nu)) = model.A;
  if (model.region && longer.region) {
    Vector diagonal(lags * (ny + nu));
    diagonal << model.region->gram.diagonal().head(ny).replicate(lags, 1),
        model.region->gram.diagonal().tail(nu).replicate(lags, 1);
    longer.region->gram = diagonal.asDiagonal();
    longer.region->gram(regressors, regressors) = model.region->gram;
  }
  Problem problem = make_problem(longer, weights, integrators_of(controller, integral_weights));
  problem.selector = problem.selector(regressors, Eigen::all).eval();
  if (!problem.exact()) problem.information = problem.information(regressors, regressors).eval();
  Taps taps = load_taps(problem, with_lags(controller, static_cast<std::size_t>(lags)));
  return {std::move(problem), std::move(taps)};
}

}  // namespace dualis
