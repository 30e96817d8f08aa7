#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "dualis/rt/control_law.hpp"

namespace dualis::bench {

/// States, inputs and taps; or with lags, a static gain on so many.
struct Size {
  std::size_t nx;
  std::size_t nu;
  std::size_t taps;
  std::size_t lags = 1;

  /// As in a benchmark's name: "2x2x12", or "lags-4x1x32".
  [[nodiscard]] std::string name() const;
};

/// Dense, stable taps about the origin, with limits that are checked but that `Measurements` never reach.
rt::ControlLaw dense_law(Size size);

/// An endless supply of measurements, from a table that stays in the cache.
class Measurements {
 public:
  /// Uniform within ±scale.
  explicit Measurements(std::size_t nx, double scale = 1);

  /// The next one.
  std::span<const double> next() { return {&table_[(count_++ % rows) * nx_], nx_}; }

 private:
  static constexpr std::size_t rows = 16;
  std::size_t nx_;
  std::size_t count_ = 0;
  std::vector<double> table_;
};

}  // namespace dualis::bench
