#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "report/live/summary.hpp"
#include "support/output_file.hpp"
#include "tasks/design.hpp"
#include "tasks/running.hpp"

namespace dualis::tasks {

/// How to tune, from logs or on a rig.
struct TuneRequest {
  std::vector<std::string> sources{};  ///< The logs, or the rig. Empty for a model that was given.
  std::string output{};                ///< The controller's file, or empty if it has none yet.
  LogOptions rows{.auto_decimate = true};
  FitOptions fit{};
  Cost cost{};
  TuneOptions tune{};
  std::optional<std::string> rough{};  ///< For logs: a rig, whose rough controller the guard gets.

  std::optional<std::string> record{};  ///< These four are for a rig.
  std::optional<std::int64_t> steps{};
  std::optional<std::int64_t> seed{};
  LoopRequest loop{};
};

/// Its options by name, but for the sources, the output, the columns and the cost.
OptionTable option_table(TuneRequest& request);

/// Whether a source is a rig or a scenario, by its name.
bool is_rig(const std::string& source);

/// Reserves a file beside the controller's, and returns its path. An earlier log may be all that is left of an
/// afternoon, so none is replaced.
std::string reserve_beside(const std::string& output, const std::string& extension,
                           std::optional<file::Reservation>& reservation);

/// Throws `InputError` unless the request is one for logs.
void require_for_logs(const TuneRequest& request);

/// Reads the rig or the scenario, and puts the options that the user gave in place of what its [cost], [fit], [design]
/// and [loop] say. `store_again` must set those options in the request once more.
live::Rig rig_with(TuneRequest& request, const std::function<void(const live::Rig&)>& store_again);

/// All that came of a tuning.
struct TuneResult {
  std::optional<Failure> failure{};
  Summary summary{};                   ///< Of a failure too.
  std::optional<live::Tuned> tuned{};  ///< This and the next are there unless it failed.
  std::function<std::string()> report{};
  bool log_failed = false;  ///< A rig's log is not in its place.
};

/// Tunes for a model. `overlay` is its response over its log, if that is at hand.
TuneResult tune_model(const TuneRequest& request, Model model, const Tell& tell, const Overlay& overlay = {});

/// Tunes for the model that was fitted to the request's logs.
TuneResult tune_log(const TuneRequest& request, SampleSource& logs, const Tell& tell);

/// Commissions a rig, and records to the request's `record`, which must be set.
TuneResult tune_rig(const TuneRequest& request, const live::Rig& rig, const live::Console& console, const Tell& tell);

}  // namespace dualis::tasks
