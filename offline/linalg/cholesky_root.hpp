#pragma once

#include <functional>

#include "dualis/offline/matrix.hpp"

namespace dualis::linalg {

/// The upper triangular R with Rᵀ R = H, for a large H that is solved with many times.
class CholeskyRoot {
 public:
  /// Factorises H with its diagonal raised by the share `ridge`. Returns false unless that is positive definite.
  /// Calls `checkpoint`, which may throw, as it goes.
  bool factorise(const Matrix& H, double ridge, const std::function<void()>& checkpoint);

  [[nodiscard]] bool empty() const { return negated_.size() == 0; }
  /// Replaces X by X R⁻¹, or by that with the leading block of R if X has fewer columns.
  void divide_rows(Eigen::Ref<Matrix> X) const;
  /// Replaces x by R⁻¹ x.
  void solve(Vector& x) const;

 private:
  Matrix negated_;  // -R, so that substitution only adds products.
};

}  // namespace dualis::linalg
