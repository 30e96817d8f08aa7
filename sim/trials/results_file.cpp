#include "sim/trials/results_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "dualis/support/error.hpp"
#include "logs/text/line_reader.hpp"
#include "logs/text/numbers.hpp"
#include "rt/file/csv_log.hpp"
#include "sim/trials/acceptance.hpp"
#include "support/cells.hpp"
#include "support/numbers.hpp"

namespace dualis::sim {
namespace {

namespace fs = std::filesystem;

// study, trial, strategy, explore, exploit and total come first.
constexpr std::size_t first_mishap = 6;
// The alarms are counted in the last column, which older files lack.
constexpr auto mishap_columns = std::span(mishap_fields).first<mishap_fields.size() - 1>();
constexpr std::size_t first_regret = first_mishap + mishap_columns.size();
// These come next. Files of version 1 end before them, and others before the response that follows.
constexpr std::array count_columns{"designs", "unstable_designs"};

Outcome outcome_in(const file::Cells& cells, std::size_t checkpoints, bool has_alarms, const logs::LineReader& lines,
                   logs::NumberReader& numbers) {
  const auto number = [&](std::size_t column) {
    const auto value = numbers.read(cells[column]);
    if (!value || !std::isfinite(*value))
      lines.refuse(fmt::format("\"{}\" is not a finite number", file::excerpt(cells[column])));
    return value.value_or(0);
  };
  Outcome outcome{number(3), number(4)};
  for (std::size_t i = 0; i < mishap_columns.size(); ++i)
    outcome.mishaps.*mishap_columns[i].second = number(first_mishap + i) != 0 ? 1 : 0;
  for (std::size_t i = 0; i < checkpoints; ++i) outcome.regret[i] = number(first_regret + i);
  const std::size_t first_count = first_regret + checkpoints;
  outcome.counted = cells.size() > first_count && !cells[first_count].empty();
  if (!outcome.counted) return outcome;
  const auto count = [&](std::size_t column) {
    constexpr double most = 1e11;  // Summed over the most trials, it still fits.
    const double value = number(column);
    if (value < 0 || value > most) lines.refuse(fmt::format("\"{}\" is not a count", file::excerpt(cells[column])));
    return std::llround(value);
  };
  outcome.designs = count(first_count);
  outcome.unstable_designs = count(first_count + 1);
  if (has_alarms && !cells.back().empty()) outcome.alarms = count(cells.size() - 1);
  outcome.mishaps.alarmed = outcome.alarms > 0 ? 1 : 0;
  std::size_t column = first_count + count_columns.size();
  if (cells.size() <= column || cells[column + response_fields.size()].empty()) return outcome;
  Response& response = outcome.response.emplace();
  for (const auto& [name, field] : response_fields) {
    const double special = cells[column].empty() ? NAN : infinity;
    response.*field = cells[column].empty() || cells[column] == "inf" ? special : number(column);
    ++column;
  }
  return outcome;
}

std::string response_cells(const Outcome& outcome, const Criteria& criteria) {
  if (!outcome.response) return fmt::format("{:,<{}}", "", response_fields.size() + 1);
  std::string text;
  for (const auto& [name, field] : response_fields) {
    const double value = (*outcome.response).*field;
    text += std::isnan(value) ? "," : fmt::format(",{}", value);
  }
  return text + (passes(outcome, criteria) ? ",1" : ",0");
}

}  // namespace

ResultsFile::ResultsFile(fs::path path, const Scenario& scenario, const Study& blank,
                         const std::array<std::uint64_t, 2>& fingerprints, bool resume, const Take& take)
    : path_(std::move(path)),
      scenario_(scenario),
      seed_(blank.seed),
      header_{"study", "trial", "strategy", "explore", "exploit", "total"},
      checkpoints_(blank.checkpoints.size()),
      study_(fmt::format("v1-{:016x}", fingerprints.front())),
      former_study_(fmt::format("v1-{:016x}", fingerprints.back())) {
  for (const auto& [name, field] : mishap_columns) header_.emplace_back(name);
  for (const std::int64_t step : blank.checkpoints) header_.push_back(fmt::format("regret_{}", step));
  header_.insert(header_.end(), count_columns.begin(), count_columns.end());
  for (const auto& [name, field] : response_fields) header_.emplace_back(name);
  header_.emplace_back("passed");
  for (const Tolerance& tolerance : blank.tolerances) header_.push_back(rt::csv_cell(tolerance.name));
  header_.emplace_back("alarms");
  for (const StrategyResult& strategy : blank.strategies) strategies_.push_back(strategy.name);

  file::check_writable(path_);
  std::error_code error;
  if (!fs::is_regular_file(path_, error) || fs::is_empty(path_, error)) {
    start(path_);
    output_->put_in_place();
    return;
  }
  if (!resume) throw InputError(path_.string() + ": the file exists. Add --resume to go on from it, or remove it.");
  read(take);
  // The file may end in half a trial, or have been saved in another form, so it is written again before it grows.
  start(fs::canonical(path_));
  read([this](std::span<const Outcome> trial) { append(trial); });
  output_->put_in_place();
}

void ResultsFile::read(const Take& take) const {
  std::ifstream stream = file::open_file(path_);
  logs::LineReader lines(stream, path_.string());
  file::Cells cells;
  const std::string_view first = lines.next().value_or("");
  if (lines.unterminated() && !first.empty() && fmt::format("{}", fmt::join(header_, ",")).starts_with(first)) return;
  const auto delimiter = std::ranges::find_if(file::delimiters, [&](file::Delimiter candidate) {
    file::split(first, candidate, cells);
    const std::size_t shortest = first_regret + checkpoints_;
    const std::size_t named = std::min(cells.size(), header_.size() - scenario_.tolerances.size() - 1);
    return (cells.size() == header_.size() || cells.size() == header_.size() - 1 || cells.size() == shortest ||
            cells.size() == shortest + count_columns.size()) &&
           std::ranges::equal(std::span(cells).first(named), std::span(header_).first(named));
  });
  if (delimiter == file::delimiters.end()) {
    lines.refuse(fmt::format("these are not this study's results, whose header is {}", fmt::join(header_, ",")));
  }

  const std::size_t columns = cells.size();
  logs::NumberReader numbers(DecimalMark::detect, *delimiter == file::Delimiter::semicolon);
  std::vector<Outcome> outcomes;
  std::int64_t trials = 0;
  while (const auto line = lines.next()) {
    if (lines.unterminated()) break;
    file::split(*line, *delimiter, cells);
    if (std::ranges::all_of(cells, &std::string_view::empty)) continue;
    if (cells.size() != columns) lines.refuse(fmt::format("it has {} cells, but needs {}", cells.size(), columns));
    if (cells[0] != study_ && cells[0] != former_study_)
      lines.refuse("this row is from a study with another scenario, seed, solver or strategies");
    file::Cells name;
    const std::string written = rt::csv_cell(strategies_[outcomes.size()]);
    file::split(written, file::Delimiter::comma, name);
    if (cells[1] != std::to_string(trials) || cells[2] != name.front()) {
      lines.refuse(fmt::format("the rows are out of order: this should be trial {} of {}", trials, written));
    }
    outcomes.push_back(outcome_in(cells, checkpoints_, columns == header_.size(), lines, numbers));
    if (outcomes.size() < strategies_.size()) continue;
    take(outcomes);
    outcomes.clear();
    ++trials;
  }
}

void ResultsFile::append(std::span<const Outcome> outcomes) {
  std::string text;
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    const Outcome& outcome = outcomes[i];
    const std::size_t strategy = i % strategies_.size();
    text += fmt::format("{},{},{},{},{},{}", study_, trials_, rt::csv_cell(strategies_[strategy]), outcome.explore,
                        outcome.exploit, outcome.explore + outcome.exploit);
    for (const auto& [name, field] : mishap_columns) text += fmt::format(",{}", outcome.mishaps.*field);
    text += fmt::format(",{}", fmt::join(std::span(outcome.regret).first(checkpoints_), ","));
    text += outcome.counted ? fmt::format(",{},{}", outcome.designs, outcome.unstable_designs) : ",,";
    text += response_cells(outcome, scenario_.criteria);
    for (const double value : tolerance_values(scenario_, {seed_, static_cast<std::uint64_t>(trials_)})) {
      text += fmt::format(",{}", value);
    }
    text += outcome.alarms ? fmt::format(",{}\n", *outcome.alarms) : ",\n";
    if (strategy + 1 == strategies_.size()) ++trials_;
  }
  output_->write(text);
}

void ResultsFile::start(const fs::path& path) {
  output_.emplace(path).write(fmt::format("{}\n", fmt::join(header_, ",")));
}

}  // namespace dualis::sim
