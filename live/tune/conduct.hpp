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

  /// The steps in which the machine answers. They set how far it looks ahead, and how long it averages.
  void set_pace(double steps) noexcept;
  /// The commands so far were those of a move or of another controller, so they count no longer.
  void forget() noexcept;
  /// The weight of a step in its averages.
  [[nodiscard]] double fading() const noexcept { return fading_; }
  /// Takes a tick whose measurement is finite. Excursions count from `home`.
  Conduct add(std::span<const double> measurement, std::span<const double> input, bool saturated,
              const Vector& home) noexcept;

 private:
  rt::Envelope envelope_;
  Vector range_;
  double foresight_ = 1, fading_ = 1;  // The inverses of those two times.
  bool started_ = false;
  Vector level_, input_level_, input_variance_;
  double saturation_ = 0;
};

/// The largest share of the way from `home` to the envelope that any entry of `at` has gone.
double excursion(const rt::Envelope& envelope, const Vector& home, const Vector& at) noexcept;

}  // namespace dualis::live
