#pragma once

#include <functional>
#include <optional>
#include <string_view>

#include "dualis/offline/assessment.hpp"
#include "dualis/support/error.hpp"
#include "offline/fit/excerpts.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/fit/orders.hpp"

// Each check fills its part of the assessment, and adds its warnings to the model. A warning needs an effect that is
// both statistically significant and large enough to matter, so that neither short nor long clean logs draw one.
namespace dualis::trust {

using regression::false_alarm_rate;

/// Throws `Cancelled` if the options' flag is set.
inline void stop_if_cancelled(const FitOptions& options) {
  if (options.cancel != nullptr && options.cancel->load(std::memory_order_relaxed)) throw Cancelled();
}

/// The period, its jitter, and what was left out. Throws `InputError` if most steps in time are irregular.
void check_timing(Assessment& assessment);

/// The size of the residuals against a given noise, a missing offset, and too few samples for the χ² radius.
void check_noise(const Moments& moments, const FitOptions& options, Assessment& assessment);

/// The residuals' correlation with their own past and with past inputs. Call it after `check_noise`.
void check_residuals(const Excerpts& excerpts, const Matrix& residuals, Assessment& assessment);

/// An input that seems to act within its own row.
struct Misalignment {
  Warning question;
  bool certain;  ///< The log is of an open loop, so nothing else explains it.
};

std::optional<Misalignment> misalignment(const Excerpts& excerpts, const Orders& orders,
                                         const std::vector<std::string>& inputs);

/// Whether the residuals, which must be those of the model that the log supports, show friction.
void check_friction(const Excerpts& excerpts, const Matrix& residuals, Assessment& assessment);

/// A fit takes Coulomb friction for extra damping or a spring, which a large or a steady move does not have. This
/// gives the model its `frictionless` and its `friction`, if the samples show any. It heeds the options' `cancel`.
/// Call it after `check_excitation`. `unfiltered` still have any disturbance that the fit took out.
void fit_friction(const Excerpts& excerpts, const Excerpts& unfiltered, const FitOptions& options,
                  Assessment& assessment);

/// Simulates the model on the log's inputs. Call it after `check_dynamics`.
void add_overlay(const Excerpts& excerpts, Assessment& assessment);

/// The poles and the steady gain, and whether the log is far faster than the machine.
void check_dynamics(const Excerpts& excerpts, Assessment& assessment);

/// Fits a model of the assessed one's structure to the excerpts before a sample, if they determine one.
using Refit = std::function<std::optional<Model>(Index end)>;

/// The fit on held-out data. Call it after `check_noise` and `check_dynamics`.
void check_held_out(const Excerpts& excerpts, const Matrix& residuals, const Refit& refit, Assessment& assessment);

/// The excitation and the delay of each input. Call it after `check_residuals`. Throws `InputError` for an input that
/// is a function of the other columns but for the log's rounding, or if lags were to be chosen and no input acts.
void check_excitation(const Moments& moments, Assessment& assessment);

}  // namespace dualis::trust
