#pragma once

#include "live/account/tracking.hpp"
#include "sim/scenario/course.hpp"

namespace dualis::sim {

/// What all episodes of a run or a study share.
struct Setting {
  /// As the scenario says, which must be valid. Its weights are by default identities.
  explicit Setting(const Scenario& given);

  struct Adopted {
    Certificate certificate;
    std::vector<std::string> warnings;
  };

  /// Proves a given controller, takes its setpoint, and gives it the governor that the scenario asks for. Throws
  /// `InputError` if it does not fit the machine. Unless it `must_be_proved`, it is a baseline, and runs as it is.
  Adopted adopt(ControllerFile& file, bool must_be_proved = false);

  /// The same setting on the machine of a trial, which must outlive it, and with the changes that events make to that.
  [[nodiscard]] Setting on(const Machine& drawn) const;

  const Scenario& scenario;
  const Machine* machine = &scenario.machine;  ///< The one that runs.
  Weights weights;
  DesignOptions design;
  Schedule schedule;
  std::vector<Leg> legs;
  rt::ControlLaw rough;  ///< Runs, with the data's excitation, until a policy first finds a controller.
};

/// The machine of a trial, if the scenario draws one. Throws `InputError` if it has other signals.
std::optional<Machine> draw_machine(const Scenario& scenario, const Noise& noise);

/// A meter that holds any law to the scenario's limits, and allows for the noise of the machine's sensors.
live::TrackingMeter meter_for(const Setting& setting, const rt::ControlLaw& law);

}  // namespace dualis::sim
