#pragma once

#include <stdexcept>

#include "offline/problem/budget.hpp"
#include "offline/problem/problem.hpp"
#include "offline/program/tail_basis.hpp"

namespace dualis {

/// Thrown if a response space cannot be formed in double precision; `design` turns it into a status.
class LostPrecision : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The fixed part of a response, N(z) (I - loop z⁻¹)⁻¹ noise. Empty for a finite response, which is N(z) itself.
struct Tail {
  Matrix loop;  ///< A + B K for the base gain K.
  Matrix noise;

  [[nodiscard]] bool empty() const { return loop.size() == 0; }
};

/// The covariance of the regressors, linearised: constant + reshape(slopesᵀ ξ). It never exceeds the true one.
struct Growth {
  Matrix constant;
  Matrix slopes;  ///< A column for each entry.
};

/// Every closed-loop response with a given number of taps over one tail T(z), as an affine function of a free vector ξ,
/// chosen so that the cost is least_cost() + ‖ξ‖². The response equalities hold for every ξ.
///
/// The response to the noise is
///
///     origin(z) T(z) + early(z) X + late(z) Y T(z),
///
/// for one orthonormal basis [early late] that all columns share. A finite response has T = I and no late columns, and
/// its ξ is X itself. With a tail, ξ is [X Y] whitened, in column-major order.
class ResponseSpace {
 public:
  /// Responses that reach zero after the last tap. `paths.unreachable` must be empty.
  ResponseSpace(const Problem& problem, const Trajectories& paths);
  /// Responses that continue as the loop of the stabilising gain K does.
  ResponseSpace(const Problem& problem, const TailBasis& paths, const Matrix& K, const Budget& budget);

  [[nodiscard]] Index dimension() const { return early_ * noises() + late_ * origin_.cols(); }
  [[nodiscard]] Index early() const { return early_; }
  [[nodiscard]] Index late() const { return late_; }
  [[nodiscard]] Index noises() const { return noise_inverse_.rows(); }
  [[nodiscard]] double least_cost() const { return least_cost_; }
  [[nodiscard]] const Tail& tail() const { return tail_; }
  /// The numerator at ξ = 0.
  [[nodiscard]] const Taps& origin() const { return origin_; }
  /// A row of stacked taps for each early column, each late one, and each of the origin's.
  [[nodiscard]] const Matrix& span() const { return span_; }

  /// The numerator at ξ.
  void numerator(const Vector& xi, Taps& result) const;
  /// That less the origin.
  [[nodiscard]] Taps change(const Vector& xi) const;
  /// The controller's taps at ξ.
  [[nodiscard]] Taps taps(const Vector& xi) const;
  /// Turns gradients in [X Y], one to a column, into gradients in ξ.
  void whiten(Eigen::Ref<Matrix> gradients) const;

  /// Σ Φ(k) Φ(k)ᵀ for a numerator, or for some outputs of one.
  [[nodiscard]] Matrix covariance(const Taps& numerator) const;
  /// The covariance of `selector` z, linearised at the numerator `reference`.
  [[nodiscard]] Growth linearise(const Matrix& selector, const Taps& reference) const;

 private:
  // A numerator's products with the noise and with the tail's state, each with its taps side by side.
  struct Correlations {
    Matrix with_noise;
    Matrix with_state;
  };
  [[nodiscard]] Correlations correlate(const Taps& numerator) const;
  void add_change(const Vector& xi, Taps& numerator) const;
  template <class Rows>
  void lay_span(const Rows& basis_rows);

  Tail tail_;
  Taps basis_;
  Index early_ = 0;
  Index late_ = 0;
  Taps origin_;
  Matrix span_;
  double least_cost_ = 0;
  Matrix noise_inverse_;  // From the left.
  // A finite response's numerator is its taps times the noise.
  Taps cheapest_;
  // With a tail: the covariance of its state, the second tap of T(z)⁻¹, and the map from the last part of ξ to [X Y]
  // with its transpose.
  Matrix variance_;
  Matrix delayed_inverse_;
  Matrix mixing_, mixing_transposed_;
};

}  // namespace dualis
