// Between two knots no log was taken, so the model there is a weighted mean of theirs: its posterior is that of the
// same mean of two independent ones. The weight makes its gain grow by equal factors, as that of a valve or a vessel
// roughly does. The law's own gain is interpolated linearly, so their product rises between the knots, and the more so
// the more those differ.
#include "offline/certificate/range_proof.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "offline/fit/responses.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"
#include "offline/model/knots.hpp"
#include "offline/model/supported.hpp"
#include "rt/control/range.hpp"

namespace dualis {
namespace {

// The way between two knots is proved in so many parts. The peak is smooth along it, and highest near the middle.
constexpr int parts = 4;
// Gains are compared over the first steps of a step response, where the loop acts: the models' lags, and so many more.
constexpr Index further_steps = 8;
// Rounding to single precision moves a knot by less than this share of the range.
constexpr double same_level = 1e-4;

Matrix inverse_of(const Matrix& definite) {
  const Vector shrink = definite.diagonal().cwiseSqrt().cwiseInverse();
  const Matrix root = linalg::definite_root(shrink.asDiagonal() * definite * shrink.asDiagonal());
  const Matrix half = linalg::solve_lower(root, Matrix(shrink.asDiagonal()));
  return linalg::symmetrised(linalg::product(Matrix(half.transpose()), half));
}

double quick_gain(const Model& model, Index state, Index steps) {
  double squares = 0;
  for (Index j = 0; j < model.B.cols(); ++j) {
    squares += trust::step_response(coefficients(model), model.layout(), j, steps).row(state).squaredNorm();
  }
  return std::sqrt(squares);
}

Model model_between(const Model& below, const Model& above, Index state, double share) {
  const Index steps = std::max(below.lags, above.lags) + further_steps;
  const double ratio = quick_gain(above, state, steps) / quick_gain(below, state, steps);
  const double geometric = (std::pow(ratio, share) - 1) / (ratio - 1);
  const double weight = geometric > 0 && geometric < 1 ? geometric : share;

  Model model = below.lags > above.lags ? below : above;
  const Layout layout = model.layout();
  model.noise_covariance = (1 - weight) * below.noise_covariance + weight * above.noise_covariance;
  Matrix theta = Matrix::Zero(layout.ny, layout.size()), covariance = Matrix::Zero(layout.size(), layout.size());
  for (const auto& [knot, part] : {std::pair{&below, 1 - weight}, {&above, weight}}) {
    std::vector<Index> places;
    for (Index i = 0; i < knot->layout().size(); ++i) places.push_back(layout.index(knot->layout().entry(i)));
    theta(Eigen::indexing::all, places) += part * coefficients(*knot);
    if (!knot->region) continue;
    const double noisier =
        knot->noise_covariance.diagonal().cwiseQuotient(model.noise_covariance.diagonal()).maxCoeff();
    covariance(places, places) += part * part * noisier * inverse_of(knot->region->gram);
    if (model.region) model.region->samples = std::min(model.region->samples, knot->region->samples);
  }
  model.A = theta.leftCols(layout.states());
  model.B = theta.rightCols(layout.nu);
  if (model.region) model.region->gram = inverse_of(covariance);
  return model;
}

// The first level that fails gives the reason.
void include(const Certificate& there, LevelProof place, const std::string& state, Certificate& whole) {
  if (whole.levels.empty()) whole = there;
  if (!there.certified() && (whole.levels.empty() || whole.certified())) {
    whole.objection = fmt::format(R"(with "{}" at {:.4g}, {})", state, place.level, explain(there));
  }
  whole.gain = std::max(whole.gain, there.gain);
  whole.cost = std::max(whole.cost, there.cost);
  whole.risk = std::max(whole.risk, there.risk);
  whole.peak_sensitivity = std::max(whole.peak_sensitivity, there.peak_sensitivity);
  whole.stable = true;  // Where it is not, the objection says so.
  place.risk = there.risk;
  place.peak_sensitivity = there.peak_sensitivity;
  whole.levels.push_back(place);
}

}  // namespace

Certificate prove_over_range(const Model& model, const rt::ControlLaw& law, const Prover& prove) {
  const rt::Range& range = law.range.value();
  const auto state = static_cast<Index>(range.state);
  if (model.knots.empty() && model.region) return prove(model, rt::frozen_at(law, level_of(model, state)));

  // An exact model holds everywhere. The law is proved at its own knots too, which need not be the model's.
  const std::vector<Model> alone(model.knots.empty() ? 1 : 0, model);
  const std::vector<Model>& knots = model.knots.empty() ? alone : model.knots;
  rt::Range logged{.state = 0};
  std::vector<double> stops;
  for (const Model& knot : knots) logged.knots.push_back({{level_of(knot, state)}});
  for (std::size_t k = 0; k < knots.size() && model.region; ++k) stops.push_back(logged.level(k));
  for (std::size_t k = 0; k < range.knots.size(); ++k) {
    const auto is_it = [&](double level) {
      return std::abs(level - range.level(k)) <= same_level * (range.max - range.min);
    };
    if (std::ranges::none_of(stops, is_it)) stops.push_back(range.level(k));
  }
  std::ranges::sort(stops);

  Certificate whole;
  for (std::size_t k = 0; k <= parts * (stops.size() - 1); ++k) {
    const double level =
        std::lerp(stops[k / parts], stops[(k + parts - 1) / parts], static_cast<double>(k % parts) / parts);
    const auto [below, share] = rt::place_of(logged, level);
    const rt::ControlLaw frozen = rt::frozen_at(law, level);
    const Certificate there =
        share > 0 ? prove(model_between(supported(knots[below]), supported(knots[below + 1]), state, share), frozen)
                  : prove(knots[below], frozen);
    include(there, {level, share > 0}, law.states[range.state], whole);
  }
  if (model.region && whole.certified()) whole.objection = uncovered_end(knots, state, range.min, range.max);
  return whole;
}

}  // namespace dualis
