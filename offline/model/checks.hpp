#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "dualis/offline/matrix.hpp"
#include "dualis/offline/option.hpp"

// Rules that models, weights and fits share. Each throws `InputError`, and none depends on the units.
namespace dualis::checks {

/// The most steps that a schedule or a scenario may count: 30 years at 1 kHz.
inline constexpr std::int64_t max_steps = 1'000'000'000'000;

/// The matrix must have this shape, for the given reason, and finite entries.
void shape(std::string_view name, const Matrix& M, Index rows, Index cols, std::string_view reason);

/// The square matrix must be symmetric and positive definite.
void positive_definite(std::string_view name, const Matrix& M);

/// The square matrix must be symmetric and positive semidefinite, up to rounding.
void positive_semidefinite(std::string_view name, const Matrix& M);

/// There must be a state and an input, and no more states, lags and regressors than the limits allow.
void sizes(Index states, Index inputs, int lags);

/// No name may be empty or stand twice.
void names(const std::vector<std::string>& states, const std::vector<std::string>& inputs,
           const std::vector<std::string>& disturbances = {});

/// The number must be positive and finite.
void positive(std::string_view name, double value);

/// A probability of being wrong must be at least `min_delta`, and below 1.
void probability(std::string_view name, double value);

/// Each count and number of an options struct must be within the range that its table gives.
template <class Options>
void ranges(Options options) {
  check_ranges(option_table(options));
}

/// A count from `least` to `most`.
void within(std::string_view name, std::int64_t value, std::int64_t least, std::int64_t most);

/// `Model::wrap` for the states that are named. Refuses a name that is no state's, and a period below zero.
std::vector<double> wrap_periods(const std::vector<StateValue>& wrap, const std::vector<std::string>& states);

}  // namespace dualis::checks
