// Each instruction set's kernels against Eigen's plain loops.
#include <gtest/gtest.h>

#include <Eigen/LU>
#include <numbers>

#include "offline/linalg/allowances.hpp"
#include "offline/linalg/batch.hpp"
#include "offline/linalg/linalg.hpp"
#include "tests/offline/fit/simulated.hpp"

namespace dualis::test {
namespace {

using linalg::Batch;
using linalg::lane_count;

class Kernels : public testing::TestWithParam<rt::Simd> {
 protected:
  Batch random_batch(Index rows, Index cols) {
    Batch batch;
    batch.resize(rows, cols);
    batch.entries() = normal.matrix(2 * lane_count, rows * cols);
    return batch;
  }

  linalg::kernel::Table kernels = linalg::kernel::table_for(GetParam());
  Normal normal{3};
};

TEST(Elimination, SolvesAcrossItsPanelsAndGivesTheDeterminantsSign) {
  Normal normal(1);
  for (const Index n : {1, 2, 7, 8, 9, 16, 17, 50}) {
    const Matrix A = normal.matrix(n, n);
    const Matrix B = normal.matrix(n, 3);
    Matrix work = A;
    Matrix X = B;
    EXPECT_EQ(linalg::solve_in_place(work, X), std::copysign(1.0, A.determinant())) << n;
    EXPECT_LT((A.lazyProduct(X) - B).norm(), 1e-13 * A.norm() * X.norm()) << n;
  }
}

TEST_P(Kernels, RealProductsOfEverySizeOfBlock) {
  for (Index rows = 1; rows <= 75; ++rows) {
    const Index inner = 1 + rows % 5;
    const Index cols = 1 + rows % 7;
    const Matrix A = normal.matrix(rows, inner);
    const Matrix B = normal.matrix(cols, inner);
    const Matrix start = normal.matrix(rows, cols);
    for (const bool accumulate : {false, true}) {
      Matrix C = start;
      kernels.product({C.data(), rows, A.data(), rows, B.data(), cols, 1, rows, inner, cols, accumulate});
      EXPECT_LT((C - A.lazyProduct(B.transpose()) - (accumulate ? 1 : 0) * start).norm(), 1e-13) << rows;
    }
    Vector sum(rows);
    const std::array chosen{static_cast<int>(inner) - 1, 0};
    kernels.combine(sum.data(), A.data(), rows, rows, chosen.data(), std::array{2.0, -3.0}.data(), 2);
    EXPECT_LT((sum - 2 * A.col(inner - 1) + 3 * A.col(0)).norm(), 1e-13) << rows;
    Vector dots(inner);
    kernels.dots(dots.data(), A.data(), rows, rows, start.data(), inner);
    EXPECT_LT((dots - A.transpose().lazyProduct(start.col(0))).norm(), 1e-13) << rows;
  }
}

// The frequencies are exact here, so half of the allowance is not needed.
TEST_P(Kernels, DelaysAreWithinTheirAllowance) {
  const linalg::Lanes frequencies = linalg::Lanes::LinSpaced(0, 1).square() * std::numbers::pi;
  Batch powers = random_batch(800, 1);
  kernels.batch_delays(powers.data(), frequencies.data(), powers.rows());
  for (Index lane = 0; lane < lane_count; ++lane) {
    for (Index k = 0; k < powers.rows(); ++k) {
      const auto exact = std::polar(1.0L, -static_cast<long double>(k) * frequencies[lane]);
      ASSERT_LE(std::abs(std::complex<long double>(powers.get(lane, k)) - exact), allowance::delay / 2 * k);
    }
  }
}

// X runs along a straight line, and the determinant's turn is added up from small steps.
TEST_P(Kernels, AChordThatIsProvedTurnsByLessThanHalfACircleAndCountsItsCrossing) {
  namespace kernel = linalg::kernel;
  int proved = 0;
  int crossings = 0;
  for (Index round = 0; round < 200; ++round) {
    const Index n = 1 + round % 5;
    const Matrix start = normal.matrix(lane_count * n, 2 * n);
    const Matrix move = 1.5 / std::pow(n, 1.5) * normal.matrix(lane_count * n, 2 * n);
    Batch from = random_batch(kernel::path_point_entries(n), 1), to = from;
    kernels.path_point(from.data(), start.data(), n, kernel::all_lanes);
    kernels.path_point(to.data(), Matrix(start + move).data(), n, kernel::all_lanes);
    const linalg::Lanes ones = linalg::Lanes::Ones();
    EXPECT_EQ(kernels.wind({from.data(), to.data(), 100, ones.data()}, n, kernel::all_lanes).proved, 0);
    const kernel::Winding found = kernels.wind({from.data(), to.data(), 0, ones.data()}, n, kernel::all_lanes);
    for (Index lane = 0; lane < lane_count; ++lane) {
      const auto in = [&](kernel::LaneSet lanes) { return static_cast<int>(lanes >> lane & 1U); };
      const auto phase = [&](double share) {
        const Matrix X = start + share * move;
        const auto entry = [&](Index i, Index j) {
          return std::complex(i == j ? 1.0 : 0.0) -
                 std::complex(X(lane + lane_count * i, 2 * j), X(lane + lane_count * i, 2 * j + 1));
        };
        return std::arg(Eigen::MatrixXcd::NullaryExpr(n, n, entry).determinant());
      };
      if (in(found.proved) == 0) continue;
      double turn = 0;
      for (int i = 0; i < 8; ++i) turn += std::remainder(phase((i + 1) / 8.0) - phase(i / 8.0), 2 * std::numbers::pi);
      const auto crossed = std::lround((phase(0) + turn - phase(1)) / (2 * std::numbers::pi));
      EXPECT_LT(std::abs(turn), std::numbers::pi);
      EXPECT_EQ(in(found.forwards) - in(found.backwards), crossed);
      ++proved;
      crossings += crossed != 0 ? 1 : 0;
    }
  }
  EXPECT_GT(proved, 1000);
  EXPECT_GT(crossings, 50);
}

TEST_P(Kernels, BatchesOfComplexMatrices) {
  for (const Index n : {1, 2, 3, 6, 11}) {
    const Batch A = random_batch(n, n);
    const Batch B = random_batch(n, 3);
    Batch product = B, gram = A, factors = A, solved = B, work = random_batch(n, n + 2), phase = random_batch(1, 1);
    linalg::Lanes largest;
    kernels.batch_product(product.data(), A.data(), B.data(), n, n, 3);
    kernels.batch_gram(gram.data(), A.data(), n, n);
    kernels.batch_solve(factors.data(), solved.data(), n, 3, phase.data());
    kernels.batch_largest_eigenvalue(largest.data(), gram.data(), n, work.data());
    for (Index lane = 0; lane < lane_count; ++lane) {
      const Eigen::MatrixXcd M = A.lane(lane);
      EXPECT_LT((product.lane(lane) - M.lazyProduct(B.lane(lane))).norm(), 1e-13);
      EXPECT_LT((gram.lane(lane) - M.adjoint().lazyProduct(M)).norm(), 1e-12);
      EXPECT_LT((M.lazyProduct(solved.lane(lane)) - B.lane(lane)).norm(),
                allowance::solve(n) * M.norm() * solved.lane(lane).norm());
      EXPECT_LT(std::abs(phase.get(lane, 0) - M.determinant() / std::abs(M.determinant())), 1e-11);
      const double exact = linalg::hermitian_eigen(gram.lane(lane)).values.maxCoeff();
      EXPECT_GE(largest[lane], exact * (1 - 1e-14));
      EXPECT_LE(largest[lane], exact * (1 + 1e-9));
    }
  }
}

INSTANTIATE_TEST_SUITE_P(EachInstructionSet, Kernels, testing::ValuesIn(rt::supported_simd()));

}  // namespace
}  // namespace dualis::test
