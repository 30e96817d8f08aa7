#include "sim/trials/fingerprint.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <utility>

#include "files/model_json.hpp"
#include "rt/file/controller_json.hpp"
#include "support/digest.hpp"

namespace dualis::sim {
namespace {

// Version 0.1 held a derivative as a sum over lagged differences, with the weights (1 - a) aᵏ down to a millionth, and
// took no filter beyond 500 periods.
std::vector<double> former_weights(double filter, double dt) {
  const double pole = std::min(filter, 500 * dt) / (filter + dt);
  std::vector<double> weights;
  double rest = 1;
  while (rest * pole > 1e-6) {
    weights.push_back(rest * (1 - pole));
    rest *= pole;
  }
  weights.push_back(rest);
  return weights;
}

rt::ControlLaw in_former_form(rt::ControlLaw law) {
  if (law.derivatives.empty()) return law;
  const double dt = law.dt.value_or(1);
  const rt::Layout from = law.layout();
  for (const rt::Derivative& derivative : law.derivatives) {
    law.lags = std::max(law.lags, former_weights(derivative.filter, dt).size() + 1);
  }
  const rt::Layout to = law.layout();
  const std::vector<double> gain = std::exchange(law.phi_u, std::vector<double>(to.nu * to.states()));
  for (std::size_t i = 0; i < from.nu * from.states(); ++i) {
    law.phi_u[i / from.states() * to.states() + to.index(from.entry(i % from.states()))] = gain[i];
  }
  for (const auto& [state, input, kd, filter] : std::exchange(law.derivatives, {})) {
    for (std::size_t lag = 0; const double weight : former_weights(filter, dt)) {
      law.phi_u[input * to.states() + to.measurement(lag, state)] -= kd * weight / dt;
      law.phi_u[input * to.states() + to.measurement(++lag, state)] += kd * weight / dt;
    }
  }
  law.taps = 1;
  law.phi_x.clear();
  return law;
}

// All that decides what a given controller does.
std::uint64_t digest_of(const ControllerFile& file, bool former, std::uint64_t hash) {
  const bool was_expanded = former && !file.model;
  hash =
      digest(file::json_text(rt::law_to_json(was_expanded ? in_former_form(file.controller) : file.controller)), hash);
  if (file.model) hash = digest(file::json_text(file::model_to_json(*file.model)), hash);
  return file.weights ? digest(file::json_text(file::weights_to_json(*file.weights)), hash) : hash;
}

}  // namespace

std::array<std::uint64_t, 2> fingerprints_of(const Scenario& scenario, const TrialOptions& options) {
  const auto fingerprint = [&](std::uint64_t of_files, bool former) {
    std::uint64_t hash = digest(fmt::format("{} {}", options.seed, name(scenario.design.solver)), of_files);
    for (const Strategy& strategy : scenario.strategies) {
      hash = digest(strategy.name + '\n', hash);
      if (strategy.fixed) hash = digest_of(*strategy.fixed, former, hash);
    }
    return hash;
  };
  return {fingerprint(scenario.fingerprint, false),
          fingerprint(scenario.former_fingerprint.value_or(scenario.fingerprint), true)};
}

}  // namespace dualis::sim
