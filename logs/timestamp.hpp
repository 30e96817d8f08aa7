#pragma once

#include <array>
#include <optional>
#include <string_view>

namespace dualis::logs {

/// A moment in a log. Only differences between moments mean anything.
struct Timestamp {
  double value = 0;  ///< A plain number, or the seconds since midnight.
  double unit = 1;   ///< Seconds in one unit of `value`.
  /// Days since 1970, if 01/02 is read as the first of February and as the second of January.
  std::array<double, 2> day{};
  bool unit_assumed = false;  ///< A plain number that nothing gives a unit, and that is taken as seconds.
  double wraps_at = 0;        ///< Seconds after which a clock without a date starts again, or 0.
};

/// Reads a date, a time of day or both, as in "2024-03-01T12:00:00.5+01:00", "1.3.2024 12:00:00,5",
/// "Mar 1, 2024 1:00:00 PM", "12:00:00.5" and "0 days 00:00:01". Nothing if it is none of these.
std::optional<Timestamp> parse_timestamp(std::string_view cell);

/// The seconds from one moment to another. Of two readings of their dates it takes the one that puts them closer.
double seconds_between(const Timestamp& from, const Timestamp& to);

/// Seconds in the unit that a column's name ends in, as in "t_ms", "Time (min)" or "millis".
std::optional<double> unit_in_name(std::string_view name);

/// The same for the column of a stamp's fraction, such as "nanosec" or "stamp.nsecs". Nothing for any other name.
std::optional<double> fraction_unit(std::string_view name);

}  // namespace dualis::logs
