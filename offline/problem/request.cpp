#include "offline/problem/request.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "dualis/support/error.hpp"
#include "offline/problem/operating_point.hpp"
#include "support/numbers.hpp"
#include "support/text_file.hpp"

namespace dualis {
namespace {

Vector or_constant(const std::vector<double>& values, Index size, double constant) {
  if (values.empty()) return Vector::Constant(size, constant);
  return Eigen::Map<const Vector>(values.data(), size);
}

}  // namespace

DesignOptions with_defaults(DesignOptions options, const Model& model) {
  if (!model.region || options.small_gain) return options;
  if (!options.risk) options.risk = default_risk;
  if (options.peak_sensitivity) return options;
  options.peak_sensitivity = std::min(default_peak, options.peak_ceiling.value_or(infinity));
  if (!options.peak_ceiling) options.peak_ceiling = default_peak_ceiling;
  return options;
}

std::vector<std::optional<double>> by_state(const std::vector<StateValue>& values, const Model& model,
                                            const char* field) {
  std::vector<std::optional<double>> result(model.states.size());
  for (const auto& [state, value] : values) {
    const auto found = std::find(model.states.begin(), model.states.end(), state);
    if (found == model.states.end()) {
      throw InputError(fmt::format("{} names \"{}\", but the states are \"{}\"", field, file::excerpt(state),
                                   fmt::join(model.states, "\", \"")));
    }
    auto& slot = result[static_cast<std::size_t>(found - model.states.begin())];
    if (slot) throw InputError(fmt::format("{} names \"{}\" twice", field, state));
    if (!std::isfinite(value))
      throw InputError(fmt::format("{} of \"{}\" is {}, but must be finite", field, state, value));
    slot = value;
  }
  return result;
}

std::vector<Integrator> integrators_of(const DesignOptions& options, const Model& model) {
  std::vector<Integrator> integrators;
  Index state = 0;
  for (const auto& weight : by_state(options.integral, model, "integral")) {
    if (weight) integrators.push_back({state, *weight});
    ++state;
  }
  return integrators;
}

std::vector<Integrator> integrators_of(const rt::ControlLaw& controller, const std::vector<double>& weights) {
  std::vector<Integrator> integrators;
  integrators.reserve(controller.integrators.size());
  for (std::size_t i = 0; i < controller.integrators.size(); ++i) {
    integrators.push_back({static_cast<Index>(controller.integrators[i]), i < weights.size() ? weights[i] : 0});
  }
  return integrators;
}

rt::ControlLaw blank_law(const Model& model, const DesignOptions& options) {
  const Index nu = model.B.cols();
  const Vector low = or_constant(options.input_min, nu, -infinity);
  const Vector high = or_constant(options.input_max, nu, infinity);
  // The model holds on the turn that its log was on, and the law on the one that its setpoint names.
  auto setpoint = by_state(options.setpoint, model, "setpoint");
  Vector turns = Vector::Zero(model.B.rows());
  for (Index i = 0; i < std::ssize(model.wrap) && model.region && model.region->mean; ++i) {
    const double period = model.wrap[static_cast<std::size_t>(i)];
    auto& wanted = setpoint[static_cast<std::size_t>(i)];
    if (!wanted || period == 0) continue;
    turns[i] = period * std::round(((*model.region->mean)[i] - *wanted) / period);
    *wanted += turns[i];
  }
  const OperatingPoint point = operating_point(model, setpoint, low, high);

  rt::ControlLaw law;
  law.states = model.states;
  law.inputs = model.inputs;
  law.dt = model.dt;
  law.wrap = model.wrap;
  law.lags = static_cast<std::size_t>(model.lags);
  for (const Integrator& integrator : integrators_of(options, model)) {
    law.integrators.push_back(static_cast<std::size_t>(integrator.state));
  }
  if (model.lags > 1) law.predictor = by_rows(coefficients(model));
  law.setpoint = by_rows(Vector(point.state - turns));
  law.setpoint_input = by_rows(point.input);
  law.input_map = by_rows(point.input_map);
  law.input_min = by_rows(low);
  law.input_max = by_rows(high);
  law.safe_input = by_rows(Vector(or_constant(options.safe_input, nu, 0).cwiseMax(low).cwiseMin(high)));
  law.rough = options.rough;
  law.coverage = model.coverage;
  return law;
}

rt::ControlLaw with_pids(rt::ControlLaw law, const std::vector<rt::Pid>& pids, std::size_t lags) {
  static_cast<rt::Feedback&>(law) = {.lags = lags, .taps = 1};
  law.predictor.clear();
  law.guide.reset();
  law.friction.clear();
  law.compensation = {};
  law.range.reset();
  law.guard.reset();
  law.carry({});
  for (const rt::Pid& pid : pids) {
    if (pid.kd != 0) law.derivatives.push_back({pid.state, pid.input, pid.kd, pid.filter});
    if (pid.ki != 0 && std::ranges::count(law.integrators, pid.state) == 0) law.integrators.push_back(pid.state);
  }
  std::ranges::sort(law.integrators);
  const rt::Layout layout = law.layout();
  law.phi_u.resize(layout.nu * layout.states());
  for (const rt::Pid& pid : pids) {
    const std::span<double> row = std::span(law.phi_u).subspan(pid.input * layout.states());
    row[layout.measurement(0, pid.state)] -= pid.kp;
    for (std::size_t q = 0; q < law.integrators.size(); ++q) {
      if (law.integrators[q] == pid.state) row[layout.integrator(q)] -= pid.ki;
    }
  }
  return law;
}

}  // namespace dualis
