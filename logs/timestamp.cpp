#include "logs/timestamp.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <string>

#include "logs/cells.hpp"

namespace dualis::logs {
namespace {

constexpr double seconds_in_day = 86400;

bool is_letter(char c) { return c >= 'a' && c <= 'z'; }

// Takes tokens off the front of lower-case text.
struct Scanner {
  std::string_view rest;

  bool take(std::string_view token) {
    if (!rest.starts_with(token)) return false;
    rest.remove_prefix(token.size());
    return true;
  }

  std::string_view take_while(bool (*belongs)(char)) {
    const auto length = static_cast<std::size_t>(std::find_if_not(rest.begin(), rest.end(), belongs) - rest.begin());
    const std::string_view token = rest.substr(0, length);
    rest.remove_prefix(length);
    return token;
  }

  void skip_spaces() { rest = trimmed(rest); }
};

double value_of(std::string_view digits) {
  double value = 0;
  for (const char digit : digits) value = 10 * value + (digit - '0');
  return value;
}

std::optional<double> day_number(double year, double month, double day) {
  if (year > 9999 || month > 12 || day > 31) return std::nullopt;
  const auto date = std::chrono::year(static_cast<int>(year < 100 ? year + 2000 : year)) / static_cast<int>(month) /
                    static_cast<int>(day);
  if (!date.ok()) return std::nullopt;
  return static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
}

// A date's numbers in their order, and its month if that is spelled out.
struct DateParts {
  std::array<std::string_view, 3> numbers{};
  std::size_t count = 0;
  double month = 0;
  bool is_duration = false;
};

std::optional<DateParts> date_parts(Scanner scanner) {
  constexpr std::string_view months = "jan feb mar apr may jun jul aug sep oct nov dec";
  constexpr std::string_view ignored = "mon tue wed thu fri sat sun t at st nd rd th";
  DateParts parts;
  while (!scanner.rest.empty()) {
    if (const std::string_view digits = scanner.take_while(is_digit); !digits.empty()) {
      if (parts.count == parts.numbers.size()) return std::nullopt;
      parts.numbers[parts.count++] = digits;
    } else if (const std::string_view word = scanner.take_while(is_letter).substr(0, 3); !word.empty()) {
      if (const std::size_t at = months.find(word); word.size() == 3 && at != npos) {
        parts.month = 1 + static_cast<double>(at) / 4;
      } else if (word == "day") {
        parts.is_duration = true;
      } else if (ignored.find(word) == npos) {
        return std::nullopt;
      }
    } else if (std::string_view("-/., _").find(scanner.rest.front()) != npos) {
      scanner.rest.remove_prefix(1);
    } else {
      return std::nullopt;
    }
  }
  return parts;
}

std::optional<std::array<double, 2>> parse_date(std::string_view text) {
  const std::optional<DateParts> parts = date_parts({text});
  if (!parts) return std::nullopt;
  const double a = value_of(parts->numbers[0]);
  const double b = value_of(parts->numbers[1]);
  const double c = value_of(parts->numbers[2]);
  const bool year_first = parts->numbers[0].size() == 4;
  std::optional<double> one;
  std::optional<double> other;
  if (parts->is_duration) {
    if (parts->count == 1) one = a;
  } else if (parts->month > 0) {
    if (parts->count == 2) one = year_first ? day_number(a, parts->month, b) : day_number(b, parts->month, a);
  } else if (parts->count == 3) {
    one = year_first ? day_number(a, b, c) : day_number(c, b, a);
    if (!year_first) other = day_number(c, a, b);
  }
  if (!one && !other) return std::nullopt;
  return std::array{one ? *one : *other, other ? *other : *one};
}

// The seconds that a zone such as "z", "utc" or "+01:00" is ahead.
std::optional<double> parse_zone(Scanner scanner) {
  scanner.skip_spaces();
  scanner.take_while(is_letter);
  if (scanner.rest.empty()) return 0.0;
  const bool behind = scanner.take("-");
  if (!behind && !scanner.take("+")) return std::nullopt;
  const std::string_view digits = scanner.take_while(is_digit);
  const std::string_view minutes =
      scanner.take(":") ? scanner.take_while(is_digit) : digits.substr(digits.size() > 2 ? 2 : digits.size());
  if (digits.empty() || digits.size() > 4 || !scanner.rest.empty()) return std::nullopt;
  return (behind ? -60 : 60) * (60 * value_of(digits.substr(0, 2)) + value_of(minutes));
}

std::optional<Timestamp> parse_clock(Scanner scanner, bool has_date) {
  std::array<double, 3> fields{};
  std::size_t count = 0;
  do {
    const std::string_view digits = scanner.take_while(is_digit);
    fields[count] = value_of(digits);
    if (digits.empty() || (count > 0 && fields[count] > 60)) return std::nullopt;
  } while (++count < fields.size() && scanner.take(":"));

  const bool has_fraction = scanner.take(".") || scanner.take(",");
  const std::string_view digits = scanner.take_while(is_digit);
  const double fraction = value_of(digits) / std::pow(10.0, static_cast<double>(digits.size()));
  // A bare "12:30" may be hours and minutes, or minutes and seconds. A date or a fraction settles it.
  if (count == 2 && has_date == has_fraction) return std::nullopt;
  if (count == 2 && has_fraction) fields = {0, fields[0], fields[1]};

  scanner.skip_spaces();
  const bool afternoon = scanner.take("pm");
  if (afternoon || scanner.take("am")) fields[0] = std::fmod(fields[0], 12) + (afternoon ? 12 : 0);
  const std::optional<double> zone = parse_zone(scanner);
  if (!zone) return std::nullopt;
  return Timestamp{.value = 3600 * fields[0] + 60 * fields[1] + fields[2] - *zone + fraction,
                   .wraps_at = has_date     ? 0
                               : count == 2 ? 3600
                                            : seconds_in_day};
}

// ISO 8601's basic form, as in "20240301t235959.5z", gets the separators of the extended one.
void extend_basic_form(std::string& text) {
  const auto digits_from = [&](std::size_t at) {
    return Scanner{std::string_view(text).substr(at)}.take_while(is_digit).size();
  };
  if (digits_from(0) != 8 || text.size() < 10 || std::string_view("t _-").find(text[8]) == npos) return;
  const std::size_t clock_digits = digits_from(9);
  if (clock_digits == 6) text.insert(13, ":");
  if (clock_digits == 6 || clock_digits == 4) text.insert(11, ":");
  text.insert(6, "-").insert(4, "-");
}

}  // namespace

std::optional<Timestamp> parse_timestamp(std::string_view cell) {
  if (cell.size() > 64) return std::nullopt;
  std::string lower = lower_case(trimmed(cell));
  replace_all(lower, "\u202F", " ");
  extend_basic_form(lower);
  const std::string_view text = lower;
  const std::size_t colon = text.find(':');
  const std::size_t clock = colon == npos ? text.size() : text.substr(0, colon).find_last_not_of("0123456789") + 1;
  std::optional<Timestamp> stamp = colon == npos ? Timestamp{} : parse_clock({text.substr(clock)}, clock > 0);
  if (!stamp || (clock == 0 && colon != npos)) return stamp;
  const auto day = parse_date(text.substr(0, clock));
  if (!day) return std::nullopt;
  stamp->day = *day;
  return stamp;
}

double seconds_between(const Timestamp& from, const Timestamp& to) {
  const double within_day = to.unit * (to.value - from.value);
  if (to.wraps_at > 0 && within_day < -to.wraps_at / 2) return within_day + to.wraps_at;
  const double one = to.day[0] - from.day[0];
  const double other = to.day[1] - from.day[1];
  return within_day + seconds_in_day * (std::abs(one) <= std::abs(other) ? one : other);
}

std::optional<double> unit_in_name(std::string_view name) {
  static constexpr std::array<std::pair<std::string_view, double>, 7> units{
      {{" s sec secs second seconds ", 1},
       {" ms msec millis millisec millisecond milliseconds ", 1e-3},
       {" us usec micros microsec microsecond microseconds ", 1e-6},
       {" ns nsec nanos nanosec nanosecond nanoseconds ", 1e-9},
       {" min mins minute minutes ", 60},
       {" h hr hrs hour hours ", 3600},
       {" d day days ", seconds_in_day}}};
  std::string spelled(name);
  for (const char* micro : {"\u00B5", "\u03BC"}) replace_all(spelled, micro, "u");
  const std::string lower = lower_case(spelled);
  std::size_t end = lower.size();
  while (end > 0 && !is_letter(lower[end - 1])) --end;
  // The last word starts after something that is no letter, or at the capital of "timeMs".
  std::size_t start = end;
  while (start > 0 && is_letter(lower[start - 1])) {
    --start;
    if (start > 0 && !is_letter(spelled[start]) && is_letter(spelled[start - 1]) && start + 1 < end) break;
  }
  const std::string word = ' ' + lower.substr(start, end - start) + ' ';
  // "Time of day" names a clock, not its unit.
  if (lower.find("of day") != npos || lower.find("of_day") != npos) return std::nullopt;
  for (const auto& [spellings, seconds] : units) {
    if (spellings.find(word) != npos) return seconds;
  }
  return std::nullopt;
}

std::optional<double> fraction_unit(std::string_view name) {
  std::string word = lower_case(name.substr(name.find_last_of("._/") + 1));
  if (word.ends_with("secs") || word.ends_with("seconds")) word.pop_back();
  if (word.ends_with("second")) word.resize(word.size() - 3);
  if (word == "nanosec" || word == "nsec" || word == "ns") return 1e-9;
  if (word == "microsec" || word == "usec" || word == "us") return 1e-6;
  return word == "millisec" || word == "msec" || word == "ms" ? std::optional(1e-3) : std::nullopt;
}

}  // namespace dualis::logs
