#pragma once

#include <optional>

#include "live/tune/bout.hpp"
#include "live/tune/experiment.hpp"

namespace dualis::live {

/// Holds a contest between a tuned law and the rig's rough controller. It may throw what an `Experiment` does.
class Referee {
 public:
  /// Sets the course, from the law's setpoint: to `goal` if there is one, or else a little beyond its log. The rig must
  /// outlive it.
  Referee(const Rig& rig, const Experiment& experiment, const Model& given, const Candidate& candidate,
          std::optional<double> goal);

  /// The periods that `hold` takes, at least.
  [[nodiscard]] Index periods() const;

  /// The law must be running, with the machine at rest on its setpoint. It is led back there afterwards. Returns
  /// nothing if the law misbehaved.
  std::optional<Contest> hold(Experiment& experiment) const;

 private:
  [[nodiscard]] Index recovery_periods(const Model& model, const rt::ControlLaw& law) const;
  void size_load(const Model& model, const rt::ControlLaw& law, const Vector& room);
  void size_move(const Model& model, const rt::ControlLaw& law, const Vector& room);
  [[nodiscard]] Vector trim(const Experiment& experiment) const;
  bool rest(Experiment& experiment) const;
  bool restore(Experiment& experiment, bool is_far, bool by_rough) const;

  const Rig& rig_;
  bool needs_trim_;
  Course course_;
  Vector holding_;
  Vector noise_;  // Of each measurement.
  Matrix promised_;
};

}  // namespace dualis::live
