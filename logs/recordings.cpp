#include "logs/recordings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "dualis/support/error.hpp"
#include "logs/cells.hpp"
#include "logs/formats.hpp"
#include "logs/join/join.hpp"
#include "logs/join/sparse.hpp"
#include "logs/time_order.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {
namespace {

// The COLUMN of a name that is FILE:COLUMN for this log. FILE is its path, or its base name with or without extension.
std::optional<std::string> column_in(const LogSource& source, const std::string& name) {
  const std::filesystem::path path(source.name);
  for (std::size_t colon = name.find(':'); colon != npos; colon = name.find(':', colon + 1)) {
    const std::filesystem::path file = name.substr(0, colon);
    std::error_code unknown;
    if (file == path.filename() || file == path.stem() || file.lexically_normal() == path.lexically_normal() ||
        (file.has_parent_path() && std::filesystem::equivalent(file, path, unknown))) {
      return name.substr(colon + 1);
    }
  }
  return std::nullopt;
}

// What a log may call a column, with the best first. Logs that are joined may each have their own name for the time.
std::vector<std::string> spellings(const LogSource& source, const std::string& name, bool list) {
  std::vector<std::string> all{name};
  for (const std::string& one : list ? file::split_names(name) : std::vector{name}) {
    if (one != name) all.push_back(one);
    if (auto column = column_in(source, one)) all.push_back(*std::move(column));
  }
  return all;
}

bool all_set(const std::vector<bool>& flags) { return std::find(flags.begin(), flags.end(), false) == flags.end(); }

bool any_set(const std::vector<bool>& flags) { return std::find(flags.begin(), flags.end(), true) != flags.end(); }

// The first signal that both have, if any.
std::optional<std::size_t> shared_signal(const std::vector<bool>& one, const std::vector<bool>& other) {
  for (std::size_t i = 0; i < one.size(); ++i) {
    if (one[i] && other[i]) return i;
  }
  return std::nullopt;
}

}  // namespace

Recordings::Recordings(const std::vector<LogSource>& sources, const LogOptions& options)
    : sources_(sources), options_(options), row_words_(sources.size(), "line") {}

Recordings::Opened Recordings::open_next() {
  const std::size_t index = opened_++;
  const std::size_t signals = options_.states.size() + options_.inputs.size();
  Opened log{index, open_log(sources_[index]), options_, std::vector(signals, true)};
  row_words_[index] = log.file->row_word();

  std::vector<std::string*> names;
  for (auto* list : {&log.own.states, &log.own.inputs}) {
    for (std::string& name : *list) names.push_back(&name);
  }
  if (log.own.time) names.push_back(&*log.own.time);
  if (log.own.run) names.push_back(&*log.own.run);
  std::vector<std::string> candidates;
  std::vector<std::size_t> ends;  // Of each name's candidates.
  for (std::size_t i = 0; i < names.size(); ++i) {
    std::ranges::move(spellings(sources_[index], *names[i], log.own.time && i == signals),
                      std::back_inserter(candidates));
    ends.push_back(candidates.size());
  }
  if (sources_.size() == 1 && candidates.size() == names.size()) return log;

  const std::vector<bool> held = log.file->holds(candidates, options_);
  for (std::size_t i = 0; i < names.size(); ++i) {
    std::size_t found = i == 0 ? 0 : ends[i - 1];
    while (found < ends[i] && !held[found]) ++found;
    if (found < ends[i]) {
      *names[i] = candidates[found];
    } else if (i < signals) {
      log.held[i] = false;
      *names[i] = candidates[ends[i] - 1];
    } else if (log.own.run && i + 1 == names.size()) {
      log.has_run = false;
    }
  }
  // Two names of the time that are both there are one stamp, if the second is that of a fraction.
  const std::vector<std::string> stamp = options_.time ? file::split_names(*options_.time) : std::vector<std::string>();
  const auto is_held = [&](const std::string& name) {
    return held[static_cast<std::size_t>(std::ranges::find(candidates, name) - candidates.begin())];
  };
  if (stamp.size() == 2 && log.own.time == stamp[0] && is_held(stamp[1]) && fraction_unit(stamp[1]))
    log.fraction = stamp[1];
  return log;
}

