#pragma once

#include <cstdint>
#include <span>

#include "dualis/live/rig.hpp"

namespace dualis::live {

/// How the machine has behaved over the last few moments. Each figure is a share.
struct Conduct {
  double excursion = 0;   ///< Of the way from home to the envelope, that the worst measurement is heading for.
  double saturation = 0;  ///< Of the steps, on which a limit cut the controller's command.
  double activity = 0;    ///< Of its range, by which the busiest input swings about its own level (rms).
};

/// Follows the signals of a machine that is being commissioned. Only the constructor allocates.
class ConductMeter {
 public:
  /// The rig's envelope must be finite.
  explicit ConductMeter(const Rig& rig);

  /// Sets the number of steps over which it averages, which is also how far it looks ahead.
  void remember(double steps) noexcept { fading_ = 1 / steps; }
  /// Takes a tick whose measurement is finite. Excursions count from `home`.
  Conduct add(std::span<const double> measurement, std::span<const double> input, bool saturated,
              const Vector& home) noexcept;

  /// The measurements without their quick changes.
  [[nodiscard]] const Vector& level() const noexcept { return level_; }

 private:
  rt::Envelope envelope_;
  Vector range_;
  double fading_ = 1;
  bool started_ = false;
  Vector level_, input_level_, input_variance_;
  double saturation_ = 0;
};

/// The largest share of the way from `home` to the envelope that any entry of `at` has gone.
double excursion(const rt::Envelope& envelope, const Vector& home, const Vector& at) noexcept;

}  // namespace dualis::live
