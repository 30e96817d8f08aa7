#pragma once

#include <string>

#include "support/json_fields.hpp"

// Assign these functions' results with `=`: braces around a Json wrap it in a list.
namespace dualis::file {

/// The value, or null.
Json or_null(std::optional<double> value);

/// Indented text that ends in a newline, with each list of plain values, and so each row of a matrix, on one line.
/// Numbers read back exactly, and those that are not finite become null.
std::string json_text(const Json& value);

/// Whether `read_json` would take back this value and its text, which it does only within its limits.
bool readable(const Json& value, std::string_view text);

}  // namespace dualis::file
