#pragma once

#include <cstddef>

namespace dualis::rt {

/// Where each sample lies in the design state x, and in z = [x; u(t)]:
///
///     x = [y(t) ... y(t-lags+1), u(t-1) ... u(t-lags+1), integrators]
///
/// Models, designs, certificates, the loop and exported code all take their indices from here. A model's regressors
/// are the z of a layout with no integrators.
template <class Size>
struct BasicLayout {
  Size ny = 0;           ///< Measurements.
  Size nu = 0;           ///< Inputs.
  Size lags = 1;         ///< Samples of the measurement.
  Size integrators = 0;  ///< Integrated errors.

  /// One entry of z. Signals are numbered through the measurements, then the inputs, then the integrators.
  struct Entry {
    Size signal;
    Size lag;
  };

  /// Length of x without its integrators.
  [[nodiscard]] constexpr Size lagged() const noexcept { return lags * (ny + nu) - nu; }
  /// Length of x.
  [[nodiscard]] constexpr Size states() const noexcept { return lagged() + integrators; }
  /// Length of z.
  [[nodiscard]] constexpr Size size() const noexcept { return states() + nu; }

  /// Index of measurement `i`, `lag` steps ago.
  [[nodiscard]] constexpr Size measurement(Size lag, Size i = 0) const noexcept { return lag * ny + i; }
  /// Index of input `j`, `lag` steps ago. At lag 0 it lies beyond x.
  [[nodiscard]] constexpr Size input(Size lag, Size j = 0) const noexcept {
    return (lag == 0 ? states() : lags * ny + (lag - 1) * nu) + j;
  }
  /// Index of integrator `q`.
  [[nodiscard]] constexpr Size integrator(Size q = 0) const noexcept { return lagged() + q; }

  /// Index of any entry. An integrator has only lag 0.
  [[nodiscard]] constexpr Size index(Entry at) const noexcept {
    if (at.signal < ny) return measurement(at.lag, at.signal);
    return at.signal < ny + nu ? input(at.lag, at.signal - ny) : integrator(at.signal - ny - nu);
  }
  /// The entry at an index.
  [[nodiscard]] constexpr Entry entry(Size at) const noexcept {
    if (at < lags * ny) return {at % ny, at / ny};
    if (at < lagged()) return {ny + (at - lags * ny) % nu, 1 + (at - lags * ny) / nu};
    return {at < states() ? ny + nu + at - lagged() : ny + at - states(), 0};
  }

  /// The layout of the model's regressors.
  [[nodiscard]] constexpr BasicLayout regressors() const noexcept { return {ny, nu, lags, 0}; }
};

/// The layout, in the sizes that `dualis::rt` uses.
using Layout = BasicLayout<std::size_t>;

}  // namespace dualis::rt
