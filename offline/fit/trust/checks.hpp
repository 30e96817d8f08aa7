#pragma once

#include <string_view>

#include "dualis/offline/assessment.hpp"
#include "offline/fit/trust/excerpts.hpp"

// Each check fills its part of the assessment, and adds its warnings to the model. A warning needs an effect that is
// both statistically significant and large enough to matter, so that neither short nor long clean logs draw one.
namespace dualis::trust {

/// The share of clean logs on which one statistical test may fail, for all states together.
inline constexpr double false_alarm_rate = 0.002;

/// The code of the warning about residuals that are not white.
inline constexpr std::string_view correlated_code = "correlated-residuals";

/// The period, its jitter, and what was left out. Throws `InputError` if most steps in time are irregular.
void check_timing(Assessment& assessment);

/// The size of the residuals against a given noise, a missing offset, and too few samples for the χ² radius.
void check_noise(const Moments& moments, const FitOptions& options, Assessment& assessment);

/// The residuals' correlation, and the fit on held-out data. Call it after `check_noise`.
void check_residuals(const Excerpts& excerpts, const FitOptions& options, Assessment& assessment);

/// The excitation of each input. Call it after `check_residuals`.
/// Throws `InputError` for an input that is a function of the other columns but for the log's rounding.
void check_excitation(const Moments& moments, Assessment& assessment);

}  // namespace dualis::trust
