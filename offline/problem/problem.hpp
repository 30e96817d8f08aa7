#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/model.hpp"
#include "dualis/offline/weights.hpp"
#include "dualis/rt/control_law.hpp"
#include "offline/linalg/taps.hpp"

namespace dualis {

using linalg::Taps;

/// An integrator of one measurement's error, and the weight on its square.
struct Integrator {
  Index state = 0;
  double weight = 0;
};

/// A model and its weights as the designs and the certificate see them: x⁺ = dynamics z + noise w, with z = [x; u]
/// and unit white w. The state x holds the lagged samples and the integrators as well. Every entry of z is divided by
/// its typical size, so nothing here depends on the user's units.
struct Problem {
  Matrix dynamics;     ///< [A B].
  Matrix noise;        ///< One column for each measurement. The rows of lags and integrators are zero.
  Matrix weight;       ///< diag(Q, R).
  Matrix selector;     ///< E, which picks the regressors out of z.
  Matrix information;  ///< D = Gram matrix / radius, rounded down. Empty for an exact model.
  double radius = 0;
  Vector scale;  ///< z in the user's units is scale .* z.
  Layout layout;
  std::optional<std::int64_t> degrees;  ///< Of freedom, behind a noise covariance that was estimated.

  [[nodiscard]] Index states() const { return dynamics.rows(); }
  [[nodiscard]] Index signals() const { return dynamics.cols(); }
  [[nodiscard]] Index inputs() const { return signals() - states(); }
  [[nodiscard]] bool exact() const { return information.size() == 0; }
};

/// Whether they agree in every size and entry.
bool identical(const Matrix& a, const Matrix& b);
bool identical(const Problem& a, const Problem& b);

/// The degrees of freedom behind a fitted model's Σ, or nothing if that is known.
std::optional<std::int64_t> noise_degrees(const Model& model);

/// The typical size of each regressor: its spread in the log, or for an exact model what the noise suggests.
Vector regressor_scale(const Model& model);

/// Scales the model and adds the rows that are known. Both arguments must be valid.
Problem make_problem(const Model& model, const Weights& weights, const std::vector<Integrator>& integrators = {});

/// The name of entry `index` of the design state.
std::string state_name(const Model& model, const std::vector<Integrator>& integrators, Index index);

/// The share by which a weight is raised to be definite: far above rounding, and far below what a cost is read to.
inline constexpr double weight_ridge = 1e-10;

/// The weight, raised by `weight_ridge`. The optimum then stabilises unweighted modes too.
Matrix definite_weight(const Problem& problem);

/// Whether the Gram matrix is still definite after its allowance for rounding. If not, no gain can be bounded.
bool region_is_resolved(const Problem& problem);

/// What to say then.
inline constexpr const char* unresolved_region =
    "the model's gram is singular to within rounding, so double precision cannot tell how large its region is. Some "
    "signals moved together throughout the log: record again with dither of its own on each input, or leave out a "
    "signal that follows from the others";

/// D^{-1/2} E for a positive definite D: the output whose gain the robustness test bounds.
Matrix gain_output(const Problem& problem, const Matrix& information);

/// z⁻¹ B(z), by which an unseen push on the inputs enters the measurements: ny x nu, with a tap for each lag after a
/// first that is zero.
Taps push_taps(const Problem& problem);

/// [I; K] as a single tap.
Taps static_taps(const Matrix& K);

/// Writes a static gain into `law`, in the user's units and with no Φx.
void store_gain(const Problem& problem, const Matrix& K, rt::ControlLaw& law);

/// Writes the taps into `law`, in the user's units.
void store_taps(const Problem& problem, const Taps& taps, rt::ControlLaw& law);

/// The taps of `law` in the problem's coordinates, without those at the end that are zero. The problem may have more
/// lags than the law.
Taps load_taps(const Problem& problem, const rt::ControlLaw& law);

}  // namespace dualis
