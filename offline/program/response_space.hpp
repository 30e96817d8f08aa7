#pragma once

#include <stdexcept>
#include <vector>

#include "offline/linalg/cholesky_root.hpp"
#include "offline/problem/budget.hpp"
#include "offline/problem/problem.hpp"
#include "offline/program/trajectories.hpp"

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

/// The covariance of the regressors, linearised: constant + reshape(slope ξ). It never exceeds the true one.
struct Growth {
  Matrix constant;
  Matrix slope;
};

/// Every closed-loop response with a given number of taps over one tail, as an affine function of a free vector ξ,
/// chosen so that the cost is least_cost() + ‖ξ‖². The response equalities hold for every ξ.
///
/// The numerator is N = origin + basis Ξ, for one basis shared by all columns. For a finite response ξ is Ξ itself.
/// With a tail the columns' costs are coupled, and ξ is Ξ whitened by the Hessian.
class ResponseSpace {
 public:
  /// Responses that reach zero after the last tap. `paths.unreachable` must be empty.
  ResponseSpace(const Problem& problem, const Trajectories& paths);
  /// Responses that continue as the loop of the stabilising gain K does.
  ResponseSpace(const Problem& problem, const Trajectories& paths, const Matrix& K, const Budget& budget);

  [[nodiscard]] Index dimension() const { return freedom() * origin_.cols(); }
  [[nodiscard]] Index freedom() const { return span_.cols() - origin_.cols(); }
  [[nodiscard]] double least_cost() const { return least_cost_; }
  [[nodiscard]] const Tail& tail() const { return tail_; }
  /// The numerator at ξ = 0.
  [[nodiscard]] const Taps& origin() const { return origin_; }
  /// The stacked taps of the basis, and after them those of the origin.
  [[nodiscard]] const Matrix& span() const { return span_; }

  /// The numerator at ξ.
  void numerator(const Vector& xi, Taps& result) const;
  /// The controller's taps at ξ.
  [[nodiscard]] Taps taps(const Vector& xi) const;
  /// Turns gradients in Ξ, one to a row, into gradients in ξ.
  void whiten(Eigen::Ref<Matrix> gradients) const;

  /// Σ Φ(k) Φ(k)ᵀ for a numerator, or for some outputs of one.
  [[nodiscard]] Matrix covariance(const Taps& numerator) const;
  /// The covariance of `selector` z, linearised at the numerator `reference`.
  [[nodiscard]] Growth linearise(const Matrix& selector, const Taps& reference) const;

 private:
  [[nodiscard]] Taps correlate(const Taps& numerator) const;
  [[nodiscard]] Matrix hessian(const Taps& basis, const Taps& weighted, const Budget& budget) const;
  [[nodiscard]] Matrix coefficients(Vector xi) const;

  Tail tail_;
  Taps origin_;
  Matrix span_;
  double least_cost_ = 0;
  // A finite response's numerator is its taps times the noise.
  Taps cheapest_;
  Matrix noise_inverse_;
  // With a tail: the autocovariance of (I - loop z⁻¹)⁻¹ noise w, and the Hessian's triangular root.
  std::vector<Matrix> autocovariance_;
  linalg::CholeskyRoot root_;
};

}  // namespace dualis
