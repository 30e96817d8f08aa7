#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "logs/join/signal.hpp"
#include "logs/rows.hpp"

namespace dualis::logs {

/// A log that holds some of the signals.
struct Part {
  std::string name;
  std::unique_ptr<Rows> rows;
  std::vector<std::size_t> signals;  ///< For each value of its rows, the index among the states and then the inputs.
};

/// Hands a log's values to their signals, as far as it is asked to read. Where its clock starts again, one stretch of
/// it ends and the next begins.
class Feed {
 public:
  /// Without `dt` the rows have times. With it they are counted.
  Feed(Part part, std::optional<double> dt);

  /// Reads one more row of this stretch into `signals`, unless it is over. `origin` is the time that counts as 0, and
  /// is set if it is empty.
  bool pull(std::vector<Signal>& signals, std::optional<Timestamp>& origin);
  /// Goes on to the next stretch, once this one is over. False if there is none.
  bool next_stretch();

  [[nodiscard]] const std::string& name() const { return part_.name; }
  [[nodiscard]] const std::vector<std::size_t>& signals() const { return part_.signals; }
  [[nodiscard]] std::vector<std::string> account() const { return part_.rows->account(); }
  [[nodiscard]] bool over() const { return over_; }
  /// The first time in the log, and the latest in this stretch.
  [[nodiscard]] std::optional<double> first() const { return first_; }
  [[nodiscard]] double now() const { return now_; }
  [[nodiscard]] std::int64_t rows() const { return rows_; }
  /// Whether a new run began by this time. Each is reported once.
  bool run_began_by(double time);

 private:
  [[nodiscard]] double seconds(const Timestamp& stamp, std::optional<Timestamp>& origin) const;

  Part part_;
  std::optional<double> dt_;
  std::vector<double> values_;
  std::optional<Row> waiting_;  // The first row of the next stretch, whose values are still in `values_`.
  bool over_ = false;
  std::optional<double> first_;
  double now_;
  std::int64_t rows_ = 0;
  std::deque<double> new_runs_;
};

}  // namespace dualis::logs
