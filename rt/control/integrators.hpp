#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dualis/rt/control_law.hpp"

namespace dualis::rt {

/// A law's integrators, and the steady load that they hold. Part of that load is in the integrals, which the taps act
/// on. The rest has been banked: turned into a constant input, which outlives the taps' history.
class Integrators {
 public:
  /// `integrals` is their place in the design state, and `banked` has an entry for each input. The law and both spans
  /// must outlive it.
  Integrators(const ControlLaw& law, std::span<double> integrals, std::span<double> banked);

  [[nodiscard]] bool empty() const noexcept { return integrals_.empty(); }
  /// The load on one input that has been banked,
  [[nodiscard]] double banked(std::size_t input) const noexcept { return banked_[input]; }
  /// and that which the integrals hold.
  [[nodiscard]] double integrated(std::size_t input) const noexcept;

  /// Adds one step's errors to the integrals.
  void integrate(const double* measurement, const double* setpoint) noexcept;
  /// Adds them straight to the banked load, leaving out what would drive an input further into the limit that cut
  /// `excess` from it.
  void integrate_within_limits(const double* measurement, const double* setpoint, const double* excess) noexcept;

  /// Banks the integrals' load, and empties them.
  void bank() noexcept;
  /// Adds to the banked load, unless that would overflow.
  void add_load(std::size_t input, double change) noexcept;
  /// Drops all the load.
  void clear() noexcept;
  /// Takes the integrals of a law with the same taps.
  void copy_integrals(const Integrators& other) noexcept;

 private:
  [[nodiscard]] double increment(std::size_t q, const double* measurement, const double* setpoint) const noexcept;
  // How much `amount` of integrator `q` adds to the steady command of `input`.
  [[nodiscard]] double effect(std::size_t input, std::size_t q, double amount) const noexcept {
    return load_gain_[input * integrals_.size() + q] * amount;
  }

  const ControlLaw& law_;
  std::vector<double> load_gain_;
  std::span<double> integrals_;
  std::span<double> banked_;
};

}  // namespace dualis::rt
