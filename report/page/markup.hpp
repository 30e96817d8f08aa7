#pragma once

#include <string>
#include <string_view>

namespace dualis::report {

/// Text made safe for the content of an HTML or SVG element, or for a quoted attribute.
std::string escaped(std::string_view text);

/// A number for people, with `digits` significant digits, or a dash if it is not finite.
std::string number(double value, int digits = 4);

/// A time for people, such as "26.5 µs".
std::string duration(double seconds);

}  // namespace dualis::report
