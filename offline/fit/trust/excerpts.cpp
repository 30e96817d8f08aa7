#include "offline/fit/trust/excerpts.hpp"

#include <algorithm>

namespace dualis::trust {
namespace {

constexpr std::size_t stretch = 512;
constexpr std::size_t max_samples = std::size_t{1} << 16;
constexpr std::size_t max_values = std::size_t{1} << 21;

}  // namespace

Excerpts::Excerpts(std::size_t states, std::size_t inputs)
    : states_(states),
      width_(states + inputs),
      capacity_(std::min(max_samples, max_values / width_) / (2 * stretch) * (2 * stretch)) {}

void Excerpts::add(const LogSample& sample) {
  const std::uint64_t index = offered_++;
  if (((index / stretch) & (stride_ - 1)) != 0) return;
  if (depth_.size() == capacity_) drop_every_other_stretch();
  const bool joins = sample.follows && !depth_.empty() && (stride_ == 1 || index % stretch != 0);
  depth_.push_back(joins ? depth_.back() + 1 : 0);
  values_.insert(values_.end(), sample.measurement.begin(), sample.measurement.end());
  values_.insert(values_.end(), sample.input.begin(), sample.input.end());
}

void Excerpts::drop_every_other_stretch() {
  for (std::size_t to = 0; to < capacity_ / 2; ++to) {
    const std::size_t within = to % stretch;
    const std::size_t from = 2 * (to - within) + within;
    depth_[to] = std::min(depth_[from], static_cast<int>(within));
    if (from != to) std::copy_n(&values_[from * width_], width_, &values_[to * width_]);
  }
  depth_.resize(capacity_ / 2);
  values_.resize(depth_.size() * width_);
  stride_ *= 2;
}

}  // namespace dualis::trust
