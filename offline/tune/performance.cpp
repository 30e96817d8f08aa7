#include "offline/tune/performance.hpp"

#include <algorithm>

#include "offline/analysis/judged.hpp"
#include "offline/analysis/loop_shape.hpp"
#include "offline/analysis/steps.hpp"
#include "offline/problem/simulated_loop.hpp"
#include "offline/tune/polynomials.hpp"

namespace dualis {
namespace {

// Noise n on the sensors is the prediction error A(z) n.
Vector sensor_noise_on_commands(const Model& model, const rt::ControlLaw& controller) {
  const Index ny = model.B.rows();
  const Index steps = settled_response(model, controller, 0).cols();
  const Taps plant = plant_taps(model);
  Vector variance = Vector::Zero(model.B.cols());
  for (Index i = 0; const double noise : sensor_noise(model)) {
    const Matrix pushes = noise * plant.by_tap().middleCols(ny * i++, ny).transpose();
    variance +=
        simulate_loop(model, controller, {.pushes = pushes}, steps).bottomRows(variance.size()).rowwise().squaredNorm();
  }
  return variance.cwiseSqrt();
}

void add_loads(const Model& model, const rt::ControlLaw& controller, Performance& result) {
  result.load_peak = result.load_error = Matrix::Constant(model.B.rows(), model.B.cols(), infinity);
  for (Index j = 0; j < model.B.cols(); ++j) {
    const Matrix response = settled_response(model, controller, j);
    if (runs_away(response)) return;
    result.load_peak.col(j) = response.cwiseAbs().rowwise().maxCoeff();
    for (Index i = 0; i < response.rows(); ++i) {
      if (has_died_away(response.row(i))) {
        result.load_error(i, j) = period_of(model, controller) * response.row(i).lpNorm<1>();
      }
    }
  }
}

}  // namespace

Performance performance(const Model& model, const rt::ControlLaw& controller) {
  Performance result{margins(model, controller)};
  if (!result.margins.front().peak_sensitivity) return result;
  const Model& judged = supported(model);
  result.command_noise = sensor_noise_on_commands(judged, controller);
  result.peak_sensitivity = std::ranges::max(result.margins, {}, &Margins::peak_sensitivity).peak_sensitivity.value();
  add_loads(judged, controller, result);
  return result;
}

Figures with_loads(Figures figures, const Model& model, const rt::ControlLaw& law, const Aims& aims) {
  figures.error = 0;
  for (Index j = 0; j < aims.range.size(); ++j) {
    const Matrix response = aims.range[j] * settled_response(supported(model), law, j);
    if (runs_away(response)) return {};
    const Matrix sizes = aims.typical.cwiseInverse().asDiagonal() * response.cwiseAbs();
    figures.error +=
        law.integrators.empty() ? sizes.rowwise().maxCoeff().sum() : sizes(law.integrators, Eigen::indexing::all).sum();
    if (model.frictionless && runs_away(settled_response(*model.frictionless, law, j)))
      figures.use[plausible_limit] = std::max(figures.use[plausible_limit], hopeless_excess);
  }
  return figures;
}

double plausible_peak(const Model& model, const rt::ControlLaw& controller) {
  constexpr double covered_share = 0.9;
  std::vector<double> peaks;
  for (const auto& sensitivity : loop_shape(supported(model), controller, margins(model, controller)).sensitivities) {
    peaks.push_back(sensitivity.cwiseAbs().maxCoeff());
  }
  std::ranges::sort(peaks);
  return peaks[static_cast<std::size_t>(covered_share * static_cast<double>(peaks.size()))];
}

}  // namespace dualis
