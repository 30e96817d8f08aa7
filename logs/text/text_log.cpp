// Home Assistant, InfluxDB and process historians export a row for each value: a time, the signal's name and the value.
// They sort those by signal as often as by time, so the wanted ones are held in memory, and given in order of time.

#include "logs/text/text_log.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "dualis/support/error.hpp"
#include "logs/held_rows.hpp"
#include "logs/names.hpp"
#include "logs/text/header.hpp"

namespace dualis::logs {
namespace {

// What the two columns are called, without any underscore in front.
constexpr std::array name_headings{"entity_id", "entity",    "tag",      "tagname", "tag_name", "name",
                                   "signal",    "field",     "variable", "sensor",  "topic",    "metric",
                                   "channel",   "parameter", "series",   "key"};
constexpr std::array value_headings{"value", "state", "reading", "val", "data", "payload"};
constexpr std::size_t most_listed_signals = 60;

template <class Headings>
std::optional<std::string> column_among(const Headings& headings, const std::vector<std::string>& names) {
  for (const char* heading : headings) {
    for (const std::string& spelling : {std::string(heading), std::string("_") + heading}) {
      if (const std::size_t column = locate_by_name(names, {spelling}).front(); column < names.size())
        return names[column];
    }
  }
  return std::nullopt;
}

bool is_time(const std::string& name, const LogOptions& options) {
  const std::vector<std::string> times = file::split_names(*options.time);
  return std::ranges::find(times, name) != times.end();
}

class TextFile final : public LogFile {
 public:
  explicit TextFile(std::shared_ptr<TextStream> text) : text_(std::move(text)) {}

  std::vector<bool> holds(const std::vector<std::string>& names, const LogOptions& options) override {
    std::vector<bool> held = names_held(text_->lines, names);
    if (!read_values(names, options)) return held;
    for (std::size_t i = 0; i < names.size(); ++i)
      held[i] = is_time(names[i], options) ? held[i] : signals_.contains(names[i]);
    return held;
  }

  std::unique_ptr<Rows> rows(const LogOptions& options) override {
    std::vector<std::string> signals = options.states;
    signals.insert(signals.end(), options.inputs.begin(), options.inputs.end());
    if (!values_) {
      try {
        return std::make_unique<Table>(text_, options);
      } catch (const InputError&) {
        if (!text_->lines.can_restart()) throw;
        text_->lines.restart();
        if (!read_values(signals, options)) throw;
      }
    }
    return in_columns(signals);
  }

  [[nodiscard]] const char* row_word() const override { return "line"; }

 private:
  // The options that read the values, with their signals' names as the runs' labels, if the header has such columns,
  // and none for a state or an input among `names`.
  std::optional<LogOptions> for_values(const std::vector<std::string>& names, const LogOptions& options) {
    std::optional<LogOptions> found;
    bool wide = false;
    LineReader& lines = text_->lines;
    for (auto line = lines.next(); line && !lines.past_preamble() && !found; line = lines.next()) {
      for (const std::string& time : file::split_names(*options.time)) {
        if (numbered_column(time)) continue;
        const std::optional<Layout> header = match_header(*line, {time}, lines);
        const auto name = header ? column_among(name_headings, header->names) : std::nullopt;
        const auto value = header ? column_among(value_headings, header->names) : std::nullopt;
        if (name && value) {
          const std::vector<std::size_t> columns = locate_by_name(header->names, names);
          for (std::size_t i = 0; i < names.size(); ++i)
            wide = wide || (columns[i] < header->names.size() && !is_time(names[i], options));
          found = {.states = {*value},
                   .time = time,
                   .run = name,
                   .time_unit = options.time_unit,
                   .decimal = options.decimal};
        }
      }
    }
    lines.restart();
    return wide ? std::nullopt : found;
  }

  // Returns false for a log of another kind.
  bool read_values(const std::vector<std::string>& names, const LogOptions& options) {
    if (!options.time || options.run) return false;
    const std::optional<LogOptions> own = for_values(names, options);
    if (!own) return false;
    Table table(text_, *own);
    wanted_ = names;
    values_ = std::make_unique<HeldRows>(2, text_->lines.name());
    std::array<double, 2> value_and_signal{};
    while (const std::optional<Row> row = table.next(std::span(value_and_signal).first(1))) {
      if (!row->complete && !row->partial) continue;
      const auto signal = std::ranges::find(wanted_, table.run_label());
      if (signal != wanted_.end() || signals_.size() < most_listed_signals) signals_.insert(table.run_label());
      value_and_signal[1] = static_cast<double>(signal - wanted_.begin());
      if (signal != wanted_.end()) values_->add(*row, value_and_signal);
    }
    values_->sort_by_time();
    return true;
  }

  // Values with one stamp make one row.
  std::unique_ptr<Rows> in_columns(const std::vector<std::string>& signals) {
    for (const std::string& name : signals) {
      if (signals_.contains(name)) continue;
      throw InputError(fmt::format(R"({}: there is no signal "{}". Each row names its own, and they are "{}")",
                                   text_->lines.name(), file::excerpt(name),
                                   file::printable(fmt::format("{}", fmt::join(signals_, "\", \"")))));
    }
    auto rows = std::make_unique<HeldRows>(signals.size(), text_->lines.name());
    std::optional<Row> open;
    std::vector<double> cells(signals.size(), NAN);
    const auto close = [&] {
      open->partial = std::ranges::any_of(cells, [](double cell) { return std::isnan(cell); });
      open->of_messages = true;
      open->complete = !open->partial;
      open->new_run = rows->size() == 0;
      rows->add(*open, cells);
      std::ranges::fill(cells, NAN);
    };
    std::array<double, 2> value_and_signal{};
    while (const std::optional<Row> row = values_->next(value_and_signal)) {
      const auto column = std::ranges::find(signals, wanted_[static_cast<std::size_t>(value_and_signal[1])]);
      if (column == signals.end()) continue;
      if (open && seconds_between(open->time, row->time) != 0) close();
      open = row;
      cells[static_cast<std::size_t>(column - signals.begin())] = value_and_signal[0];
    }
    if (open) close();
    return rows;
  }

  std::shared_ptr<TextStream> text_;
  // Of a log with a row for each value:
  std::unique_ptr<HeldRows> values_;  // Each with its place among the wanted names.
  std::vector<std::string> wanted_;
  std::set<std::string> signals_;  // All that are wanted, and some of the others.
};

}  // namespace

std::unique_ptr<LogFile> text_file(std::shared_ptr<TextStream> text) {
  return std::make_unique<TextFile>(std::move(text));
}

}  // namespace dualis::logs
