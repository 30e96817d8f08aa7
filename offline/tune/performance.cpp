// A load is simulated with the real-time controller itself, for twice as long each time, until its effect has died away
// or has stopped changing.
#include <algorithm>

#include "dualis/offline/tune.hpp"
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

Matrix settled_response(const Model& model, const rt::ControlLaw& law, Index input) {
  const auto products = static_cast<double>(law.phi_x.size() + law.phi_u.size()) + static_cast<double>(model.A.size());
  for (Index steps = first_steps + 2 * static_cast<Index>(model.lags);; steps *= 2) {
    Matrix response = load_response(model, law, input, steps);
    bool settled = true;
    for (Index i = 0; i < response.rows(); ++i) {
      const bool integrated = std::ranges::count(law.integrators, static_cast<std::size_t>(i)) > 0;
      settled = settled && (integrated ? has_died_away(response.row(i)) : has_stopped_changing(response.row(i)));
    }
    if (settled || steps > most_load_steps || static_cast<double>(steps) * products > most_load_products)
      return response;
  }
}

}  // namespace

Performance performance(const Model& given, const rt::ControlLaw& controller) {
  Performance result{margins(given, controller)};
  if (!result.margins.front().peak_sensitivity) return result;
  const Model& model = supported(given);
  result.command_noise = command_noise(model, controller);
  if (!result.stable()) return result;
  result.peak_sensitivity = std::ranges::max(result.margins, {}, &Margins::peak_sensitivity).peak_sensitivity.value();

  result.load_peak = result.load_error = Matrix(model.B.rows(), model.B.cols());
  for (Index j = 0; j < model.B.cols(); ++j) {
    const Matrix response = settled_response(model, controller, j);
    result.load_peak.col(j) = response.cwiseAbs().rowwise().maxCoeff();
    for (Index i = 0; i < response.rows(); ++i) {
      const bool ends = has_died_away(response.row(i));
      result.load_error(i, j) = ends ? period_of(model, controller) * response.row(i).lpNorm<1>() : infinity;
    }
  }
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
