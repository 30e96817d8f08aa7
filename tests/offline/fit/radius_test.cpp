#include "offline/linalg/linalg.hpp"
#include "offline/statistics/distributions.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/errors.hpp"

namespace dualis {
namespace {

double spectral(Index states, Index regressors, double delta, std::optional<std::int64_t> degrees = {}) {
  return region_radius(RegionKind::spectral, states, regressors, delta, degrees);
}

// The largest eigenvalue of covariance⁻¹ scatter.
double largest_root(const Matrix& scatter, const Matrix& covariance) {
  const Matrix L = *linalg::cholesky(covariance);
  return linalg::symmetric_eigen(linalg::solve_lower(L, linalg::solve_lower(L, scatter).transpose())).values.maxCoeff();
}

Matrix wishart(Index size, Index terms, test::Normal& normal) {
  const Matrix draws = normal.matrix(terms, size);
  return draws.transpose().lazyProduct(draws);
}

TEST(Radius, OneStateGivesChi2AndFisher) {
  for (const Index nz : {1, 2, 7, 200}) {
    const auto n = static_cast<double>(nz);
    for (const double delta : {0.9, 0.1, 1e-4, 1e-9}) {
      EXPECT_NEAR(spectral(1, nz, delta) / region_radius(RegionKind::chi2, 1, nz, delta), 1, 1e-4);
      for (const std::int64_t degrees : {1, 2, 5, 60, 3000, 10'000'000}) {
        const double tail = stats::fisher_tail(n, static_cast<double>(degrees), spectral(1, nz, delta, degrees) / n);
        EXPECT_NEAR(tail / delta, 1, 1e-3) << nz << " " << delta << " " << degrees;
      }
    }
  }
}

// With one degree of freedom more than states, the density of the roots x = λ / (1 + λ) is homogeneous, so the
// probability that all lie below x is a power of x.
TEST(Radius, MatchesAClosedFormAtEverySize) {
  for (const auto& [ny, nz] : {std::pair<Index, Index>{2, 3}, {3, 6}, {12, 16}, {65, 200}, {256, 257}}) {
    for (const double delta : {0.5, 0.1, 1e-4}) {
      const double x = std::pow(1 - delta, 2 / static_cast<double>(ny * nz));
      EXPECT_NEAR(spectral(ny, nz, delta, ny + 1) / (static_cast<double>(ny + 1) * x / (1 - x)), 1, 1e-4) << ny;
    }
  }
}

TEST(Radius, MatchesMonteCarlo) {
  struct Case {
    Index ny, nz, degrees, draws;  // No degrees: the noise is known.
  };
  test::Normal normal(1);
  for (const auto [ny, nz, degrees, draws] : {Case{2, 4, 0, 20'000},
                                              {2, 4, 2, 20'000},
                                              {3, 6, 20, 20'000},
                                              {5, 2, 9, 20'000},
                                              {12, 16, 0, 4000},
                                              {13, 30, 40, 3000},
                                              {64, 200, 0, 300},
                                              {64, 200, 150, 300}}) {
    std::vector<double> roots;
    for (Index i = 0; i < draws; ++i) {
      const Matrix covariance =
          degrees == 0 ? Matrix(Matrix::Identity(ny, ny)) : wishart(ny, degrees, normal) / static_cast<double>(degrees);
      roots.push_back(largest_root(wishart(ny, nz, normal), covariance));
    }
    for (const double delta : {0.5, 0.1, 0.02}) {
      const double radius = degrees == 0 ? spectral(ny, nz, delta) : spectral(ny, nz, delta, degrees);
      const auto outside = std::count_if(roots.begin(), roots.end(), [&](double root) { return root > radius; });
      const double expected = delta * static_cast<double>(draws);
      EXPECT_NEAR(static_cast<double>(outside), expected, 3.5 * std::sqrt(expected * (1 - delta))) << ny << " " << nz;
    }
  }
}

TEST(Radius, FallsToTheKnownNoiseValueAsDataGrows) {
  for (const auto& [ny, nz] : {std::pair<Index, Index>{2, 4}, {12, 16}, {64, 200}}) {
    double last = std::numeric_limits<double>::infinity();
    for (std::int64_t degrees = ny; degrees < 30'000'000; degrees += 1 + 2 * (degrees - ny)) {
      const double radius = spectral(ny, nz, 1e-4, degrees);
      EXPECT_LT(radius, last) << ny << " " << degrees;
      last = radius;
    }
    EXPECT_NEAR(last / spectral(ny, nz, 1e-4), 1, 1e-4);
  }
}

TEST(Radius, RemembersNoWrongAnswer) {
  const double first = spectral(2, 4, 0.1, 56);
  for (std::int64_t degrees = 57; degrees < 3000; ++degrees) ASSERT_LT(spectral(2, 4, 0.1, degrees), first);
  EXPECT_GT(spectral(2, 4, 0.05, 56), first);
  EXPECT_EQ(spectral(2, 4, 0.1, 56), first);
}

TEST(Radius, RefusesWhatHasNone) {
  EXPECT_THAT(test::refusal([] { spectral(3, 4, 0.1, 2); }), test::mentions("2 degrees", "at least 3"));
  EXPECT_THAT(test::refusal([] { spectral(3, 4, 1); }), test::mentions("delta is 1"));
}

TEST(Radius, CoversThePapersPlantNineTimesInTen) {
  const Model plant = test::paper_plant();
  constexpr int logs = 20'000;
  for (const std::optional<double> noise_std : {std::optional(1.0), std::optional<double>()}) {
    test::Normal normal(2);
    int covered = 0;
    for (int log = 0; log < logs; ++log) {
      Estimator estimator(plant.states, plant.inputs, {}, {.noise_std = noise_std, .lags = 1});
      for (int run = 0; run < 10; ++run) test::add_run(estimator, test::simulate(plant, 7, normal), 2);
      const Model model = estimator.model();
      const Matrix error = test::theta(model) - test::theta(plant);
      const Matrix scatter = Matrix(error.lazyProduct(model.region->gram)).lazyProduct(error.transpose());
      covered += largest_root(scatter, model.noise_covariance) <= model.region->radius ? 1 : 0;
    }
    RecordProperty(noise_std ? "covered_known" : "covered_estimated", covered);
    EXPECT_NEAR(static_cast<double>(covered) / logs, 0.9, 0.01);
  }
}

}  // namespace
}  // namespace dualis
