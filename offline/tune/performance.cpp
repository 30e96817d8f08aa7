// A load is simulated with the real-time controller itself, for twice as long each time, until its effect has died away
// or has stopped changing.
#include "offline/tune/performance.hpp"

#include <algorithm>

#include "offline/analysis/judged.hpp"
#include "offline/analysis/loop_shape.hpp"
#include "offline/analysis/steps.hpp"
#include "support/numbers.hpp"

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

// Returns false if a response runs away.
bool add_loads(const Model& model, const rt::ControlLaw& controller, Performance& result) {
  result.load_peak = result.load_error = Matrix::Constant(model.B.rows(), model.B.cols(), infinity);
  for (Index j = 0; j < model.B.cols(); ++j) {
    const Matrix response = settled_response(model, controller, j);
    if (runs_away(response)) return false;
    result.load_peak.col(j) = response.cwiseAbs().rowwise().maxCoeff();
    for (Index i = 0; i < response.rows(); ++i) {
      if (has_died_away(response.row(i))) {
        result.load_error(i, j) = period_of(model, controller) * response.row(i).lpNorm<1>();
      }
    }
  }
  return true;
}

}  // namespace

Performance performance(const Model& model, const rt::ControlLaw& controller) {
  Performance result{margins(model, controller)};
  if (!result.margins.front().peak_sensitivity) return result;
  const Model& judged = supported(model);
  result.command_noise = command_noise(judged, controller);
  if (!result.stable()) return result;
  result.peak_sensitivity = std::ranges::max(result.margins, {}, &Margins::peak_sensitivity).peak_sensitivity.value();
  add_loads(judged, controller, result);
  return result;
}

Performance estimated_performance(const Model& model, const rt::ControlLaw& controller) {
  Performance result;
  if (!add_loads(supported(model), controller, result)) return {};
  const LoopGlance glance = glance_at(supported(model), controller);
  result.peak_sensitivity = glance.peak_sensitivity;
  result.command_noise = glance.command_noise;
  return result;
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
