// A load is simulated with the real-time controller itself, for twice as long each time, until its effect has died away
// or has stopped changing.
#include "offline/tune/performance.hpp"

#include <algorithm>

#include "offline/analysis/judged.hpp"
#include "offline/analysis/loop_shape.hpp"
#include "offline/analysis/steps.hpp"
#include "offline/problem/simulated_loop.hpp"
#include "offline/tune/polynomials.hpp"

namespace dualis {
namespace {

// The first simulation has this many steps beyond twice the lags, within which a dead time lies.
constexpr Index first_steps = 256;
// None takes more products than this.
constexpr double most_load_products = 1e8;
constexpr Index most_load_steps = 1 << 18;
// An error has died away once the last half of the time adds less than this share to its integral. It has stopped
// changing once it moves by less than this share of its peak there.
constexpr double negligible_share = 0.01;

bool has_died_away(const Vector& y) { return y.tail(y.size() / 2).lpNorm<1>() <= negligible_share * y.lpNorm<1>(); }

bool has_stopped_changing(const Vector& y) {
  const auto tail = y.tail(y.size() / 2);
  return tail.maxCoeff() - tail.minCoeff() <= negligible_share * y.lpNorm<Eigen::Infinity>();
}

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

// An unstable loop's response grows many times over from one half of the time to the next.
bool runs_away(const Matrix& response) {
  constexpr double clear_growth = 100;
  const Index half = response.cols() / 2;
  return !(response.rightCols(half).norm() <= clear_growth * response.leftCols(half).norm());
}

Matrix settled_response(const Model& model, const rt::ControlLaw& law, Index input) {
  const auto products = static_cast<double>(law.phi_x.size() + law.phi_u.size()) + static_cast<double>(model.A.size());
  for (Index steps = first_steps + 2 * static_cast<Index>(model.lags);; steps *= 2) {
    Matrix response = load_response(model, law, input, steps);
    bool settled = true;
    for (Index i = 0; i < response.rows(); ++i) {
      const bool integrated = std::ranges::count(law.integrators, static_cast<std::size_t>(i)) > 0;
      settled = settled && (integrated ? has_died_away(response.row(i)) : has_stopped_changing(response.row(i)));
    }
    const bool too_long = steps > most_load_steps || static_cast<double>(steps) * products > most_load_products;
    if (settled || too_long || runs_away(response)) return response;
  }
}

Performance performance(const Model& model, const rt::ControlLaw& controller) {
  Performance result{margins(model, controller)};
  if (!result.margins.front().peak_sensitivity) return result;
  const Model& judged = supported(model);
  result.command_noise = sensor_noise_on_commands(judged, controller);
  result.peak_sensitivity = std::ranges::max(result.margins, {}, &Margins::peak_sensitivity).peak_sensitivity.value();
  add_loads(judged, controller, result);
  return result;
}

Index response_steps(const Model& model, const rt::ControlLaw& law) {
  constexpr double spanned_share = 0.9;
  const Vector typical = regressor_scale(model).head(model.B.rows());
  Index slowest = 0;
  for (Index j = 0; j < model.B.cols(); ++j) {
    Matrix errors = typical.cwiseInverse().asDiagonal() * settled_response(supported(model), law, j);
    if (law.integrators.empty()) {
      errors.colwise() -= Vector(errors.rightCols(1));
    } else {
      errors = errors(law.integrators, Eigen::indexing::all).eval();
    }
    const Vector shares = errors.cwiseAbs().colwise().sum() / errors.lpNorm<1>();
    Index steps = 0;
    for (double sum = 0; steps < shares.size() && sum < spanned_share;) sum += shares[steps++];
    slowest = std::max(slowest, steps);
  }
  return slowest;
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
