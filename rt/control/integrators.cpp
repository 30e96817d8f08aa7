#include "rt/control/integrators.hpp"

#include <algorithm>
#include <cmath>

#include "rt/control/kernel.hpp"
#include "rt/control/load_gain.hpp"
#include "rt/control/saturation.hpp"

namespace dualis::rt {

Integrators::Integrators(const ControlLaw& law, std::span<double> integrals, std::span<double> banked)
    : law_(law), load_gain_(load_gain(law)), integrals_(integrals), banked_(banked) {}

double Integrators::integrated(std::size_t input) const noexcept {
  double load = 0;
  for (std::size_t q = 0; q < integrals_.size(); ++q) load += effect(input, q, integrals_[q]);
  return load;
}

double Integrators::increment(std::size_t q, const double* measurement, const double* setpoint) const noexcept {
  const std::size_t state = law_.integrators[q];
  return law_.dt.value_or(1) * flushed(measurement[state] - setpoint[state]);
}

void Integrators::integrate(const double* measurement, const double* setpoint) noexcept {
  for (std::size_t q = 0; q < integrals_.size(); ++q) integrals_[q] += increment(q, measurement, setpoint);
}

void Integrators::integrate_within_limits(const double* measurement, const double* setpoint,
                                          const double* excess) noexcept {
  const std::size_t nq = integrals_.size();
  const std::size_t nu = banked_.size();
  const auto change = [&](std::size_t i, std::size_t q) { return effect(i, q, increment(q, measurement, setpoint)); };
  if (nq >= nu) {
    // The integrators can undo any load later, so each input is held on its own and the free ones carry on.
    for (std::size_t i = 0; i < nu; ++i) {
      double total = 0;
      for (std::size_t q = 0; q < nq; ++q) total += change(i, q);
      if (!winds_up(total, excess[i])) add_load(i, total);
    }
    return;
  }
  // Holding one input would leave the inputs working against each other for good, so a whole integrator is held.
  for (std::size_t q = 0; q < nq; ++q) {
    bool held = false;
    for (std::size_t i = 0; i < nu; ++i) held = held || winds_up(change(i, q), excess[i]);
    for (std::size_t i = 0; i < nu && !held; ++i) add_load(i, change(i, q));
  }
}

void Integrators::bank() noexcept {
  for (std::size_t i = 0; i < banked_.size(); ++i) add_load(i, integrated(i));
  std::ranges::fill(integrals_, 0.0);
}

void Integrators::add_load(std::size_t input, double change) noexcept {
  if (std::isfinite(banked_[input] + change)) banked_[input] += change;
}

void Integrators::clear() noexcept {
  std::ranges::fill(integrals_, 0.0);
  std::ranges::fill(banked_, 0.0);
}

void Integrators::copy_integrals(const Integrators& other) noexcept {
  std::ranges::copy(other.integrals_, integrals_.begin());
}

}  // namespace dualis::rt
