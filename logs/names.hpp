#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// From the names that a user gives to the columns of a log.
namespace dualis::logs {

inline constexpr std::size_t absent = std::string::npos;  ///< In place of a column: no column has the name,
inline constexpr std::size_t ambiguous = absent - 1;      ///< or several have.

/// The index of the column that a name such as "3" counts to, if it is such a number.
std::optional<std::size_t> numbered_column(std::string_view name);

/// The columns of the wanted names. An exact match beats one that differs in letter case or spaces.
std::vector<std::size_t> locate_by_name(const std::vector<std::string>& names, const std::vector<std::string>& wanted);

/// The same, where a number that is no column's name counts the columns from 1.
std::vector<std::size_t> locate(const std::vector<std::string>& names, const std::vector<std::string>& wanted);

/// Why the columns that were located cannot be used, if one is ambiguous or has two roles.
std::optional<std::string> clash(const std::vector<std::size_t>& columns, const std::vector<std::string>& wanted);

/// Says that the first absent column is missing, with the nearest name and the list of all.
std::string missing_column(const std::vector<std::string>& names, const std::vector<std::size_t>& columns,
                           const std::vector<std::string>& wanted);

}  // namespace dualis::logs
