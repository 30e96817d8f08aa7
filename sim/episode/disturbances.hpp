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
  Disturbances(const Noise& noise, std::size_t count, bool quick) : noise_(noise), values_(count) {
    if (quick) stream_.emplace(noise.bits(Purpose::disturbance));
  }

  std::span<const double> next() noexcept {
    if (stream_) {
      for (double& value : values_) value = boost::random::normal_distribution<double>()(*stream_);
    } else {
      noise_.normal(Purpose::disturbance, step_++, values_);
    }
    return values_;
  }

 private:
  Noise noise_;
  std::optional<stats::SplitMix> stream_;
  std::int64_t step_ = 0;
  std::vector<double> values_;
};

}  // namespace dualis::sim
