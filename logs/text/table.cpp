#include "logs/text/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <utility>

#include "dualis/support/error.hpp"
#include "logs/text/header.hpp"

namespace dualis::logs {
namespace {

using file::excerpt;

// The label of a row that sums up a spreadsheet's columns.
bool is_total(std::string_view cell) {
  if (cell.size() < 3 || cell.size() > 11 || is_digit(cell.back())) return false;
  const std::string word = lower_case(cell.substr(0, cell.find(':')));
  return word == "total" || word == "totals" || word == "grand total" || word == "sum" || word == "mean" ||
         word == "average";
}

bool is_text(std::string_view cell) { return !is_missing(cell) && !is_number(cell); }

// A word in place of a reading, such as "unavailable".
bool is_word(std::string_view cell) { return std::ranges::none_of(cell, is_digit) && !is_number(cell); }

// Times never go forward, and some go back. A clock that passes midnight goes forward all the same.
bool runs_backward(const std::vector<Timestamp>& times) {
  bool back = false;
  for (std::size_t i = 1; i < times.size(); ++i) {
    const double step = seconds_between(times[i - 1], times[i]);
    if (step > 0) return false;
    back = back || step < 0;
  }
  return back;
}

bool names_time(const std::string& name) {
  const std::string word = lower_case(name);
  return word == "t" || word.starts_with("time") || word.starts_with("t_");
}

}  // namespace

Table::Table(std::shared_ptr<TextStream> text, const LogOptions& options)
    : options_(options),
      wanted_(wanted_names(options)),
      numeric_(options.states.size() + options.inputs.size()),
      text_(std::move(text)),
      lines_(text_->lines),
      layout_(find_layout(lines_, wanted_, numeric_)),
      numbers_(options.decimal, layout_.delimiter == Delimiter::semicolon),
      time_unit_(options.time_unit),
      units_(numeric_) {
  if (options.time && !time_unit_) time_unit_ = unit_in_name(layout_.names[layout_.columns[numeric_]]);
  learn_from_first_rows();
}

// Unused cells at the end may be left off, as notes often are, unless most of the first rows have numbers there.
void Table::learn_from_first_rows() {
  std::vector<std::size_t> filled;
  std::map<std::size_t, std::vector<Timestamp>> unasked_times;
  for (std::string_view rest = lines_.preview(); !rest.empty();) {
    const std::string_view line = without_monitor_stamp(rest.substr(0, rest.find('\n')));
    rest.remove_prefix(rest.find('\n') + 1);
    if (is_blank_line(line) || is_comment(trimmed(line))) continue;
    split_row(line, layout_, cells_);
    for (std::size_t i = 0; i < numeric_ + (options_.time ? 1 : 0); ++i) {
      if (layout_.columns[i] < cells_.size()) numbers_.look_ahead(split_unit(cell(i)).first);
    }
    for (std::size_t column = 0; !options_.time && column < std::min(cells_.size(), layout_.names.size()); ++column) {
      const auto number =
          names_time(layout_.names[column]) ? NumberReader(options_.decimal, true).read(cells_[column]) : std::nullopt;
      const auto time = cells_[column].find(':') != npos ? parse_timestamp(cells_[column]) : std::nullopt;
      if (time || number) unasked_times[column].push_back(time ? *time : Timestamp{*number});
    }
    const auto last_number = std::find_if(cells_.rbegin(), cells_.rend(), is_reading);
    filled.push_back(std::min(static_cast<std::size_t>(cells_.rend() - last_number), layout_.names.size()));
  }
  dated_backward_ = !unasked_times.empty() && runs_backward(unasked_times.begin()->second);
  std::sort(filled.begin(), filled.end());
  least_cells_ = std::max(1 + *std::max_element(layout_.columns.begin(), layout_.columns.end()),
                          filled.empty() ? 0 : filled[filled.size() / 2]);
}

std::optional<std::string_view> Table::next_line() {
  if (!layout_.line_for_each) return lines_.next();
  record_.clear();
  std::vector<std::string> labels;
  while (const std::optional<std::string_view> line = lines_.next()) {
    const std::vector<std::string> more = is_comment(trimmed(*line)) ? std::vector<std::string>() : labels_in(*line);
    if (more.empty()) continue;
    if (std::ranges::find_first_of(labels, more) != labels.end() || record_.size() > max_log_line_bytes) {
      lines_.put_back();
      break;
    }
    std::ranges::copy_if(more, std::back_inserter(labels),
                         [&](const std::string& label) { return std::ranges::count(layout_.names, label) > 0; });
    record_.append(*line) += ',';
  }
  return record_.empty() ? std::nullopt : std::optional<std::string_view>(record_);
}

// A program that shows "900 W" may show "1.2 kW" next, so a column keeps to one unit. Zero is the same in any.
std::optional<double> Table::read_value(std::size_t wanted) {
  const std::string_view text = cell(wanted);
  if (const std::optional<double> plain = numbers_.read(text)) return plain;
  const auto [number, unit] = split_unit(text);
  const std::optional<double> value = unit.empty() ? switch_value(text) : numbers_.read(number);
  if (!value || unit.empty() || *value == 0) return value;
  if (!units_[wanted]) units_[wanted] = unit;
  if (units_[wanted] == unit) return value;
  lines_.refuse(fmt::format(R"(the column "{}" holds "{}", but was in {} before. Save it in one unit, or with none)",
                            excerpt(wanted_[wanted]), excerpt(text), excerpt(*units_[wanted])));
}

std::optional<Row> Table::next(std::span<double> values) {
  while (const std::optional<std::string_view> line = next_line()) {
    if (is_blank_line(*line)) continue;
    Row row{.line = lines_.line()};
    if (is_comment(trimmed(*line))) {
      // A row that was commented out leaves a hole, which no pair may cross.
      split_row(without_comment_mark(trimmed(*line)), layout_, cells_);
      row.commented = cells_.size() == layout_.names.size() && count_numbers(cells_, layout_, numeric_) == numeric_;
      if (row.commented) return row;
      adopt_header(*line, /*comment=*/true);
      continue;
    }
    split_row(*line, layout_, cells_);
    row.complete = read_cells(values, row.time);
    if (row.complete) {
      check_width();
    } else {
      const bool numbers = count_numbers(cells_, layout_, numeric_) > 0;
      row.partial = read_message(values, row.time);
      if (numbers || (row.partial && has_misspelt_number())) check_unreadable_row();
      // What stands above the first labelled row is a greeting.
      if (!numbers && !row.partial &&
          ((new_run_ && layout_.kind == Layout::Kind::labelled) || adopt_header(*line, /*comment=*/false)))
        continue;
      if (!row.partial) return row;
    }
    row.new_run = std::exchange(new_run_, false);
    if (options_.run && !cell(wanted_.size() - 1).empty() && cell(wanted_.size() - 1) != run_label_) {
      run_label_ = cell(wanted_.size() - 1);
      row.new_run = true;
    }
    return row;
  }
  if (const std::optional<std::string> number = numbers_.doubt()) {
    throw InputError(fmt::format(
        "{}: the number \"{}\" could hold a fraction or thousands, and the log's other numbers do not settle it. "
        "Give --decimal point or --decimal comma",
        lines_.name(), *number));
  }
  return std::nullopt;
}

bool Table::read_cells(std::span<double> values, Timestamp& time) {
  if (is_no_sample()) return false;
  for (std::size_t i = 0; i < numeric_; ++i) {
    const std::optional<double> value = read_value(i);
    if (!value || !(std::abs(*value) <= max_magnitude)) return false;
    values[i] = *value;
  }
  if (options_.run && trimmed(cell(wanted_.size() - 1)).empty()) return false;
  return !options_.time || read_time(cell(numeric_), time);
}

// A row for one message has a time and some of the values. It may leave off the empty cells at its end.
bool Table::read_message(std::span<double> values, Timestamp& time) {
  if (!options_.time || cells_.empty() || lines_.unterminated() || sums_up()) return false;
  if (!read_time(cell(numeric_), time)) return false;
  for (std::size_t i = 0; i < numeric_; ++i) {
    const double value = read_value(i).value_or(NAN);
    values[i] = std::abs(value) <= max_magnitude ? value : NAN;
  }
  return true;
}

// Such as "(6)" or "6-". Words in place of all the values are a message from the logger.
bool Table::has_misspelt_number() const {
  for (std::size_t i = 0; i < numeric_; ++i) {
    if (!cell(i).empty() && cell(i).find_first_not_of("0123456789.,+-()% ") == npos) return true;
  }
  return false;
}

bool Table::sums_up() const { return !(options_.run && layout_.columns.back() == 0) && is_total(cells_[0]); }

bool Table::is_no_sample() const { return cells_.size() < least_cells_ || sums_up(); }

bool Table::read_time(std::string_view cell, Timestamp& time) {
  const bool has_clock = cell.find(':') != std::string_view::npos;
  if (const std::optional<double> value = has_clock ? std::nullopt : numbers_.read(cell)) {
    if (!(std::abs(*value) <= max_magnitude)) return false;
    if (!time_unit_ && std::abs(*value) > max_plausible_seconds) {
      lines_.refuse(implausible_time(excerpt(cell)));
    }
    time = {.value = *value, .unit = time_unit_.value_or(1), .unit_assumed = !time_unit_};
    return true;
  }
  const std::optional<Timestamp> stamp = parse_timestamp(cell);
  if (stamp) time = *stamp;
  if (stamp) return true;
  const auto [number, unit] = split_unit(cell);
  const std::optional<double> seconds = unit.empty() ? std::nullopt : unit_in_name("t_" + std::string(unit));
  const std::optional<double> value = seconds ? numbers_.read(number) : std::nullopt;
  if (!value || !(std::abs(*value) <= max_magnitude)) return false;
  time = {.value = *value * *seconds};
  return true;
}

// Logs that were joined, or a logger that restarted, repeat the header, perhaps with the columns in another order.
// A comment that merely mentions the names is told apart by its number of cells.
bool Table::adopt_header(std::string_view line, bool comment) {
  if (layout_.kind != Layout::Kind::headed) {
    const bool repeated = std::ranges::equal(cells_, layout_.names, {}, column_name);
    new_run_ = new_run_ || repeated;
    return repeated;
  }
  std::optional<Layout> layout = match_header(line, wanted_, lines_);
  if (!layout || (comment && layout->names.size() != layout_.names.size())) return false;
  if (layout->names != layout_.names) {
    if (comment || layout->delimiter == Delimiter::wide_blank) layout->delimiter = layout_.delimiter;
    layout_ = *std::move(layout);
    learn_from_first_rows();
  }
  new_run_ = true;
  return true;
}

// A row may lack values, have a word for one, or be cut short. But a row that holds something else where a
// number belongs is refused: the log may not be what it is taken for.
void Table::check_unreadable_row() {
  if (is_no_sample()) return;
  check_width();
  for (std::size_t i = 0; i < numeric_ + (options_.time ? 1 : 0); ++i) {
    const std::optional<double> value = i < numeric_ ? read_value(i) : numbers_.read(cell(i));
    if (value ? !(std::abs(*value) > max_magnitude) : is_missing(cell(i)) || (i < numeric_ && is_word(cell(i))))
      continue;
    if (!value && lines_.unterminated() && layout_.columns[i] + 1 == cells_.size()) continue;
    if (Timestamp time; i == numeric_ && !value && read_time(cell(i), time)) continue;
    lines_.refuse(
        fmt::format(R"(the column "{}" holds "{}", but must hold {}. An empty cell or NaN leaves the row out)",
                    excerpt(wanted_[i]), excerpt(cell(i)),
                    value           ? fmt::format("a finite number, at most {:g} in size", max_magnitude)
                    : i == numeric_ ? "a number, or a time such as 2024-03-01 12:00:00.5 or 12:00:00.5"
                                    : "a number"));
  }
}

void Table::check_width() const {
  const std::size_t width = layout_.names.size();
  if (cells_.size() <= width) return;
  if (cells_.size() > max_log_columns) {
    lines_.refuse(fmt::format("the line has more than the limit of {} columns", max_log_columns));
  }
  const auto extra = cells_.begin() + static_cast<std::ptrdiff_t>(width);
  if (std::all_of(extra, cells_.end(), [](std::string_view text) { return text.empty(); })) return;
  // Nothing has moved if the extra cells are a remark, or the rest of a note in the last column.
  if (is_comment(*extra) || (least_cells_ < width && is_text(cells_[width - 1]))) return;
  lines_.refuse(fmt::format("the row has {} cells, but {} quote cells that hold the delimiter{}", cells_.size(),
                            layout_.kind == Layout::Kind::headed
                                ? fmt::format("the header has {} names. Name every column, and", width)
                                : fmt::format("the first rows have {}. Remove it if it is broken, and", width),
                            layout_.delimiter == Delimiter::comma ? ", such as numbers with a decimal comma" : ""));
}

}  // namespace dualis::logs
