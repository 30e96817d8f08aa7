#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/reference.hpp"
#include "dualis/offline/schedule.hpp"

// How a controller's file meets the rig or the scenario that it is to run in.
namespace dualis::live {

/// The machine's periods in each of the law's, if that is a whole number, and otherwise 1.
std::int64_t decimation_of(const rt::ControlLaw& law, std::optional<double> dt);

/// Throws `InputError` unless the file's controller is for a machine with these signals and this period. It may be
/// held for several periods only if its model records that very decimation, or the user has `stated` it.
void require_fit(const ControllerFile& file, const std::vector<std::string>& states,
                 const std::vector<std::string>& inputs, std::optional<double> dt, std::int64_t stated);

/// Gives a law the disturbances that a machine reports. Throws `InputError` if it feeds others forward.
void read_disturbances(rt::ControlLaw& law, const std::vector<std::string>& reported);

/// Gives a schedule that has no redesigns those of the file's plan, if it has one.
void follow_plan(const ControllerFile& file, Schedule& schedule);

/// The controller that a run starts with.
struct FirstController {
  std::optional<ControllerFile> file{};
  std::string origin{};  ///< For the learner's state.
  std::vector<std::string> warnings{};
};

/// That is the one in the learner's state, if it was learnt from the given one or none is given. Otherwise it is the
/// given one. Throws `InputError` if the state has other signals.
FirstController first_controller(const std::optional<ControllerFile>& given,
                                 const std::optional<std::filesystem::path>& state,
                                 const std::vector<std::string>& states, const std::vector<std::string>& inputs);

/// Throws `InputError` if a learner on this schedule of the `source`, such as "rig", would never do anything.
void require_redesigns(const Schedule& schedule, bool has_model, const char* source);

/// The options, made to follow the reference if there is one.
DesignOptions following(DesignOptions options, const std::optional<Reference>& reference);

/// Throws `InputError` if the law has a range for this state, and the target is outside it.
void require_in_range(const rt::ControlLaw& law, std::size_t state, double target);

/// Gives the file's controller, and its successors, the governor that the `asked` limits and the reference need. The
/// tighter of two limits holds. Returns warnings. The file must be certified. Throws `InputError` for a reference
/// outside its range.
std::vector<std::string> fit_governor(ControllerFile& file, const DesignOptions& asked,
                                      const std::optional<Reference>& reference);

/// Gives a file's guard the rough controller of the machine that it is to run on, or takes it away if that is asked.
void fit_guard(ControllerFile& file, const DesignOptions& asked);

/// A warning, if this target for a state is outside the range that a log covered.
std::optional<std::string> uncovered(const rt::Coverage& coverage, std::size_t state, const std::string& name,
                                     double target);
/// Those for a law's setpoint, and for the extremes of a reference.
std::vector<std::string> uncovered(const rt::ControlLaw& law, const std::optional<Reference>& reference);

/// A warning for each state that the law holds elsewhere than the `source`, such as "rig", asks.
std::vector<std::string> setpoint_departures(const std::vector<StateValue>& asked, const rt::ControlLaw& law,
                                             const char* source);

}  // namespace dualis::live
