// The certificate against 113-bit arithmetic, on problems at the edge of double precision.
#include <gtest/gtest.h>

#include <cstdlib>

#include "offline/certificate/interpolation.hpp"
#include "offline/linalg/allowances.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"
#include "tests/offline/certificate/exact.hpp"
#include "tests/offline/design/problems.hpp"
#include "tests/support/errors.hpp"

namespace dualis::test {
namespace {

using linalg::product;

Matrix rotated(const Matrix& M, Normal& normal) {
  const Matrix Q = linalg::pivoted_qr(normal.matrix(M.rows(), M.rows())).Q;
  return product(product(Q, M), Q.transpose());
}

Matrix conditioned(Index size, double digits, Normal& normal) {
  const Vector exponents = Vector::LinSpaced(size, 0, size > 1 ? -digits : 0) * std::numbers::ln10;
  return linalg::symmetrised(rotated(exponents.array().exp().matrix().asDiagonal(), normal));
}

// Of four kinds: any poles, poles near the circle, lightly damped pairs, and far from normal.
Matrix hard_dynamics(Index n, Normal& normal) {
  const double kind = normal.uniform();
  Matrix A = normal.matrix(n, n);
  if (kind < 0.3) return A * (0.3 + normal.uniform()) / linalg::spectral_radius(A);
  A = (kind < 0.8 ? 0.1 : std::pow(30, normal.uniform())) * A.triangularView<Eigen::StrictlyUpper>().toDenseMatrix();
  for (Index i = 0; i < n; ++i) {
    const double near = 1 - std::copysign(std::pow(1e-7, normal.uniform()), normal() + 1);
    A(i, i) = kind < 0.8 ? near : 2 * normal.uniform() - 1;
    if (kind < 0.55 || kind >= 0.8 || i + 1 == n) continue;
    const std::complex<double> pole = std::polar(near, std::numbers::pi * normal.uniform());
    A.block(i, i, 2, 2) << pole.real(), pole.imag(), -pole.imag(), pole.real();
    ++i;
  }
  return rotated(A, normal);
}

struct HardTask {
  Task task;
  DesignOptions options;
  double digits;  // Of the larger condition number, the Gram matrix's or the noise's.
};

HardTask hard_task(std::uint64_t seed) {
  Normal normal(seed);
  const auto pick = [&](int least, int most) {
    return least + static_cast<int>((most - least + 1) * normal.uniform());
  };
  const int lags = normal.uniform() < 0.7 ? 1 : pick(2, 3);
  const Index ny = pick(1, lags == 1 ? 5 : 2);
  const Index nu = pick(1, 2);
  Model model = exact_model(hard_dynamics(ny, normal), normal.matrix(ny, nu));
  model.lags = lags;
  model.dt = std::pow(1e-4, normal.uniform());
  const double lagged_size = normal.uniform() < 0.3 ? 0 : 0.2;
  model.A.conservativeResizeLike(Matrix(lagged_size * normal.matrix(ny, model.layout().lagged())));
  const double gram_digits = 16 * normal.uniform();
  const double noise_digits = normal.uniform() < 0.5 ? 1 : 16 * normal.uniform();
  model.noise_covariance = conditioned(ny, noise_digits, normal);
  model.region = Region{.gram = conditioned(model.layout().size(), gram_digits, normal), .radius = 10, .samples = 1000};

  const auto prices = [&](Index size) { return by_rows((2 * normal.matrix(size, 1)).array().exp()); };
  const std::vector<double> q = prices(ny);
  Task task{model, diagonal_weights(q, prices(nu))};
  if (lags == 1) {
    const Vector units = (4 * normal.matrix(ny + nu, 1)).array().exp();
    task = in_other_units(task, units.head(ny), units.tail(nu));
  }
  DesignOptions options{.taps = pick(1, 4), .grid = 2, .threads = 1};
  if (normal.uniform() < 0.3) options.integral = {{model.states[0], task.weights.Q(0, 0) * prices(1)[0]}};
  if (normal.uniform() < 0.15) options.objective = Objective::guaranteed;
  return {task, options, std::max(gram_digits, noise_digits)};
}

struct Tally {
  int bounds = 0;
  int conditioned = 0;  // Designs with condition numbers below 1e8,
  int failed = 0;       // those of them that ended in status 1,
  int refused = 0;      // those that were refused for want of precision,
  int certified = 0;    // and those that gave a controller.
  double least_ratio = INFINITY;

