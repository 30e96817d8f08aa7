#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "offline/assess/screened.hpp"
#include "offline/fit/coverage.hpp"
#include "offline/fit/excerpts.hpp"
#include "offline/fit/running_fit.hpp"

namespace dualis::trust {

/// A log's samples at one period.
struct Sampled {
  int factor;        ///< Rows to a sample.
  RunningFit plain;  ///< With the lags that were given, or else one.
  Excerpts excerpts;
  std::vector<double> varied_within{};  ///< As in `LogSummary`, unless the inputs are slow.
};

/// Reads a log once, and gives its samples at any multiple of its period. Only a long log is read again for that.
class LogSamples {
 public:
  /// Both must outlive it. Throws `InputError` for a bad log, and `UndeclaredWrap`.
  LogSamples(SampleSource& source, const FitOptions& options);

  [[nodiscard]] LogSummary summary() const { return source_.summary(); }
  [[nodiscard]] const SampleSource& source() const { return source_; }

  /// With its stillness counted in samples of this many rows.
  [[nodiscard]] rt::Coverage coverage(int factor) const;

  /// The largest factor at which the inputs hardly change within a sample, and enough samples are left.
  [[nodiscard]] int largest_factor() const;

  /// At the factor that the source asks for, or another up to the largest. `for_any_lags` is for a fit that chooses its
  /// own. Nothing if the log would have to be read again, and cannot be.
  std::optional<Sampled> at(int factor, bool for_any_lags);

  /// Adds every sample at a factor to a fit. Returns false if the log cannot be read again.
  bool replay(int factor, RunningFit& fit);

  /// Takes each row's inputs to have come before its measurement. Returns false if the log is too long for that.
  bool shift_inputs();

 private:
  [[nodiscard]] Sampled blank(int factor) const;
  [[nodiscard]] Sampled in_all_phases(int factor, const Excerpts& rows, Index phases) const;
  bool read_again(int factor, const std::function<void(const LogSample&)>& take);

  const FitOptions& options_;
  Screened source_;
  Excerpts rows_;                 // Not decimated.
  std::vector<Index> starts_;     // The first row of each log.
  std::optional<Sampled> asked_;  // At the source's own factor.
  CoverageMeter coverage_;
  Vector changes_;  // Of each input, as a sum of squares.
};

}  // namespace dualis::trust
