// Splits the basis for the tails (docs/method.md, "The solvers"). Reflections from the right gather the last tap in the
// last columns, a row at a time and the largest first. They keep the basis orthonormal.
#include "offline/program/tail_basis.hpp"

#include <cmath>

#include "support/memory.hpp"

namespace dualis {
namespace {

using linalg::multiply;
using linalg::Taps;

// What is left of the last tap below this share of it is rounding.
constexpr double spent_share = 1e-11;

// Returns how many columns still have a last tap.
Index gather_last_tap(Taps& basis) {
  auto last = basis[basis.count() - 1];
  const double spent = spent_share * last.norm();
  Vector reflector;
  Vector image(basis.stack().rows());
  Index early = basis.cols();
  for (; early > 0; --early) {
    Index row = 0;
    const double norm = std::sqrt(last.leftCols(early).rowwise().squaredNorm().maxCoeff(&row));
    if (!(norm > spent)) break;
    reflector = last.row(row).head(early).transpose();
    const double length = std::copysign(norm, reflector[early - 1]);
    reflector[early - 1] += length;
    auto columns = basis.stack().leftCols(early);
    multiply(image, columns, reflector);
    image *= -1 / (length * reflector[early - 1]);
    multiply(columns, image, reflector.transpose(), true);
  }
  last.leftCols(early).setZero();
  return basis.cols() - early;
}

}  // namespace

TailBasis tail_basis(const Trajectories& paths, const Matrix& weight, const Budget& budget) {
  // Two copies of the basis here, and two in the space of each of two base gains.
  require_memory(8.0 * 6 * static_cast<double>(paths.basis.stack().size()), "a design with a tail",
                 "use fewer taps: the tail makes up for them");
  TailBasis result{paths.basis};
  const Index late = result.late = gather_last_tap(result.basis);
  const Index taps = result.basis.count();
  const Index columns = result.basis.cols();
  result.transposed = result.basis.stack().transpose();

  Taps delayed(taps, result.basis.rows(), late);
  delayed.stack() = result.basis.stack().rightCols(late);
  delayed = weight * delayed;
  result.overlaps.resize(columns * late, taps);
  for (Index lag = 0; lag < taps; ++lag, delayed.delay()) {
    budget.check();
    multiply(Eigen::Map<Matrix>(result.overlaps.col(lag).data(), columns, late), result.transposed, delayed.stack());
  }
  return result;
}

}  // namespace dualis
