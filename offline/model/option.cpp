#include "dualis/offline/option.hpp"

#include <fmt/format.h>

#include "dualis/support/error.hpp"
#include "offline/model/checks.hpp"

namespace dualis {

std::optional<std::int64_t> Option::Count::get() const {
  return std::visit([](const auto* target) { return std::optional<std::int64_t>(*target); }, field);
}

void Option::Count::set(std::int64_t value) const {
  if (automatic != nullptr) *automatic = false;
  if (int* const* narrow = std::get_if<int*>(&field)) {
    **narrow = static_cast<int>(value);
  } else {
    *std::get<std::optional<std::int64_t>*>(field) = value;
  }
}

void Option::Count::set_automatic() const {
  *automatic = true;
  if (int* const* narrow = std::get_if<int*>(&field)) {
    **narrow = static_cast<int>(least);
  } else {
    std::get<std::optional<std::int64_t>*>(field)->reset();
  }
}

std::optional<double> Option::Number::get() const {
  return std::visit([](const auto* target) { return std::optional<double>(*target); }, field);
}

void Option::Number::set(double value) const {
  std::visit([value](auto* target) { *target = value; }, field);
}

void check_ranges(const OptionTable& table) {
  for (const Option& option : table) {
    if (const auto* count = std::get_if<Option::Count>(&option.value)) {
      checks::within(option.name, count->get().value_or(count->least), count->least, count->most);
    } else if (const auto* number = std::get_if<Option::Number>(&option.value)) {
      const auto& [least, most, rule] = number->range;
      const double value = number->get().value_or(least);
      if (value >= least && value <= most) continue;
      throw InputError(fmt::format("{} is {}, but must be {}", option.name, value, rule));
    }
  }
}

}  // namespace dualis
