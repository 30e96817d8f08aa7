#pragma once

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <span>

#include "support/json_fields.hpp"

// The lists in a controller file.
namespace dualis::rt {

/// A number that is not finite is null.
inline file::Json list(std::span<const double> values) {
  file::Json json = file::Json::array();
  for (const double value : values) json.push_back(std::isfinite(value) ? file::Json(value) : file::Json());
  return json;
}

inline file::Json matrix(std::span<const double> values, std::size_t columns) {
  file::Json json = file::Json::array();
  for (std::size_t i = 0; i < values.size(); i += columns) json.push_back(list(values.subspan(i, columns)));
  return json;
}

inline file::Json names_at(const std::vector<std::size_t>& indices, const std::vector<std::string>& names) {
  file::Json json = file::Json::array();
  for (const std::size_t index : indices) json.push_back(names[index]);
  return json;
}

/// The place of one name. `kind`, such as "state", says in an error what the names are.
inline std::size_t index_in(const file::JsonField& field, const std::vector<std::string>& names,
                            const std::string& kind) {
  const auto found = std::ranges::find(names, field.text());
  if (found == names.end()) field.refuse("must be the name of a " + kind);
  return static_cast<std::size_t>(found - names.begin());
}

/// The same for a list.
inline std::vector<std::size_t> indices_in(const file::JsonField& field, const std::vector<std::string>& names,
                                           const std::string& kind) {
  std::vector<std::size_t> indices;
  for (const file::JsonField& item : field.items()) indices.push_back(index_in(item, names, kind));
  return indices;
}

}  // namespace dualis::rt
