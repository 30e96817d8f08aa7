// The input and the offset are states that do not change, so exp(dt [A B offset; 0]) holds all three sampled matrices.
#include "offline/model/continuous.hpp"

#include <cmath>

#include "dualis/support/error.hpp"
#include "offline/linalg/product.hpp"

namespace dualis {
namespace {

// exp(M) - I, by Taylor's series on M / 2ˢ and then s squarings. Leaving the identity out keeps the digits of slow
// modes beside fast ones. `norm` bounds how fast the powers of M grow.
Matrix exponential_minus_identity(const Matrix& M, double norm) {
  constexpr int terms = 18;  // With a norm of 1/2 at most, the next is below 1e-22.
  const int squarings = norm > 0.5 ? 2 + std::ilogb(norm) : 0;
  const Matrix small = std::ldexp(1.0, -squarings) * M;
  Matrix sum = Matrix::Zero(M.rows(), M.cols());
  for (int k = terms; k >= 1; --k) sum = (small + linalg::product(small, sum)) / k;
  for (int i = 0; i < squarings; ++i) sum = 2 * sum + linalg::product(sum, sum);
  return sum;
}

}  // namespace

Model sampled(Model continuous) {
  Model& model = continuous;
  if (!model.dt) throw InputError(R"(a continuous model needs "dt", the period in seconds at which to sample it)");
  if (model.lags > 1 || model.region) throw InputError("a continuous model must be exact and without lags");
  const Index n = model.A.rows();
  const Index m = model.B.cols();
  Matrix rates = Matrix::Zero(n + m + 1, n + m + 1);
  rates.topRows(n) << model.A, model.B, model.offset;
  rates *= *model.dt;
  const double norm = rates.topLeftCorner(n, n).cwiseAbs().rowwise().sum().maxCoeff();
  const Matrix step = std::isfinite(norm) ? exponential_minus_identity(rates, norm) : rates;
  if (!std::isfinite(norm) || !step.allFinite())
    throw InputError("the model overflows within one dt. Give a shorter one");
  model.A = Matrix::Identity(n, n) + step.topLeftCorner(n, n);
  model.B = step.block(0, n, n, m);
  model.offset = step.col(n + m).head(n);
  return continuous;
}

}  // namespace dualis