std::unique_ptr<Rows> Recordings::rows_of(Opened& log) const {
  return rows_in_time(*log.file, log.own, log.fraction, sources_[log.source].name);
}

std::optional<Recording> Recordings::next() {
  if (waiting_.empty() && opened_ == sources_.size()) return std::nullopt;
  if (waiting_.empty()) waiting_.push_back(open_next());
  Opened log = std::move(waiting_.front());
  waiting_.pop_front();
  // A log with none of the columns is refused by its reader, which lists those that it has.
  if (any_set(log.held) && !all_set(log.held)) return join_with_others(std::move(log));
  return Recording{joined_if_sparse(rows_of(log), sources_[log.source].name, options_), {log.source}};
}

Recording Recordings::join_with_others(Opened first) {
  std::vector<bool> held = first.held;
  std::vector<Opened> logs;
  logs.push_back(std::move(first));
  for (std::size_t at = 0; !all_set(held);) {
    if (logs.size() + waiting_.size() > max_joined_logs) {
      throw InputError(fmt::format(
          "over the limit of {} logs are open for a join. Give the files of each recording one after another",
          max_joined_logs));
    }
    if (at == waiting_.size() && opened_ == sources_.size()) refuse_incomplete(logs, held);
    if (at == waiting_.size()) waiting_.push_back(open_next());
    const std::vector<bool>& offered = waiting_[at].held;
    if (shared_signal(held, offered) || !any_set(offered)) {
      ++at;
      continue;
    }
    for (std::size_t i = 0; i < held.size(); ++i) held[i] = held[i] || offered[i];
    logs.push_back(std::move(waiting_[at]));
    waiting_.erase(waiting_.begin() + static_cast<std::ptrdiff_t>(at));
  }
  if (!options_.time && !options_.dt) {
    throw InputError(fmt::format(
        "{} and {} hold different columns, and joining them needs --time, or --dt if their rows go together one by one",
        sources_[logs[0].source].name, sources_[logs[1].source].name));
  }

  const bool any_run = std::ranges::any_of(logs, &Opened::has_run);
  Recording recording;
  std::vector<Part> parts;
  for (Opened& log : logs) {
    Part& part = parts.emplace_back(Part{.name = sources_[log.source].name});
    const std::vector<std::string> names = wanted_names(log.own);
    log.own.states.clear();
    log.own.inputs.clear();
    for (std::size_t i = 0; i < held.size(); ++i) {
      if (!log.held[i]) continue;
      log.own.states.push_back(names[i]);
      part.signals.push_back(i);
    }
    if (any_run && !log.has_run) log.own.run.reset();
    part.rows = rows_of(log);
    recording.sources.push_back(log.source);
  }
  recording.rows = join(std::move(parts), options_);
  return recording;
}

// Each reader's own refusal lists its columns, and the nearest name.
void Recordings::refuse_incomplete(std::vector<Opened>& parts, const std::vector<bool>& held) {
  const auto missing = static_cast<std::size_t>(std::find(held.begin(), held.end(), false) - held.begin());
  const std::vector<std::string> names = wanted_names(options_);
  const bool alone = parts.size() == 1;
  for (Opened& other : waiting_) {
    if (!any_set(other.held)) {
      parts.push_back(std::move(other));
      continue;
    }
    const std::optional<std::size_t> twice = shared_signal(held, other.held);
    if (!twice || !other.held[missing] || all_set(other.held)) continue;
    throw InputError(fmt::format(
        R"("{0}" is a column of {1} and of a log that is joined with it. Say which is meant, as in "{1}:{0}")",
        file::excerpt(names[*twice]), sources_[other.source].name));
  }
  std::string message;
  for (Opened& log : parts) {
    const LogOptions just_that{.states = {wanted_names(log.own)[missing]}, .time = log.own.time};
    try {
      log.file->rows(alone && message.empty() ? log.own : just_that);
    } catch (const InputError& error) {
      message.append(message.empty() ? "" : ". ").append(error.what());
    }
  }
  throw InputError(message.empty() ? fmt::format("no log has the column \"{}\"", file::excerpt(names[missing]))
                                   : message);
}

}  // namespace dualis::logs
