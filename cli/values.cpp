#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include "cli/flags.hpp"
#include "dualis/support/error.hpp"
#include "support/cells.hpp"
#include "support/text_file.hpp"

namespace dualis::cli {
namespace {

template <class Number>
std::optional<Number> read_whole(std::string_view text) {
  text = file::trimmed(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

}  // namespace

void Flags::refuse(const std::string& flag, const std::string& text, const std::string& wanted) {
  throw InputError(fmt::format("{} has \"{}\", but needs {}", flag, file::excerpt(text), wanted));
}

double parse_number(const std::string& flag, const std::string& text) {
  const auto value = read_whole<double>(text);
  if (!value || std::isnan(*value)) Flags::refuse(flag, text, "a number, such as 0.5 or 1e-3");
  return *value;
}

std::int64_t parse_integer(const std::string& flag, const std::string& text, std::int64_t least, std::int64_t most) {
  auto value = read_whole<std::int64_t>(text);
  // Counts of steps are often written as 1e6.
  if (const auto real = read_whole<double>(text); !value && real && std::abs(*real) < 0x1p53) {
    if (*real == std::floor(*real)) value = static_cast<std::int64_t>(*real);
  }
  if (!value || *value < least || *value > most) {
    const bool too_large = read_whole<double>(text) >= static_cast<double>(most) || value > most;
    Flags::refuse(
        flag, text,
        fmt::format("a whole number of at least {}{}", least, too_large ? fmt::format(" and at most {}", most) : ""));
  }
  return *value;
}

std::vector<double> parse_numbers(const std::string& flag, const std::string& text) {
  std::vector<double> values;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find(',', start), text.size());
    values.push_back(parse_number(flag, text.substr(start, end - start)));
    start = end + 1;
  }
  return values;
}

}  // namespace dualis::cli
