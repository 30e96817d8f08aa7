// Whitens the loop's numerator by the information, and bounds the error of doing so (docs/rounding.md, steps 3 and 4).
#include "offline/certificate/tested_output.hpp"

#include "offline/linalg/allowances.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis {

Tested tested_output(const Problem& problem, const ClosedLoop& loop) {
  using linalg::product;
  const auto L = problem.exact() ? std::nullopt : linalg::cholesky(problem.information);
  if (!L) return {};
  // Solved from the left, so that it is the residual L⁻¹ L - I that is small.
  const Index q = L->rows();
  const Matrix whitener = linalg::solve_upper(L->transpose(), Matrix::Identity(q, q)).transpose();
  Tested tested{whitener * (problem.selector * loop.numerator)};
  const Matrix errors = product(problem.selector, loop.numerator_error) +
                        2 * allowance::sum(q) * product(Matrix(L->cwiseAbs()), absolute_sum(tested.numerator));
  const double size = tested.numerator.by_tap().rowwise().norm().sum();
  tested.error = product(Matrix(whitener.cwiseAbs()), errors).norm() + evaluation_error(tested.numerator) +
                 2 * allowance::sum(loop.noise.rows()) * size;
  return tested;
}

}  // namespace dualis
