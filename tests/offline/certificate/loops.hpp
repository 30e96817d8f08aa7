#pragma once

#include "dualis/offline/model.hpp"
#include "dualis/offline/state_space.hpp"

namespace dualis::test {

/// The state matrix of a law's loop with the plant [A B], on [the plant's lagged state; the controller's]. It shares no
/// code with the certificate.
inline Matrix loop_matrix(const Matrix& theta, const Layout& layout, const StateSpace& controller) {
  const Index n = layout.states();
  const Index ny = layout.ny;
  const Index size = n + controller.A.rows();
  Matrix z = Matrix::Identity(layout.size(), size);
  z.bottomRows(layout.nu) << controller.D, Matrix::Zero(layout.nu, n - ny), controller.C;
  Matrix loop = Matrix::Zero(size, size);
  loop.topRows(ny) = theta.lazyProduct(z);
  for (Index i = ny; i < n; ++i) loop.row(i) = z.row(layout.index({layout.entry(i).signal, layout.entry(i).lag - 1}));
  loop.bottomLeftCorner(size - n, ny) = controller.B;
  loop.bottomRightCorner(size - n, size - n) = controller.A;
  return loop;
}

}  // namespace dualis::test
