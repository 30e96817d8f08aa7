#pragma once

#include <atomic>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/model.hpp"
#include "dualis/rt/control_law.hpp"

namespace dualis {

/// The classical margins of a loop that is broken at one input, with the others closed. A margin that does not exist
/// is empty, and all are if the loop is unstable. For a model with no period, a step counts as a second.
struct Margins {
  std::string input;
  std::optional<double> peak_sensitivity{};
  /// The loop stays stable while this input's gain is multiplied by anything between these two factors.
  std::optional<double> gain_low{};
  std::optional<double> gain_high{};
  std::optional<double> phase_deg{};     ///< The least lag or lead that makes it unstable.
  std::optional<double> delay_s{};       ///< The least further delay that does.
  std::optional<double> crossover_hz{};  ///< Where the loop gain is 1 and that phase margin is taken.
  /// Where the peak and the two gain margins are taken.
  std::optional<double> peak_hz{};
  std::optional<double> gain_low_hz{};
  std::optional<double> gain_high_hz{};
};

/// A peak sensitivity above this draws a warning. It promises only a gain margin of 1.5, and a phase margin of 19°.
inline constexpr double wary_peak_sensitivity = 3;

/// One for each input, on the model's long model if it has one. Throws `InputError` as `check` does,
/// `std::runtime_error` once `time_limit` seconds have passed, and `Cancelled` once any thread sets `cancel`.
std::vector<Margins> margins(const Model& model, const rt::ControlLaw& controller,
                             std::optional<double> time_limit = {}, const std::atomic<bool>* cancel = nullptr);

/// What to tell the user of thin margins, and of a peak beyond the limit that the controller was designed for.
std::vector<std::string> margin_warnings(const std::vector<Margins>& margins, std::optional<double> peak_limit = {});

}  // namespace dualis
