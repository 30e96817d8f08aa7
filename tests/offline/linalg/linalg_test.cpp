// The Lyapunov, Riccati and least-norm solvers against SciPy.
#include "offline/linalg/linalg.hpp"

#include <nlohmann/json.hpp>

#include "files/matrix_json.hpp"
#include "offline/linalg/least_norm.hpp"
#include "offline/linalg/product.hpp"
#include "offline/linalg/riccati.hpp"
#include "offline/linalg/transients.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/process.hpp"

namespace dualis::test {
namespace {

// Gathers problems with our answers, and compares them all with SciPy's when it ends.
class AgainstScipy : public testing::Test {
 protected:
  void add(const char* kind, const std::vector<Matrix>& matrices, std::optional<Matrix> ours, double tolerance) {
    file::Json& problem = problems_.emplace_back(file::Json::array({kind}));
    for (const Matrix& M : matrices) problem.push_back(file::matrix_to_json(M));
    ours_.emplace_back(std::move(ours), tolerance);
  }

  void TearDown() override {
    const Scratch folder;
    folder.write("problems.json", file::json_text(problems_));
    const Outcome outcome = shell(folder, quoted(source_path("tests/offline/linalg/oracle.py")) + " <problems.json");
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    const std::vector<file::JsonField> answers = file::parse_json(outcome.out, "SciPy").items();
    ASSERT_EQ(answers.size(), ours_.size());
    for (std::size_t i = 0; i < answers.size(); ++i) {
      const auto& [ours, tolerance] = ours_[i];
      ASSERT_EQ(ours.has_value(), !answers[i].json().is_null()) << i;
      if (!ours) continue;
      const Matrix theirs = file::to_matrix(answers[i].matrix());
      EXPECT_LE((*ours - theirs).norm(), tolerance * theirs.norm()) << i;
    }
  }

  Matrix with_radius(Index n, double radius) {
    const Matrix A = normal.matrix(n, n);
    return radius * A / linalg::spectral_radius(A);
  }
  Matrix definite(Index n) {
    const Matrix root = normal.matrix(n, n + 2);
    return linalg::symmetrised(linalg::product(root, root.transpose()));
  }
  Matrix with_inputs(const Matrix& A, Index m) {
    return (Matrix(A.rows(), A.rows() + m) << A, normal.matrix(A.rows(), m)).finished();
  }

  Normal normal{5};

 private:
  file::Json problems_ = file::Json::array();
  std::vector<std::pair<std::optional<Matrix>, double>> ours_;
};

TEST_F(AgainstScipy, Lyapunov) {
  for (const Index n : {1, 2, 3, 7, 20}) {
    for (const double radius : {0.1, 0.9, 0.9999}) {
      const Matrix A = with_radius(n, radius);
      const Matrix Q = definite(n);
      add("lyapunov", {A, Q}, linalg::lyapunov(A, Q), 1e-9);
      EXPECT_FALSE(linalg::lyapunov(1.0001 / radius * A, Matrix::Zero(n, n)));
    }
  }
}

TEST_F(AgainstScipy, LqrWithACrossTerm) {
  for (const Index n : {1, 2, 5, 12}) {
    for (const double radius : {0.5, 1.0, 1.4}) {
      const Index m = 1 + n / 4;
      const std::vector<Matrix> given{with_inputs(with_radius(n, radius), m), definite(n + m), Matrix(n, 0)};
      add("feedback", given, linalg::riccati_feedback(given[0], given[1], given[2]), 1e-8);
    }
  }
  EXPECT_FALSE(linalg::riccati_feedback(Matrix{{1.1, 0, 0}, {0, 0.5, 1}}, Matrix::Identity(3, 3), Matrix(2, 0)));
}

TEST_F(AgainstScipy, HInfinityFeedbackNearItsLeastGain) {
  for (const Index n : {1, 2, 3, 6}) {
    std::vector<Matrix> given{with_inputs(with_radius(n, 1.1), 2), definite(n + 2), normal.matrix(n, 2)};
    while (!linalg::riccati_feedback(given[0], given[1], given[2])) given[2] *= 0.9;
    add("feedback", given, linalg::riccati_feedback(given[0], given[1], given[2]), 1e-7);
  }
  // With A = 0 the least gain is that of the weight on x alone.
  EXPECT_TRUE(linalg::riccati_feedback(Matrix{{0, 1}}, Matrix::Identity(2, 2), Matrix{{0.999}}));
  EXPECT_FALSE(linalg::riccati_feedback(Matrix{{0, 1}}, Matrix::Identity(2, 2), Matrix{{1.001}}));
}

TEST_F(AgainstScipy, LqrFarFromNormal) {
  for (int problem = 0; problem < 5; ++problem) {
    Matrix T = Matrix::Constant(5, 5, 15).triangularView<Eigen::StrictlyUpper>();
    T.diagonal() = Vector::LinSpaced(5, -0.9, 0.9);
    const Matrix Q = linalg::pivoted_qr(normal.matrix(5, 5)).Q;
    const Matrix A = linalg::product(linalg::product(Q, T), Q.transpose());
    EXPECT_TRUE(linalg::far_from_normal(A));
    const std::vector<Matrix> given{with_inputs(A, 1), Matrix::Identity(6, 6), Matrix(5, 0)};
    add("feedback", given, linalg::riccati_feedback(given[0], given[1], given[2]), 1e-3);
  }
  EXPECT_FALSE(linalg::far_from_normal(with_radius(10, 1.5)));
}

// Bounds come in batches, as the solver adds them, and the later ones leave no x.
TEST_F(AgainstScipy, LeastNorm) {
  int infeasible = 0;
  for (const Index size : {1, 3, 10, 40}) {
    const Index batch = 1 + size / 2;
    const Matrix rows = normal.matrix(8 * batch, size);
    const Matrix bounds = normal.matrix(8 * batch, 1).array() - 0.3;
    linalg::LeastNorm solver;
    solver.reset(size);
    for (Index count = batch; count <= rows.rows(); count += batch) {
      solver.add(rows.middleRows(count - batch, batch).transpose(), &bounds(count - batch), 0);
      const bool solved = solver.solve(0, 1e12) == linalg::LeastNorm::Result::solved;
      add("least_norm", {rows.topRows(count), bounds.topRows(count)},
          solved ? std::optional<Matrix>(solver.solution()) : std::nullopt, 1e-7);
      if (!solved) {
        ++infeasible;
        break;
      }
      EXPECT_NEAR(solver.lower_bound(), solver.solution().squaredNorm(), 1e-7 * solver.solution().squaredNorm());
    }
  }
  EXPECT_GE(infeasible, 3);
}

}  // namespace
}  // namespace dualis::test
