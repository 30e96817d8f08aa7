#pragma once

#include <cstddef>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dualis/offline/export_c.hpp"

// Numbers and users' names as pieces of C.
namespace dualis::c_text {

/// Whether `name` is a letter followed by letters, digits and underscores, in ASCII.
bool is_identifier(std::string_view name);

/// The letters and digits of `name` in capitals, with one underscore for whatever lies between them.
std::string macro_name(std::string_view name);

/// A constant of the given type that reads back exactly. Anything larger than the type's range becomes its limit.
std::string literal(double value, Precision precision);

/// The definition of a constant array of `real`, with each row of `columns` numbers on a new line.
std::string table(std::string_view name, std::span<const double> values, std::size_t columns, Precision precision);

/// One line for each name: a distinct enumerator that starts with `prefix`, and the name in a comment it cannot end.
std::string enumerators(const std::string& prefix, const std::vector<std::string>& names);

/// Any text as whole lines inside a block comment, which it cannot end.
std::string comment_lines(std::string_view text);

/// Replaces each `${key}` in `text`. What is put in is not searched again.
std::string fill_in(std::string_view text, const std::map<std::string_view, std::string>& values);

}  // namespace dualis::c_text
