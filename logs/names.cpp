#include "logs/names.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <numeric>
#include <utility>

#include "logs/cells.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {
namespace {

using file::excerpt;

// What remains of a name if letter case, spacing and single quotes around it do not count.
std::string loose_name(std::string_view name) {
  std::string loose = lower_case(name);
  replace_all(loose, "\u00A0", "");
  std::erase_if(loose, [](char c) { return c == ' ' || c == '\t' || c == '\n' || c == '\'' || c == '"'; });
  return loose;
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      diagonal = std::exchange(row[j], std::min({row[j] + 1, row[j - 1] + 1, diagonal + (letter == b[j - 1] ? 0 : 1)}));
    }
  }
  return row.back();
}

// The nearest name that no other wanted name has taken. One that only adds a unit counts as very near.
std::optional<std::string> nearest_name(const std::vector<std::string>& names, const std::vector<std::size_t>& columns,
                                        std::string_view wanted) {
  const std::string typed = loose_name(wanted.substr(0, 64));
  std::optional<std::string> nearest;
  std::size_t least = absent;
  for (std::size_t column = 0; column < names.size(); ++column) {
    const std::string name = loose_name(names[column].substr(0, 64));
    if (name.empty() || std::count(columns.begin(), columns.end(), column) > 0) continue;
    const std::size_t distance = name.starts_with(typed) ? 1 : 2 * edit_distance(typed, name);
    if (distance < least) nearest = names[column];
    least = std::min(least, distance);
  }
  return nearest;
}

}  // namespace

std::optional<std::size_t> numbered_column(std::string_view name) {
  std::size_t number = 0;
  const auto [end, error] = std::from_chars(name.data(), name.data() + name.size(), number);
  if (error != std::errc() || end != name.data() + name.size() || number == 0) return std::nullopt;
  return number - 1;
}

std::vector<std::size_t> locate_by_name(const std::vector<std::string>& names, const std::vector<std::string>& wanted) {
  std::multimap<std::string, std::size_t> by_loose_name;
  for (std::size_t i = 0; i < wanted.size(); ++i) by_loose_name.emplace(loose_name(wanted[i]), i);
  std::vector<std::size_t> exact(wanted.size(), absent);
  std::vector<std::size_t> loose(wanted.size(), absent);
  for (std::size_t column = 0; column < names.size(); ++column) {
    for (auto [match, end] = by_loose_name.equal_range(loose_name(names[column])); match != end; ++match) {
      std::size_t& found = (names[column] == wanted[match->second] ? exact : loose)[match->second];
      found = found == absent ? column : ambiguous;
    }
  }
  for (std::size_t i = 0; i < wanted.size(); ++i) exact[i] = exact[i] == absent ? loose[i] : exact[i];
  return exact;
}

std::vector<std::size_t> locate(const std::vector<std::string>& names, const std::vector<std::string>& wanted) {
  std::vector<std::size_t> columns = locate_by_name(names, wanted);
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    const std::size_t counted = numbered_column(wanted[i]).value_or(absent);
    if (columns[i] == absent && counted < names.size()) columns[i] = counted;
  }
  return columns;
}

std::optional<std::string> clash(const std::vector<std::size_t>& columns, const std::vector<std::string>& wanted) {
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    if (columns[i] == ambiguous) {
      return fmt::format("more than one column is called \"{}\"; give its number, or rename all but one",
                         excerpt(wanted[i]));
    }
    for (std::size_t j = 0; j < i; ++j) {
      if (columns[j] != columns[i]) continue;
      return fmt::format(R"("{}" and "{}" are the same column, but a column can have only one role)",
                         excerpt(wanted[j]), excerpt(wanted[i]));
    }
  }
  return std::nullopt;
}

std::string missing_column(const std::vector<std::string>& names, const std::vector<std::size_t>& columns,
                           const std::vector<std::string>& wanted) {
  const std::string& missing = wanted[static_cast<std::size_t>(std::ranges::find(columns, absent) - columns.begin())];
  if (std::ranges::count(names, missing + ":2") > 0) {
    std::vector<std::string> choices;
    for (const std::string& name : names) {
      if (name.starts_with(missing + ':') || name.ends_with(':' + missing)) choices.push_back(excerpt(name));
    }
    return fmt::format(R"(the label "{}" stands more than once in a line. Say which is meant: "{}")", excerpt(missing),
                       fmt::join(choices, "\", \""));
  }
  std::string message = fmt::format("there is no column \"{}\". ", excerpt(missing));
  const auto nearest = numbered_column(missing) ? std::nullopt : nearest_name(names, columns, missing);
  if (nearest) message += fmt::format("The nearest name is \"{}\". ", excerpt(*nearest));
  if (missing == "0") message += "Columns are counted from 1. ";
  constexpr std::size_t most_listed = 60;
  for (std::size_t i = 0; i < std::min(names.size(), most_listed); ++i) {
    message += fmt::format("{}\"{}\"", i == 0 ? "The columns are " : ", ", excerpt(names[i]));
  }
  if (names.size() > most_listed) message += fmt::format(" and {} more", names.size() - most_listed);
  if (nearest && nearest->find(',') != npos) message += ". In a list of names, one with a comma takes double quotes";
  return message;
}

}  // namespace dualis::logs
