#pragma once

// Boost.Math takes long to compile, so it stays behind these functions. All are safe to call from any thread.
namespace dualis::stats {

/// The value that χ² with `degrees` degrees of freedom exceeds with probability `tail`.
double chi2_quantile(double degrees, double tail);

/// The probability that χ² with `degrees` degrees of freedom exceeds `value`.
double chi2_tail(double degrees, double value);

}  // namespace dualis::stats
