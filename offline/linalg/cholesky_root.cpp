// A Cholesky factor and its substitutions in panels, so that nearly all the work is in the product kernel.
#include "offline/linalg/cholesky_root.hpp"

#include <algorithm>

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::linalg {

bool CholeskyRoot::factorise(const Matrix& H, double ridge, const std::function<void()>& checkpoint) {
  constexpr Index panel_width = 32;
  negated_.setZero(H.rows(), H.rows());
  for (Index done = 0; done < H.rows(); done += panel_width) {
    checkpoint();
    const Index size = std::min(panel_width, H.rows() - done);
    Matrix panel = H.block(done, 0, size, done);
    divide_rows(panel);
    Matrix corner = H.block(done, done, size, size);
    corner.diagonal() *= 1 + ridge;
    const auto lower = cholesky(corner - product(panel, panel.transpose()));
    if (!lower) return false;
    negated_.block(0, done, done, size) = -panel.transpose();
    negated_.block(done, done, size, size) = -lower->transpose();
  }
  return true;
}

void CholeskyRoot::divide_rows(Eigen::Ref<Matrix> X) const {
  constexpr Index panel_width = 8;
  for (Index done = 0; done < X.cols(); done += panel_width) {
    const Index size = std::min(panel_width, X.cols() - done);
    multiply(X.middleCols(done, size), X.leftCols(done), negated_.block(0, done, done, size), true);
    for (Index j = done; j < done + size; ++j) {
      multiply(X.col(j), X.middleCols(done, j - done), negated_.block(done, j, j - done, 1), true);
      X.col(j) *= -1 / negated_(j, j);
    }
  }
}

void CholeskyRoot::solve(Vector& x) const {
  for (Index j = x.size() - 1; j >= 0; --j) {
    x[j] /= -negated_(j, j);
    x.head(j) += x[j] * negated_.col(j).head(j);
  }
}

}  // namespace dualis::linalg
