#pragma once

#include <cstddef>
#include <memory>

#include "dualis/rt/layout.hpp"

namespace dualis::bench {

/// The linear part of a controller's step as one stacked matrix-vector product, with no limits and no checks.
class [[gnu::visibility("default")]] Baseline {
 public:
  virtual ~Baseline() = default;
  /// One whole step, about the origin.
  virtual void step(const double* x, double* u) = 0;
};

/// Who multiplies.
enum class Library { eigen, blas };

/// How the stacked matrix is stored.
enum class Order { rows, columns };

/// The taps are laid out as in `rt::ControlLaw`.
[[gnu::visibility("default")]] std::unique_ptr<Baseline> make_baseline(Library library, Order order, std::size_t nx,
                                                                       std::size_t nu, std::size_t taps,
                                                                       const double* phi_x, const double* phi_u);

/// The same for a static gain on `lags` samples.
[[gnu::visibility("default")]] std::unique_ptr<Baseline> make_lagged_baseline(Library library, Order order,
                                                                              const rt::Layout& layout,
                                                                              const double* gain);

}  // namespace dualis::bench
