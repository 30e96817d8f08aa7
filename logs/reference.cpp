#include "dualis/offline/reference.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "dualis/support/error.hpp"
#include "logs/text/header.hpp"
#include "logs/text/table.hpp"

namespace dualis {
namespace {

// The options for the table in `text`. Every column of numbers must be used, so that a misspelt state is not passed
// over.
LogOptions reference_columns(const std::string& text, const std::string& name, const std::vector<std::string>& states) {
  std::istringstream stream(text);
  logs::LineReader lines(stream, name);
  const logs::Layout header = logs::find_layout(lines, {"time"}, 1);
  std::vector<std::int64_t> numbers(header.names.size());  // In each column, less its other cells.
  logs::Cells cells;
  while (const auto line = lines.next()) {
    logs::split_row(*line, header, cells);
    for (std::size_t i = 0; i < std::min(cells.size(), numbers.size()) && !logs::is_comment(*line); ++i) {
      if (!cells[i].empty()) numbers[i] += logs::is_reading(cells[i]) ? 1 : -1;
    }
  }
  LogOptions options{.time = "time"};
  for (std::size_t column = 0; column < header.names.size(); ++column) {
    const std::string& label = header.names[column];
    if (label.empty() || column == header.columns.front()) continue;
    auto state = std::ranges::find(states, label);
    if (state == states.end()) {
      state = std::ranges::find(states, logs::lower_case(label), [](const auto& one) { return logs::lower_case(one); });
    }
    if (state == states.end() && numbers[column] <= 0) continue;
    if (state == states.end()) {
      throw InputError(fmt::format(R"({}: the column "{}" is no state of the machine, whose states are "{}")", name,
                                   file::excerpt(label), fmt::join(states, "\", \"")));
    }
    options.states.push_back(*state);
  }
  if (!options.states.empty()) return options;
  throw InputError(fmt::format(R"({}: beside "time", a reference needs a column for one of "{}")", name,
                               fmt::join(states, "\", \"")));
}

}  // namespace

double Reference::at(Index row, double time) const noexcept {
  const auto later = std::ranges::upper_bound(times, time);
  const Index next = later - times.begin();
  if (later == times.begin() || later == times.end()) return values(row, std::max<Index>(next - 1, 0));
  const double share = (time - later[-1]) / (later[0] - later[-1]);
  return values(row, next - 1) + share * (values(row, next) - values(row, next - 1));
}

void validate(const Reference& reference, const std::vector<std::string>& states) {
  for (const std::string& state : reference.states) {
    if (std::ranges::count(states, state) == 1 && std::ranges::count(reference.states, state) == 1) continue;
    throw InputError(fmt::format(R"(the reference names "{}", but may name each of "{}" once)", file::excerpt(state),
                                 fmt::join(states, "\", \"")));
  }
  const Matrix& values = reference.values;
  if (values.size() == 0 || values.rows() != std::ssize(reference.states) ||
      values.cols() != std::ssize(reference.times)) {
    throw InputError("a reference needs a state, a time, and a value for each state at each time");
  }
  if (!values.allFinite() || !as_vector(reference.times).allFinite() || !std::ranges::is_sorted(reference.times)) {
    throw InputError("a reference's numbers must be finite, and its times in order");
  }
}

Reference read_reference(const std::filesystem::path& path, const std::vector<std::string>& states) {
  const std::string text = file::read_text_file(path);
  const LogOptions options = reference_columns(text, path.string(), states);
  std::istringstream stream(text);
  logs::Table table(std::make_shared<logs::TextStream>(logs::TextStream{nullptr, {stream, path.string()}}), options);
  Reference reference{options.states};
  std::vector<double> cells(options.states.size());
  std::vector<double> values;
  while (const auto row = table.next(cells)) {
    const auto refuse = [&](const std::string& why) {
      throw InputError(fmt::format("{}, line {}: {}", path.string(), row->line, why));
    };
    if (row->commented) continue;
    if (!row->complete) refuse("a reference needs a finite number in every cell");
    if (row->time.day != logs::Timestamp().day) refuse("the time must be in seconds from the start, and not a date");
    const double time = row->time.value * row->time.unit;
    if (!reference.times.empty() && time < reference.times.back()) {
      refuse(fmt::format("the time {} is out of order, since it follows {}", time, reference.times.back()));
    }
    reference.times.push_back(time);
    values.insert(values.end(), cells.begin(), cells.end());
  }
  if (values.empty()) throw InputError(path.string() + ": the reference has no rows");
  reference.values = as_vector(values).reshaped(std::ssize(cells), std::ssize(reference.times));
  validate(reference, states);
  return reference;
}

}  // namespace dualis
