#pragma once

#include <span>
#include <string_view>

#include "dualis/offline/fit.hpp"

namespace dualis::regression {

/// The noise variance that a state is given at least, as a share of the state's own variance.
inline constexpr double variance_floor = 5e-11;

/// A regressor with less than this share of its own is a function of the others. The Gram matrix squares it, and must
/// still be positive definite in double precision.
inline constexpr double least_independent_share = 3e-7;

/// What is left of an exact relation once the log has rounded it to six digits.
inline constexpr double rounding_share = 2e-5;

/// The share of clean logs on which one statistical test may fail, for all states together.
inline constexpr double false_alarm_rate = 0.002;

/// What to do about an input that has nothing of its own.
inline constexpr std::string_view dither_advice =
    "Add dither (a small random signal of its own) to each input and record again";

/// Updates the upper triangular R so that Rᵀ R grows by rowsᵀ rows. Destroys `rows`.
void absorb(Matrix& R, Eigen::Ref<Matrix> rows);

/// Moves the regressors z = [y(t) ... y(t-lags+1), u(t-1) ... u(t-lags+1), u(t)] on to the next sample.
void advance(Vector& z, std::span<const double> measurement, std::span<const double> input);

/// The triangular root of Σ v vᵀ over the pairs v, which are centred first for a fit with an offset.
Matrix fitted_root(const Moments& moments, bool offset);

/// The degrees of freedom that `samples` pairs leave for the noise.
std::int64_t degrees_of_freedom(std::int64_t samples, Index regressors, bool offset);

/// Throws an `InputError` that names the first column of the triangular R, from `first` on, that is a linear function
/// of those before it to within `tolerance` of its length. Column j of R belongs to the regressor `regressors[j]`.
void check_independent(const Matrix& R, const Model& model, const std::vector<Index>& regressors, Index first,
                       double tolerance);

/// Whether an input that stays at one level, as in a step test, may be fitted where there is no offset to confuse it
/// with. Only a fit that warns of it allows that.
enum class ConstantInput { refused, allowed };

/// Whether a regressor has the same value in all pairs.
bool is_constant(const Moments& moments, Index regressor);

/// Completes a model that has only its names, period and lags, and its covariance if that is known.
/// Throws `InputError` if the data does not determine it.
Model solve(Model model, const Moments& moments, const FitOptions& options,
            ConstantInput constant = ConstantInput::refused);

}  // namespace dualis::regression
