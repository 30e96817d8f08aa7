// Sizes the taps for one base, solves its program, and turns the solution into a law.
#include "offline/tune/load_design.hpp"

#include <algorithm>

#include "offline/model/supported.hpp"
#include "offline/tune/load_program.hpp"
#include "offline/tune/performance.hpp"

namespace dualis {
namespace {

// The taps span the time in which the base answers a load, within these counts. Each one adds a lag to the law, and a
// base that is slower keeps its own slow part.
constexpr Index fewest_taps = 16;
constexpr Index most_taps = 64;
// More shapes gain under 1% on the usual processes, and would begin to follow the ripples of a fit.
constexpr Index most_shapes = 20;
// Taps that gain less than this share are not worth their lags.
constexpr double least_gain = 0.01;
// The work of a round grows with the cube of these.
constexpr Index most_unknowns = 320;

}  // namespace

bool has_room_for_taps(const Model& model) { return 2 * model.B.size() <= most_unknowns; }

PlantSpectrum spectrum_for(const Model& model, const Budget& budget) {
  const Index lags = supported(model).lags;
  return {model, tuning_grid(lags, !has_room_for_taps(model)), lags + most_taps, budget};
}

// Where the noise binds, the best loop filters for longer than it takes to answer.
bool is_good_base(const Draft& base, const Model& model) {
  const PerLimit& use = base.figures.use;
  return base.figures.stable() && use.maxCoeff() * binding_share < 1 &&
         response_steps(model, base.law) <= (use[noise_limit] > binding_share ? 1 : 2) * most_taps;
}

Draft least_error_over(Draft base, const Model& model, const PlantSpectrum& plant, const Aims& aims,
                       const Budget& budget) {
  const Model& fitted = supported(model);
  const Index ny = model.B.rows(), nu = model.B.cols();
  const Index taps = std::clamp(response_steps(model, base.law), fewest_taps, most_taps);
  const Index shapes = std::min({taps, most_shapes, most_unknowns / (ny * nu)});
  const rt::ControlLaw law = without_derivatives(base.law, fitted.lags + taps);
  const TapBasis basis{hat_shapes(shapes, taps), nu, ny};
  LoopLimits limits(plant, polynomial_of(law), basis, aims);
  const UpsetResponses responses = upset_responses(fitted, law, basis, aims);
  base.figures.use[kick_limit] = responses.worst_kicked(Vector::Zero(basis.size()));
  const LoadSolution solution = least_load_error(responses, limits, budget);
  rt::ControlLaw tapped = with_error_taps(law, fitted, basis.taps(solution.xi));
  const Figures figures = with_loads(solution.figures, model, tapped, aims);
  if (!(figures.merit() < base.figures.merit() - least_gain)) return base;
  return {figures, std::move(tapped), std::move(base.weighting)};
}

}  // namespace dualis
