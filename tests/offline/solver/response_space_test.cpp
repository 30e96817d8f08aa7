#include "offline/program/response_space.hpp"

#include <gtest/gtest.h>

#include "offline/certificate/sweep.hpp"
#include "offline/design/static_gain.hpp"
#include "offline/linalg/linalg.hpp"
#include "tests/offline/design/problems.hpp"

namespace dualis::test {
namespace {

using linalg::product;

// A random problem with a base gain that is not its LQR. Every third has an integrator, which the noise does not drive.
struct Tailed {
  Problem problem;
  Matrix K;
  Trajectories paths;
  ResponseSpace space;

  static Problem problem_of(std::uint64_t seed) {
    const auto [model, weights] = random_task(seed, 0.5);
    return make_problem(model, weights, std::vector<Integrator>(seed % 3 == 0 ? 1 : 0, {0, 1}));
  }
  explicit Tailed(std::uint64_t seed)
      : problem(problem_of(seed)),
        K(lqr(problem, Matrix::Identity(problem.signals(), problem.signals())).value().K),
        paths(trajectories(problem.dynamics, definite_weight(problem), 1 + static_cast<Index>(seed % 9))),
        space(problem, tail_basis(paths, definite_weight(problem)), K, {}) {}

  [[nodiscard]] double proved_cost(const Taps& taps) const { return certify(problem, taps, {}).cost; }
};

TEST(ResponseSpace, WithATailEveryPointCostsWhatItsLengthSays) {
  for (std::uint64_t seed = 0; seed < 45; ++seed) {
    const Tailed tailed(seed);
    const Vector xi = Normal(seed).matrix(tailed.space.dimension(), 1);
    const double expected = tailed.space.least_cost() + xi.squaredNorm();
    EXPECT_NEAR(tailed.proved_cost(tailed.space.taps(xi)) / expected, 1, 1e-5) << seed;
  }
}

// Any trajectories from rest to rest may be added to the origin's taps. If one were missing, it would lower the cost.
TEST(ResponseSpace, NoOtherTapsOverTheSameTailCostLessThanItsOrigin) {
  for (std::uint64_t seed = 0; seed < 45; ++seed) {
    const Tailed tailed(seed);
    const Taps& basis = tailed.paths.basis;
    const Taps change = basis * Matrix(1e-2 * Normal(seed).matrix(basis.cols(), tailed.K.cols()));
    const auto cost_at = [&](double sign) {
      Taps taps = tailed.space.origin();
      taps.stack() += sign * change.stack();
      return tailed.proved_cost(taps);
    };
    const double rise = cost_at(1) + cost_at(-1) - 2 * cost_at(0);
    EXPECT_NEAR(cost_at(1), cost_at(-1), 1e-3 * rise + 1e-9 * cost_at(0)) << seed;
  }
}

// The covariance is quadratic in ξ, so its central difference is its slope exactly.
TEST(ResponseSpace, ItsGrowthIsTheTangentOfTheCovariance) {
  for (std::uint64_t seed = 0; seed < 45; ++seed) {
    const Tailed tailed(seed);
    const ResponseSpace& space = tailed.space;
    Normal normal(seed);
    const Vector at = normal.matrix(space.dimension(), 1);
    const Vector step = normal.matrix(space.dimension(), 1);
    const auto numerator = [&](const Vector& xi) {
      Taps taps;
      space.numerator(xi, taps);
      return taps;
    };
    const auto covariance = [&](const Vector& xi) { return space.covariance(tailed.problem.selector * numerator(xi)); };
    const Growth growth = space.linearise(tailed.problem.selector, numerator(at));
    Matrix tangent = growth.constant;
    tangent.reshaped() += product(Matrix(growth.slopes.transpose()), Vector(at + step)).reshaped();
    EXPECT_LT(mismatch(tangent, covariance(at) + (covariance(at + step) - covariance(at - step)) / 2), 1e-8) << seed;
  }
}

}  // namespace
}  // namespace dualis::test
