#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

namespace dualis {

using Matrix = Eigen::MatrixXd;  ///< Every matrix of the library.
using Vector = Eigen::VectorXd;  ///< Every vector of the library.
using Index = Eigen::Index;      ///< Sizes of, and indices into, both.

namespace detail {

/// These make a program emit Eigen's allocator as its own flags have configured it. The library then uses that one too,
/// so either can free the other's matrices.
[[gnu::used]] inline constexpr auto eigen_malloc = &Eigen::internal::aligned_malloc;
[[gnu::used]] inline constexpr auto eigen_realloc = &Eigen::internal::aligned_realloc;
[[gnu::used]] inline constexpr auto eigen_free = &Eigen::internal::aligned_free;

}  // namespace detail

/// Numbers seen as a vector, without a copy.
inline Eigen::Map<const Vector> as_vector(std::span<const double> values) {
  return {values.data(), std::ssize(values)};
}

/// A vector seen as a span, for `dualis::rt`.
inline std::span<double> as_span(Vector& values) { return {values.data(), static_cast<std::size_t>(values.size())}; }
inline std::span<const double> as_span(const Vector& values) {
  return {values.data(), static_cast<std::size_t>(values.size())};
}

/// A matrix row by row, as a `ControlLaw` holds it.
std::vector<double> by_rows(const Matrix& M);

}  // namespace dualis
