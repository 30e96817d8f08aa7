#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/model.hpp"

namespace dualis {

/// Whether a certified controller exists, and if not, why and what to do.
struct Diagnosis {
  enum class Cause {
    none,
    too_little_data,   ///< No controller at all meets the gain limit, or none that was tried meets the risk.
    unreachable_mode,  ///< No input reaches an unstable mode, or with a finite response, any mode that is not at 0.
    too_few_taps,      ///< A controller exists, but none with so short a finite response.
    contradicted,      ///< The log rejects the model, and the controller fails the cross-check.
    lost_precision,    ///< The model is too ill-conditioned for a proof in double precision.
    too_sensitive,     ///< There are certified controllers, but none was found within the limit on the sensitivity.
  };

  bool feasible = true;
  Cause cause = Cause::none;
  /// The least gain that any controller could reach; empty if none stabilises the model.
  std::optional<double> least_gain;
  /// With too little data: the multiple of the present data that would just do, if it is of the same kind,
  double data_factor = 0;
  /// the further samples to gather, with room for the estimate to move,
  std::int64_t more_samples = 0;
  /// and the inputs whose excitation helps most, the most helpful first.
  std::vector<std::string> excite;
  /// All of that for people.
  std::string message;
  /// With a limit on the risk: the least share of plausible plants that any controller tried left unstable.
  std::optional<double> least_risk{};
  /// With a limit on the sensitivity that cannot be met: the least limit at which the same request was certified.
  std::optional<double> least_peak_sensitivity{};
};

/// Says whether any controller, whatever its cost, meets the gain limit on this model.
Diagnosis diagnose(const Model& model, double gain_limit = default_gain_limit);

}  // namespace dualis
