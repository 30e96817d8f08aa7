#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "dualis/rt/control_law.hpp"

// Set-up checks that several parts share. Each `check_` throws `InputError`, and allocates only to do so.
namespace dualis::rt {

/// The shortest text that reads back as the same number, in any locale.
std::string shortest(double value);

/// Whether no entry is NaN or infinite.
bool all_finite(std::span<const double> values) noexcept;

/// Whether two periods are the same to within 1%. Certificates, loops and mailboxes all ask this.
bool same_period(double a, double b) noexcept;

/// `values` has `length` entries.
void check_length(std::string_view field, std::span<const double> values, std::size_t length);

/// `values` has `length` entries, all finite.
void check_finite(std::string_view field, std::span<const double> values, std::size_t length);

/// Some finite number lies between `min` and `max`, the bounds that `what` puts on `signal`.
void check_interval(std::string_view what, const std::string& signal, double min, double max);

/// `value` is within the limits of the law's input number `input`.
void check_within_limits(std::string_view field, double value, const ControlLaw& law, std::size_t input);

}  // namespace dualis::rt
