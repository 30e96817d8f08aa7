#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "logs/rows.hpp"

namespace dualis::logs {

/// The rows of a log with all the columns, or of several that have them between them.
struct Recording {
  std::unique_ptr<Rows> rows;
  std::vector<std::size_t> sources;  ///< The index of each part's log.
};

/// Opens logs in turn, and sorts them into recordings. A log that lacks a column is joined with the next ones that
/// have it, and none of the columns that it has.
class Recordings {
 public:
  /// Both must outlive it.
  Recordings(const std::vector<LogSource>& sources, const LogOptions& options);

  /// The next one, or nothing after the last. Throws `InputError` if no log has a column.
  std::optional<Recording> next();

  /// What the rows of a log are called: "line" or "row".
  [[nodiscard]] const char* row_word(std::size_t source) const { return row_words_.at(source); }

 private:
  struct Opened {
    std::size_t source;
    std::unique_ptr<LogFile> file;
    LogOptions own;          // The options, with each column as this log calls it.
    std::vector<bool> held;  // For each state and then each input.
    bool has_run = true;
    std::optional<std::string> fraction{};  // The second column of a stamp that has two.
  };

  Opened open_next();
  std::unique_ptr<Rows> rows_of(Opened& log) const;
  Recording join_with_others(Opened first);
  [[noreturn]] void refuse_incomplete(std::vector<Opened>& parts, const std::vector<bool>& held);

  const std::vector<LogSource>& sources_;
  const LogOptions& options_;
  std::vector<const char*> row_words_;
  std::size_t opened_ = 0;
  std::deque<Opened> waiting_;  // Passed over in the search for a column, since they belong to a later recording.
};

}  // namespace dualis::logs
