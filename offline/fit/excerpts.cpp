#include "offline/fit/excerpts.hpp"

#include <algorithm>

namespace dualis {
namespace {

// Few enough that a stretch is long against the longest order.
constexpr std::size_t stretches = 32;
// Samples after which the whole capacity is reserved. Short trials, which copy their data often, stay below it.
constexpr std::size_t brief = 1000;
constexpr std::size_t max_samples = std::size_t{1} << 16;
constexpr std::size_t max_values = std::size_t{1} << 21;

}  // namespace

Excerpts::Excerpts(std::size_t states, std::size_t inputs)
    : states_(states), width_(states + inputs), stretch_(std::min(max_samples, max_values / width_) / stretches) {}

void Excerpts::add(std::span<const double> measurement, std::span<const double> input, bool follows) {
  const std::uint64_t index = offered_++;
  if (stride_ > 1 && ((index / stretch_) & (stride_ - 1)) != 0) return;
  if (depth_.size() == brief) {
    depth_.reserve(stretches * stretch_);
    values_.reserve(stretches * stretch_ * width_);
  }
  if (depth_.size() == stretches * stretch_) drop_every_other_stretch();
  const bool joins = follows && !depth_.empty() && (stride_ == 1 || index % stretch_ != 0);
  depth_.push_back(joins ? depth_.back() + 1 : 0);
  values_.insert(values_.end(), measurement.begin(), measurement.end());
  values_.insert(values_.end(), input.begin(), input.end());
}

std::vector<Excerpts::Run> Excerpts::runs(Index end) const {
  std::vector<Run> found;
  for (Index t = 0; t < end; ++t) {
    if (depth(t) == 0) found.push_back({t, 0});
    ++found.back().length;
  }
  return found;
}

Excerpts::Run Excerpts::longest_run() const {
  const std::vector<Run> all = runs(size());
  return all.empty() ? Run{0, 0} : std::ranges::max(all, {}, &Run::length);
}

Excerpts Excerpts::first_phase() const {
  Excerpts first = *this;
  if (phases() == 1) return first;
  first.offered_ = static_cast<std::uint64_t>(phase_starts_.front());
  first.depth_.resize(static_cast<std::size_t>(phase_starts_.front()));
  first.values_.resize(first.depth_.size() * width_);
  first.rests_.erase(first.rests_.lower_bound(phase_starts_.front()), first.rests_.end());
  first.phase_starts_.clear();
  return first;
}

Excerpts Excerpts::padded(Index lags, Index end) const {
  Excerpts all(states_, width_ - states_);
  const auto append = [&](std::span<const double> sample, bool follows) {
    all.depth_.push_back(follows ? all.depth_.back() + 1 : 0);
    all.values_.insert(all.values_.end(), sample.begin(), sample.end());
  };
  for (Index t = 0; t < end; ++t) {
    const auto rest = depth(t) == 0 ? rests_.find(t) : rests_.end();
    const Index invented = rest == rests_.end() ? 0 : lags;
    for (Index k = 0; k < invented; ++k) append(as_span(rest->second), k > 0);
    append(row(t), depth(t) + invented > 0);
  }
  return all;
}

Index Excerpts::windows(const std::vector<Run>& runs, Index lags) const {
  Index count = 0;
  for (const Run run : runs) count += rests_.contains(run.first) ? run.length : std::max<Index>(run.length - lags, 0);
  return count / phases();
}

void Excerpts::drop_every_other_stretch() {
  const std::size_t kept = depth_.size() / 2;
  for (std::size_t to = 0; to < kept; ++to) {
    const std::size_t within = to % stretch_;
    const std::size_t from = 2 * (to - within) + within;
    depth_[to] = std::min(depth_[from], static_cast<int>(within));
    if (from != to) std::copy_n(&values_[from * width_], width_, &values_[to * width_]);
  }
  depth_.resize(kept);
  values_.resize(kept * width_);
  stride_ *= 2;
}

}  // namespace dualis
