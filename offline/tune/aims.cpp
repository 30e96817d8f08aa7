#include "offline/tune/aims.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "offline/model/supported.hpp"
#include "offline/problem/equilibria.hpp"
#include "offline/problem/problem.hpp"
#include "offline/tune/polynomials.hpp"

namespace dualis {

using std::numbers::pi;

namespace {

// Where an input has no limits, it is the range of a uniform signal with its spread in the log.
Vector ranges_of(const Model& model, const DesignOptions& options) {
  Vector range = std::sqrt(12) * regressor_scale(model).tail(model.B.cols());
  if (options.input_min.empty() || options.input_max.empty()) return range;
  const Vector given = as_vector(options.input_max) - as_vector(options.input_min);
  return given.array().isFinite().select(given, range);
}

std::vector<std::size_t> named_states(const std::vector<StateValue>& values, const Model& model) {
  std::vector<std::size_t> named;
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    if (std::ranges::count(values, model.states[i], &StateValue::state) > 0) named.push_back(i);
  }
  return named;
}

}  // namespace

Aims aims_for(const Model& model, const DesignOptions& options, double effort) {
  const auto preferred = named_states(options.integral.empty() ? options.setpoint : options.integral, model);
  return {.peak = options.peak_sensitivity.value_or(peak_for(effort)),
          .noise_share = usual_noise_share * effort,
          .range = ranges_of(model, options),
          .typical = regressor_scale(model).head(model.A.rows()),
          .sensor_noise = sensor_noise(supported(model)),
          .held = holdable(supported(model), preferred).states};
}

double peak_for(double effort) { return std::round(100 + 100 * std::sqrt(effort)) / 100; }

DesignOptions with_limits(const TuneOptions& options) {
  DesignOptions request = options.design;
  if (!request.risk && !request.small_gain) request.risk = default_risk;
  if (request.peak_sensitivity) return request;
  if (!request.peak_ceiling) request.peak_ceiling = default_peak_ceiling;
  request.peak_sensitivity = peak_for(options.effort);
  return request;
}

DesignOptions as_feedback_alone(DesignOptions options) {
  options.govern = false;
  options.state_min = options.state_max = {};
  options.input_rate = {};
  options.followed = {};
  options.no_guard = true;
  return options;
}

DesignOptions with_unit_integrals(DesignOptions options) {
  for (StateValue& integral : options.integral) {
    if (std::isnan(integral.value)) integral.value = 1;
  }
  return options;
}

Eigen::ArrayXd delay_error(const Eigen::ArrayXd& frequencies, double samples) {
  return 2 * (samples / 2 * frequencies).min(pi / 2).sin();
}

// It is even in the logarithm up to the knee, and then even.
Grid tuning_grid(Index lags, bool coarse) {
  constexpr double lowest = 2e-5, knee = 0.25;
  const Index low = (coarse ? 2 : 10) * linalg::lane_count;
  const Index high = (coarse ? 1 : 8 + lags / linalg::lane_count) * linalg::lane_count;
  Eigen::ArrayXd w(low + high);
  w << Eigen::ArrayXd::LinSpaced(low + 1, std::log(lowest), std::log(knee)).head(low).exp(),
      Eigen::ArrayXd::LinSpaced(high, knee, pi);
  Eigen::ArrayXd edges(w.size() + 1);
  edges << 0, (w.head(w.size() - 1) + w.tail(w.size() - 1)) / 2, pi;
  return {w, (edges.tail(w.size()) - edges.head(w.size())) / pi};
}

// Disturbances pass through the machine and fade at high frequencies, where only the sensor's noise is left. So it is
// the median of the spectrum of A⁻¹ w over the upper half. A coarse sensor that mostly stands still has more than its
// log's errors show.
Vector sensor_noise(const Model& model) {
  const Index ny = model.A.rows();
  Matrix powers(2 * linalg::lane_count, ny);
  const Taps plant = plant_taps(model);
  for (Index first = 0; first < powers.rows(); first += linalg::lane_count) {
    const auto start = static_cast<double>(first);
    Batch delays;
    delays.assign_delays(pi - Lanes::LinSpaced(start, start + linalg::lane_count - 1) * pi / 2 / powers.rows(),
                         plant.count());
    const Batch answer = inverse(columns(value(plant, delays), 0, ny)) * linalg::definite_root(model.noise_covariance);
    for (Index i = 0; i < ny; ++i)
      powers.col(i).segment<linalg::lane_count>(first) = rows(answer, i, 1).squared_norm(0, ny);
  }
  Vector variance(ny);
  for (Index i = 0; i < ny; ++i) {
    std::ranges::sort(powers.col(i));
    const double count = model.coverage.resolution.empty() ? 0 : as_vector(model.coverage.resolution)[i];
    variance[i] = std::max(powers(linalg::lane_count, i), count * count / 12);
  }
  return variance.cwiseSqrt();
}

}  // namespace dualis
