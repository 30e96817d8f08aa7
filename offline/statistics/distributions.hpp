#pragma once

#include <cstdint>
#include <functional>

// Boost.Math takes long to compile, so it stays behind these functions. All are safe to call from any thread.
namespace dualis::stats {

/// The value that χ² with `degrees` degrees of freedom exceeds with probability `tail`.
double chi2_quantile(double degrees, double tail);

/// The probability that χ² with `degrees` degrees of freedom exceeds `value`.
double chi2_tail(double degrees, double value);

/// The probability that Fisher's F with these degrees of freedom exceeds `value`.
double fisher_tail(double numerator_degrees, double denominator_degrees, double value);

/// Clopper and Pearson's bound on the probability of an event that was seen `events` times in `trials`. It is too low
/// with a probability of at most `chance`.
double binomial_upper_bound(std::int64_t events, std::int64_t trials, double chance);

/// A point where a function that rises through zero between `low` and `high` is within `tolerance` of it.
double find_root(const std::function<double(double)>& function, double low, double high, double tolerance);

}  // namespace dualis::stats
