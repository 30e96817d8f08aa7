#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "dualis/offline/tune.hpp"
#include "support/numbers.hpp"

namespace dualis {

/// What a tuned loop keeps to.
enum Limit : std::uint8_t {
  peak_limit,       ///< On |S|, which the certificate proves.
  plausible_limit,  ///< On |T|, and on both where the machine differs from its model as the log allows.
  delay_limit,      ///< It stays stable with more dead time.
  doubt_limit,      ///< On the model's error, as a share of the return difference. The risk grows with this.
  noise_limit,      ///< On what the sensors' noise alone does to each command.
  kick_limit,       ///< On every signal after a large kick.
  limit_count
};

/// A number for each limit.
using PerLimit = Eigen::Array<double, limit_count, 1>;

/// What the merit charges for the log of each excess. The error falls no faster than the cube of the crossover, so no
/// limit can be bought off, and the prices only settle which gives way where a machine cannot meet them all.
inline const PerLimit limit_prices{20, 10, 5, 5, 5, 5};

/// Of each input's range. Three standard deviations either way then leave 88% of it for the work.
inline constexpr double usual_noise_share = 0.02;

/// A limit counts as binding from this share of it.
inline constexpr double binding_share = 0.95;

/// A loop is held back by its log where the doubt alone takes this share of the limit for the delay.
inline constexpr double held_back_share = 0.75;

/// How good a loop is on its model. They are estimates on a grid, and no proof.
struct Figures {
  double error = infinity;          ///< After loads. It is infinite if the loop is unstable.
  PerLimit use = PerLimit::Zero();  ///< Each figure, as a multiple of its limit.
  bool held_back = false;           ///< By what the log leaves in doubt at high frequencies.

  [[nodiscard]] bool stable() const { return std::isfinite(merit()); }
  [[nodiscard]] double penalty() const { return (limit_prices * use.max(1).log()).sum(); }
  /// Less is better.
  [[nodiscard]] double merit() const { return std::isnan(error + use.sum()) ? infinity : std::log(error) + penalty(); }
};

/// The limits, and the units in which signals are compared.
struct Aims {
  double peak = default_peak;
  double noise_share = 0;  ///< Of each input's range, for its command's standard deviation.
  /// Instability needs an error of the whole return difference, which is then over two deviations at one frequency.
  double doubt = 0.45;
  Vector range{};               ///< Of each input.
  Vector typical{};             ///< The size of each measurement.
  Vector sensor_noise{};        ///< Its standard deviation.
  std::vector<Matrix> kicks{};  ///< After any on the ellipsoid of these series of prediction errors,
  Vector room{};                ///< each measurement and each command stays within this of its setpoint.
  std::vector<Index> held{};    ///< The measurements that the inputs can hold at will.

  /// For |S| or |T|, with `doubted_deviations` of their error added.
  [[nodiscard]] double plausible_peak() const { return peak + 0.1 * (peak - 1); }
  /// The model without friction still keeps about a third of its effect, so its peak gets only a share of the room.
  [[nodiscard]] double frictionless_peak() const { return 1 + 0.7 * (peak - 1); }
};

/// Those of a request.
Aims aims_for(const Model& model, const DesignOptions& options, double effort);
/// Its peak, unless it gives one.
double peak_for(double effort);

/// Its design, with the limits on the risk and the peak that it leaves open.
DesignOptions with_limits(const TuneOptions& options);

/// The options with no guard, and nothing that asks for a governor.
DesignOptions as_feedback_alone(DesignOptions options);

/// The error of S is a complex number, so this many of its standard deviations are over two in any one direction.
inline constexpr double doubted_deviations = 1.6;

/// An unstable loop without friction counts as this excess, so that the merit can still tell one from another.
inline constexpr double hopeless_excess = 10;

/// In samples. Every loop stays stable with any more dead time up to this.
inline constexpr double least_delay_margin = 2;

/// The most that 1 - z⁻ᵈ can be for a delay d of up to so many samples. The loop bears that if |T| times it is below 1.
Eigen::ArrayXd delay_error(const Eigen::ArrayXd& frequencies, double samples = least_delay_margin);

/// An error E in the return difference makes S into S / (1 + E), which stays below M while |S| + M |E| does. The first
/// order has |S| in place of M, so this is what the error of S must be multiplied by. Below 1, S itself is of no
/// concern.
inline Eigen::ArrayXd second_order(const Eigen::ArrayXd& S, double peak) {
  return (std::min(peak, 2.0) / S.max(1)).max(1);
}

/// The frequencies at which loops are judged, in radians per step, and the share of 0 to π that each stands for.
struct Grid {
  Eigen::ArrayXd frequencies, shares;
};
/// Fine enough for the ripples of a model with these lags, in a multiple of sixteen points. A coarse one only tells a
/// quick loop from a slow one.
Grid tuning_grid(Index lags, bool coarse = false);

/// The standard deviation of each sensor's own noise, apart from disturbances.
Vector sensor_noise(const Model& model);

/// The options with a weight of 1 for each integral whose own is yet to be chosen.
DesignOptions with_unit_integrals(DesignOptions options);

/// Weights, and the options with their integrals' weights.
struct Weighting {
  Weights weights{};
  DesignOptions options{};
};

/// A controller that has yet to be proved.
struct Draft {
  Figures figures{};
  rt::ControlLaw law{};
  Weighting weighting{};  ///< Of an LQR that is like it.
  std::optional<TunedPid> pid{};
};

}  // namespace dualis
