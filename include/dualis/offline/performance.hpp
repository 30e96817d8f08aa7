#pragma once

#include <limits>
#include <vector>

#include "dualis/offline/margins.hpp"
#include "dualis/rt/controller.hpp"

namespace dualis {

/// What a loop with a model is like, in the terms by which `tune` chooses.
struct Performance {
  std::vector<Margins> margins{};
  /// The largest of the inputs' peak sensitivities. If the loop is unstable it is infinite, and the rest are empty.
  double peak_sensitivity = std::numeric_limits<double>::infinity();
  Vector command_noise{};  ///< The standard deviation of each command under the sensors' own noise.
  /// For a unit step of load on each input (columns): the largest deviation of each measurement (rows),
  Matrix load_peak{};
  /// and the integral of its absolute deviation over time. That is infinite if it does not die away.
  Matrix load_error{};

  [[nodiscard]] bool stable() const { return command_noise.size() > 0; }
};

/// On the model's long model, if it has one. Throws `InputError` as `check` does.
Performance performance(const Model& model, const rt::ControlLaw& controller);

/// The largest upsets, in either direction, after which a loop comes back with its inputs' limits in place.
struct Recovery {
  Vector load{};  ///< A step of it on each input.
  Vector kick{};  ///< An impulse on each input, in its units times seconds.
};

/// By simulation on the model, without its friction, and within any envelope. They are estimates, and no proof. Both
/// are empty unless every input has a limit.
Recovery recovery(const Model& fitted, const rt::ControlLaw& controller,
                  const std::optional<rt::Envelope>& envelope = std::nullopt);

/// The peak sensitivity that nine in ten of the plants drawn from the model's posterior stay below. It is an estimate
/// of how well the log knows the margins, and no proof. The loop must be stable on the model.
double plausible_peak(const Model& model, const rt::ControlLaw& controller);

}  // namespace dualis
