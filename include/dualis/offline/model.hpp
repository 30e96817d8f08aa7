#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/finding.hpp"
#include "dualis/offline/matrix.hpp"
#include "dualis/offline/option.hpp"
#include "dualis/rt/guard.hpp"
#include "dualis/rt/guide.hpp"
#include "dualis/rt/layout.hpp"

namespace dualis {

inline constexpr Index max_states = 256;      ///< The most measurements that a model may have.
inline constexpr int max_lags = 256;          ///< The most samples of the measurement in a model's state.
inline constexpr Index max_regressors = 640;  ///< The most that lags x (states + inputs) may be.
inline constexpr double min_delta = 1e-9;     ///< The least `delta` for which a radius is accurate.

/// Of a probability of being wrong: `delta`, or a risk.
inline constexpr Option::Range chance_range{min_delta, Option::below_one, "at least 1e-09 and below 1"};
/// Of a limit on the peak sensitivity.
inline constexpr Option::Range peak_range{1.001, std::numeric_limits<double>::infinity(),
                                          "at least 1.001, since any feedback takes the peak above 1"};

/// What a fitted model's controller is designed for, unless the user says otherwise.
inline constexpr double default_risk = 0.01;
/// The proof needs a strict margin below 1.
inline constexpr double default_gain_limit = 0.999;
/// It leaves a gain margin of 2, and 29 degrees of phase.
inline constexpr double default_peak = 2;
/// The most that is taken where a machine does not allow that. At 5, a change of 20% can make the loop unstable.
inline constexpr double default_peak_ceiling = 5;

/// Where each sample lies in a lagged state.
using Layout = rt::BasicLayout<Index>;

/// How the radius of the credible region is chosen.
enum class RegionKind {
  spectral,  ///< The exact quantile of the largest eigenvalue.
  chi2,      ///< The paper's: the quantile of the trace, which is larger.
};

inline constexpr Option::Words<RegionKind, 2> region_words{
    {{"spectral", RegionKind::spectral}, {"chi2", RegionKind::chi2}}};

/// The plants that the data leaves plausible: (Θ̂ - Θ) gram (Θ̂ - Θ)ᵀ ⪯ radius Σ, with Θ = [A B].
struct Region {
  Matrix gram;               ///< Σ z zᵀ over the regressors z, centred if there is a `mean`.
  double radius = 0;         ///< The quantile that `kind` and `delta` select.
  double delta = 0.1;        ///< The true plant lies outside with this probability.
  std::int64_t samples = 0;  ///< Pairs (z, next measurement) that were fitted.
  RegionKind kind = RegionKind::spectral;
  bool noise_known = false;    ///< The user gave Σ; otherwise it is the residual covariance.
  std::optional<Vector> mean;  ///< Mean of z, for a fit with an offset.
};

/// Signals that are measured and cannot be set. They add `effect` [d(t) - level; d(t-1) - level; ...] to y(t+1).
struct MeasuredDisturbances {
  std::vector<std::string> names{};
  Vector level{};   ///< At which the rest of the model holds.
  Vector spread{};  ///< The most by which each was away from that in the log.
  Matrix effect{};  ///< states x (lags x disturbances). It is zero for one whose effect the log does not show.

  /// The change of y(t+1) that a lasting unit of one of them makes.
  [[nodiscard]] Vector lasting(Index disturbance) const;
};

/// The plant y(t+1) = A x(t) + B u(t) + offset + w(t), with w ~ N(0, noise_covariance), in the user's units.
///
/// x(t) is [y(t) ... y(t-lags+1), u(t-1) ... u(t-lags+1)], so it is the measurement itself when `lags` is 1.
/// The regressors are z = [x; u].
struct Model {
  std::vector<std::string> states;  ///< Names of the measurements y.
  std::vector<std::string> inputs;  ///< Names of the inputs u.
  std::optional<double> dt;         ///< Sampling period in seconds, where it is known.
  int lags = 1;                     ///< Samples of y in x.
  Matrix A;                         ///< states x length of x: square when `lags` is 1.
  Matrix B;                         ///< states x inputs.
  Vector offset;                    ///< One entry for each state.
  Matrix noise_covariance;          ///< states x states, positive definite.
  std::optional<Region> region;     ///< Empty for an exact model.
  std::vector<Warning> warnings;    ///< From the fit; a design repeats them.

  /// If the log rejects this model, the one that it supports. A controller must pass on that one too.
  std::shared_ptr<const Model> long_model{};
  /// Inputs that followed from feedback alone. No order can then be told from another, and no controller passes.
  std::vector<std::string> undithered{};
  /// If friction was looked for and found, the machine without it. `tune` and the feedforward use it, and no proof
  /// does.
  std::shared_ptr<const Model> frictionless{};
  /// Why its log cannot support any certificate, if it cannot. No controller passes.
  std::string objection{};
  /// The machine's periods in each of its own, if its log was decimated.
  int decimate = 1;
  /// Empty, or for each measurement the period after which its readings wrap round, or 0.
  std::vector<double> wrap{};
  rt::Coverage coverage{};               ///< What its log covered, where that is known.
  std::vector<rt::Friction> friction{};  ///< What `frictionless` leaves out, as far as the log shows its size.
  /// For a range: the models of the same machine at several operating points, by rising level.
  std::vector<Model> knots{};
  MeasuredDisturbances disturbances{};

  /// Whether it has a warning of this kind.
  [[nodiscard]] bool shows(Finding finding) const { return std::ranges::count(warnings, finding, &Warning::code) > 0; }

  /// Where each regressor lies in z.
  [[nodiscard]] Layout layout() const noexcept { return {std::ssize(states), std::ssize(inputs), lags}; }
};

/// An exact model with unit noise, no offset, and the names x1, x2, ... and u1, u2, ...
Model exact_model(const Matrix& A, const Matrix& B);

/// Throws `InputError` unless the sizes agree, the numbers are finite, and the covariance and the Gram matrix are
/// symmetric and positive definite.
void validate(const Model& model);

/// [A B].
Matrix coefficients(const Model& model);

/// Name of regressor `index`, such as "angle", "angle[-1]" or "torque".
std::string regressor_name(const Model& model, Index index);

}  // namespace dualis
