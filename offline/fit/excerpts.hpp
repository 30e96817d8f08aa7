#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "dualis/offline/matrix.hpp"

namespace dualis {

/// The samples of a short log, or stretches spread evenly over a long one, in bounded memory. Other orders are tried
/// on these, and residuals are computed from them, since a log may be readable only once.
class Excerpts {
 public:
  /// Consecutive samples.
  struct Run {
    Index first;
    Index length;
  };

  Excerpts(std::size_t states, std::size_t inputs);

  /// Offers the next sample. `follows` says that it comes one period after the one before.
  void add(std::span<const double> measurement, std::span<const double> input, bool follows);

  /// The machine stood at this sample [y; u] before the run that starts at `first`. That fills the lags of the run's
  /// first samples, and makes no equation of its own.
  void rest_before(Index first, Vector sample) { rests_[first] = std::move(sample); }
  [[nodiscard]] const std::map<Index, Vector>& rests() const { return rests_; }

  /// The samples to come are the same log again, decimated from another row on. Sums over all phases are averaged, so
  /// they lose no row, and yet claim no more than one phase knows.
  void begin_phase() { phase_starts_.push_back(size()); }
  [[nodiscard]] Index phases() const { return 1 + std::ssize(phase_starts_); }
  /// Whether a phase other than the first starts at sample `t`.
  [[nodiscard]] bool starts_phase(Index t) const { return std::ranges::count(phase_starts_, t) > 0; }

  /// The first phase alone.
  [[nodiscard]] Excerpts first_phase() const;

  /// The samples before `end`, with `lags` of each rest written out before its run.
  [[nodiscard]] Excerpts padded(Index lags, Index end) const;

  /// The samples of these runs, in one phase, that a model of these lags can predict.
  [[nodiscard]] Index windows(const std::vector<Run>& runs, Index lags) const;

  /// Samples kept,
  [[nodiscard]] Index size() const { return std::ssize(depth_); }
  /// and offered.
  [[nodiscard]] std::int64_t offered() const { return static_cast<std::int64_t>(offered_); }
  /// Whether all were kept.
  [[nodiscard]] bool complete() const { return stride_ == 1; }
  [[nodiscard]] Index states() const { return static_cast<Index>(states_); }

  /// How many samples directly before sample `t` are kept and of its run.
  [[nodiscard]] int depth(Index t) const { return depth_[static_cast<std::size_t>(t)]; }
  /// The runs of the samples before `end`.
  [[nodiscard]] std::vector<Run> runs(Index end) const;
  [[nodiscard]] Run longest_run() const;

  [[nodiscard]] std::span<const double> measurement(Index t) const { return row(t).first(states_); }
  [[nodiscard]] std::span<const double> input(Index t) const { return row(t).subspan(states_); }
  /// All that was kept, with a sample [y; u] to a column.
  [[nodiscard]] Eigen::Map<const Matrix> samples() const {
    return {values_.data(), static_cast<Index>(width_), size()};
  }

 private:
  // A vector whose copies have its capacity, so that a learner's memory is the same from its first seconds on.
  template <class T>
  struct Store : std::vector<T> {
    Store() = default;
    Store(const Store& other) : std::vector<T>() {
      this->reserve(other.capacity());
      this->assign(other.begin(), other.end());
    }
    Store(Store&&) noexcept = default;
    Store& operator=(const Store& other) { return *this = Store(other); }
    Store& operator=(Store&&) noexcept = default;
    ~Store() = default;
  };

  [[nodiscard]] std::span<const double> row(Index t) const {
    return std::span(values_).subspan(static_cast<std::size_t>(t) * width_, width_);
  }
  void drop_every_other_stretch();

  std::size_t states_;
  std::size_t width_;
  std::size_t stretch_;  // In samples.
  std::uint64_t offered_ = 0;
  std::uint64_t stride_ = 1;  // One stretch in this many is kept. A power of two.
  Store<double> values_;
  Store<int> depth_;
  std::map<Index, Vector> rests_;
  std::vector<Index> phase_starts_;
};

}  // namespace dualis