  void compare(const Model& model, const rt::ControlLaw& law, const Certificate& certificate) {
    if (!certificate.stable) return;
    EXPECT_TRUE(exactly_stable(model, law));
    if (std::isinf(certificate.gain)) return;
    const double exact = exact_gain(model, law);
    EXPECT_GE(certificate.gain, exact);
    least_ratio = std::min(least_ratio, certificate.gain / exact);
    ++bounds;
  }
};

// The radius is first set to put LQR's gain within a hair of 1, and then to make the limit bind in a design.
void try_hard_task(std::uint64_t seed, Tally& tally) {
  auto [task, options, digits] = hard_task(seed);
  auto& [model, weights] = task;
  Normal normal(~seed);
  double& radius = model.region.value().radius;
  const auto optimum = lqr_controller(model, weights, options);
  if (const double gain = optimum ? exact_gain(model, *optimum) : 0; std::isnormal(gain)) {
    radius /= std::pow(gain * (1 + std::copysign(std::pow(1e-9, 0.2 + 0.8 * normal.uniform()), normal())), 2);
    tally.compare(model, *optimum, check(model, weights, *optimum, {}, {.report_risk = false}));
    radius *= std::pow(4, normal.uniform() - 0.2);
  }
  const Design made = design_as_named(model, weights, options);
  if (made.status == Status::certified) tally.compare(model, made.controller, made.certificate);
  if (digits >= 8) return;
  ++tally.conditioned;
  tally.certified += made.status == Status::certified ? 1 : 0;
  tally.failed += made.status == Status::failed ? 1 : 0;
  tally.refused += made.diagnosis.cause == Diagnosis::Cause::lost_precision ? 1 : 0;
  if (made.status == Status::failed) std::printf("seed %zu: %s\n", seed, made.message.c_str());
}

// DUALIS_RANDOM_PROBLEMS asks for more than the default few hundred.
TEST(Rounding, NoBoundIsBelowTheExactGain) {
  const char* asked = std::getenv("DUALIS_RANDOM_PROBLEMS");
  const int count = asked != nullptr ? std::stoi(asked) : 400;
  Tally tally;
  for (int seed = 0; seed < count; ++seed) {
    SCOPED_TRACE(seed);
    try {
      try_hard_task(static_cast<std::uint64_t>(seed), tally);
    } catch (const InputError& error) {
      EXPECT_THAT(error.what(), mentions("must be positive definite"));
    }
  }
  std::printf(
      "%d bounds, the tightest %.2g above the exact gain. Of %d designs conditioned below 1e8, %d certified, %d "
      "refused for precision, %d failed\n",
      tally.bounds, tally.least_ratio - 1, tally.conditioned, tally.certified, tally.refused, tally.failed);
  EXPECT_GT(tally.bounds, count);
  EXPECT_LT(tally.least_ratio, 1 + 1e-6) << "no gain came near enough to test the allowances";
  EXPECT_GT(tally.certified, tally.conditioned / 3);
  EXPECT_LE(tally.refused, tally.conditioned / 50);
  EXPECT_LE(tally.failed, tally.conditioned / 1000);
}

TEST(Rounding, AGramMatrixThatIsSingularWithinRoundingIsRefused) {
  Model model = exact_model(Matrix{{1.1}}, Matrix{{1}});
  const Weights weights = diagonal_weights({1}, {1});
  const rt::ControlLaw law = lqr_controller(model, weights).value();
  model.region = Region{.gram = 1e30 * Matrix{{1, 1 - 5e-16}, {1 - 5e-16, 1}}, .radius = 1};
  const Certificate certificate = check(model, weights, law);
  EXPECT_TRUE(certificate.stable);
  EXPECT_FALSE(certificate.certified());
  EXPECT_THAT(explain(certificate), mentions("singular to within rounding"));
  EXPECT_FALSE(check(model, weights, law, {}, {.risk = 0.1}).certified());
  EXPECT_EQ(diagnose(model).cause, Diagnosis::Cause::lost_precision);
  EXPECT_EQ(design_as_named(model, weights).diagnosis.cause, Diagnosis::Cause::lost_precision);
  EXPECT_EQ(design_as_named(model, weights, {.risk = 0.1}).status, Status::infeasible);
}

// Gauss nodes have their largest Lebesgue function at the ends, where the last Bernstein coefficient is the value.
TEST(Rounding, TheTablesHaveTheNormsThatTheAllowancesAssume) {
  const auto norm = [](const Matrix& M) { return M.cwiseAbs().rowwise().sum().maxCoeff(); };
  const double lanes = linalg::lane_count;
  EXPECT_LT(norm(interpolation().to_bernstein.bottomRows(1)), allowance::lebesgue);
  EXPECT_LT((lanes + 2) * unit_roundoff * norm(interpolation().to_bernstein), allowance::bernstein / 4);
  EXPECT_LT((lanes + 4) * unit_roundoff * norm(interpolation().to_curvature), allowance::curvature);
}

TEST(Rounding, DiagnoseRefusesALimitThatProvesNothing) {
  for (const double limit : {50.0, 1.0, 0.0, static_cast<double>(NAN)}) {
    EXPECT_THAT(refusal([&] { diagnose(paper_model(), limit); }), mentions("gain_limit", "below 1"));
  }
}

}  // namespace
}  // namespace dualis::test
