#pragma once

#include "offline/tune/aims.hpp"
#include "offline/tune/tap_basis.hpp"

namespace dualis {

/// Numbers that are affine in the unknowns of Q.
struct AffineRows {
  Vector offset;
  Matrix slopes;  ///< A column for each unknown.

  [[nodiscard]] Vector at(const Vector& xi) const { return offset + linalg::product(slopes, xi); }
};

/// What upsets do under u = base + Q(z) w. Each row is one signal over a stretch of time.
struct UpsetResponses {
  /// Sums after a step of each input's range, of each integrated measurement in its typical size. Their magnitudes add
  /// up to the integrated absolute error.
  AffineRows loads;
  /// Means of every signal after each of the aims' kicks, as shares of its room.
  std::vector<AffineRows> kicks;

  /// A column for each kick. The length of a row is the most that any on their ellipsoid makes it.
  [[nodiscard]] Matrix kicked(const Vector& xi) const;
  [[nodiscard]] double worst_kicked(const Vector& xi) const;
};

UpsetResponses upset_responses(const Model& model, const rt::ControlLaw& base, const TapBasis& basis, const Aims& aims);

}  // namespace dualis
