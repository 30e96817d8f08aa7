#pragma once

#include "dualis/offline/design.hpp"
#include "dualis/offline/performance.hpp"
#include "offline/problem/budget.hpp"

namespace dualis {

/// What a tuned loop must keep to, and how its merits are weighed.
struct Aims {
  double peak_sensitivity;
  double noise_share;                   ///< Of each input's range, for its command's standard deviation.
  Vector range;                         ///< Of each input.
  Vector typical;                       ///< The size of each measurement.
  std::vector<Index> held;              ///< The measurements that the inputs can hold at will.
  const Model* frictionless = nullptr;  ///< The peak is to be kept on this too.

  /// The largest command noise, as a multiple of what is allowed.
  [[nodiscard]] double noise_use(const Performance& loop) const;
  /// The larger of the peaks on the model and without its friction, as a multiple of what each is allowed.
  [[nodiscard]] double peak_excess(double peak, double frictionless_peak) const;
  /// The log of the effect of loads, and a penalty, times `firmness`, for going beyond either limit.
  [[nodiscard]] double merit(const Performance& loop, const rt::ControlLaw& law, double firmness) const;
};

/// Weights, and the options with their integrals' weights.
struct Weighting {
  Weights weights;
  DesignOptions options;
};

/// The weighting whose LQR has the least merit. It chooses `weights` if there are none, and the weight of each integral
/// that has NaN for one. Throws `Interruption`.
Weighting search_weights(const Model& model, const std::optional<Weights>& weights, const DesignOptions& options,
                         const Aims& aims, const Budget& budget);

}  // namespace dualis
