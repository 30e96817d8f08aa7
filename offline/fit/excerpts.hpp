#pragma once

#include <cstdint>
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
};

}  // namespace dualis
