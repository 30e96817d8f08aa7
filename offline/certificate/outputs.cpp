// Weighs the loop's numerator for the cost, whitens it by the information for the gain, and bounds the error of the
// latter (docs/rounding.md, steps 3 and 4).
#include "offline/certificate/outputs.hpp"

#include <vector>

#include "offline/linalg/allowances.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

// W^½ M, without the rows of the signals that cost nothing.
Taps costed_output(const Problem& problem, const Taps& numerator) {
  const Matrix root = linalg::semidefinite_root(problem.weight);
  std::vector<Index> rows{0};
  for (Index i = 1; i < root.rows(); ++i) {
    if (root(i, i) > 0) rows.push_back(i);
  }
  return Matrix(root(rows, Eigen::indexing::all)) * numerator;
}

// From evaluating a numerator, and from its product with S⁻¹ noise.
double error_in_use(const Taps& numerator) {
  const double size = numerator.by_tap().rowwise().norm().sum();
  return evaluation_error(numerator) + 2 * allowance::sum(numerator.cols()) * size;
}

}  // namespace

Outputs cost_and_gain(const Problem& problem, const ClosedLoop& loop) {
  using linalg::product;
  Outputs outputs{costed_output(problem, loop.numerator)};
  const auto L = problem.exact() ? std::nullopt : linalg::cholesky(problem.information);
  if (!L) return outputs;
  // Solved from the left, so that it is the residual L⁻¹ L - I that is small.
  const Index q = L->rows();
  const Matrix whitener = linalg::solve_upper(L->transpose(), Matrix::Identity(q, q)).transpose();
  outputs.tested = whitener * (problem.selector * loop.numerator);
  const Matrix errors = product(problem.selector, loop.numerator_error) +
                        2 * allowance::sum(q) * product(Matrix(L->cwiseAbs()), absolute_sum(outputs.tested));
  outputs.tested_error = product(Matrix(whitener.cwiseAbs()), errors).norm() + error_in_use(outputs.tested);
  return outputs;
}

Outputs whole_response(const ClosedLoop& loop) {
  return {.tested = loop.numerator, .tested_error = loop.numerator_error.norm() + error_in_use(loop.numerator)};
}

}  // namespace dualis
