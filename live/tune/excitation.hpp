#pragma once

#include <cstdint>
#include <random>

#include "dualis/live/rig.hpp"

namespace dualis::live {

/// As a share of an input's range. It leaves the controller room in the middle of that.
inline constexpr double highest_pulse = 0.3;

/// How a machine is excited while there is no model to plan with. All times are in the controller's periods.
class Pulses {
 public:
  Pulses(const Rig& rig, std::uint64_t seed);

  /// The next of one input's ever longer and higher doublets, `elapsed` periods after its first. Empty once any machine
  /// that a model could follow would have answered.
  [[nodiscard]] Matrix probe(Index input, Index elapsed) const;
  /// That input was answered by then. Its first sweep has no pulse whose height times length is above `most_impulse`.
  void answered(Index input, Index elapsed, double most_impulse);
  /// That answer was a leap, after no motion at all. Returns whether friction had held the machine until then.
  bool broke_away(Index input, Index elapsed);
  /// The machine is known to take this long to answer.
  void at_least(Index length);
  /// The same, and no longer.
  void set_length(Index length) {
    lengths_.setZero();
    at_least(length);
  }

  /// Doublets of every octave up to each input's length, with random signs.
  Matrix sweep();
  /// Takes the largest excursion in a sweep, and the one to aim at.
  void adapt(double excursion, double aim);
  /// Where it moved by this multiple of what one operating point can span. The probes' own heights are the least.
  void confine(double excess);
  /// Under another controller, with which these heights would take this multiple of the room.
  void start_afresh(double excess);
  /// After the machine went too far. Returns false if nothing useful is left.
  bool lower();
  /// Where the log shows no answer. Returns false if they are as long as any model.
  bool lengthen(double aim);

  [[nodiscard]] const Vector& heights() const { return heights_; }
  [[nodiscard]] Index longest() const { return static_cast<Index>(lengths_.maxCoeff()); }

 private:
  [[nodiscard]] double probe_height(Index input, Index elapsed) const;

  Vector range_, heights_, answered_, lengths_;
  double recent_ = 0;  // The excursion that these heights have caused of late.
  bool wary_ = false;  // The machine has gone too far before.
  std::mt19937_64 random_;
};

}  // namespace dualis::live
