#pragma once

#include <boost/random/normal_distribution.hpp>
#include <optional>
#include <vector>

#include "dualis/sim/noise.hpp"
#include "offline/statistics/split_mix.hpp"

namespace dualis::sim {

/// The standard normal numbers that a plant takes on each step of a trial, in order.
class Disturbances {
 public:
  /// `Noise::normal` takes longer than all the rest of a small plant's step, but stored results rest on its numbers. So
  /// only a `quick` study, of drawn plants, has the ziggurat method instead, on a stream that the trial seeds.
  /// The episodes of one trial meet the same numbers, and may share them through `drawn`, as far as its capacity goes.
  Disturbances(const Noise& noise, std::size_t count, bool quick, std::vector<double>* drawn = nullptr)
      : noise_(noise), values_(count), drawn_(drawn) {
    if (quick) stream_.emplace(noise.bits(Purpose::disturbance));
  }

  std::span<const double> next() noexcept {
    if (stream_) {
      for (double& value : values_) value = boost::random::normal_distribution<double>()(*stream_);
      return values_;
    }
    const std::size_t start = static_cast<std::size_t>(step_) * values_.size();
    const std::size_t end = start + values_.size();
    const std::int64_t step = step_++;
    if (drawn_ != nullptr && end <= drawn_->size()) return std::span(*drawn_).subspan(start, values_.size());
    noise_.normal(Purpose::disturbance, step, values_);
    if (drawn_ != nullptr && end <= drawn_->capacity()) drawn_->insert(drawn_->end(), values_.begin(), values_.end());
    return values_;
  }

 private:
  Noise noise_;
  std::optional<stats::SplitMix> stream_;
  std::int64_t step_ = 0;
  std::vector<double> values_;
  std::vector<double>* drawn_;
};

}  // namespace dualis::sim
