// The loop x⁺ = A x + N w is stable, and its gain from w to T x is below 1, if some stored energy xᵀ P x with P ≻ 0
// always rises by less than ‖w‖² - ‖T x‖²:
//
//     diag(P - Tᵀ T, I) - [A N]ᵀ P [A N] ≻ 0.
//
// That is the bounded-real lemma, and without N and T it is Lyapunov's. A Riccati equation proposes P, but only the
// check of this inequality counts, with room for rounding (docs/rounding.md, step 8). Bisection on the scale of N gives
// the gain.
#include "offline/certificate/dissipation.hpp"

#include <cmath>
#include <utility>

#include "offline/linalg/allowances.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/riccati.hpp"
#include "offline/linalg/transients.hpp"

namespace dualis {
namespace {

using linalg::product;

// Up to this many states a walk takes a millisecond or so.
constexpr Index most_walked_states = 16;
// P is proposed for N and T that are larger by this share, and with this much more weight on every state, beside a mean
// weight of 1. That is the room in which the check works.
constexpr double proposal_share = 1e-5;
constexpr double proposal_weight = 1e-8;
// The bisection ends within this share of the gain, as a walk does.
constexpr double bisected_share = 2e-5;
// Doublings of a first guess at the gain. A loop that needs more is within rounding of the unit circle.
constexpr int most_gain_doublings = 30;
// A computed pole this far outside the circle is no accident of rounding.
constexpr double clearly_outside = 1 + 1e-6;

// The system, with a bound on the norm of each part's error.
struct Dissipation {
  Matrix step;  // [A N]
  double step_error;
  Matrix output;  // Tᵀ T
  double output_error;

  // How far the computed inequality can be from the true one, in norm.
  [[nodiscard]] double rounding(const Matrix& P) const {
    const double size = step.norm();
    const double through_step = allowance::sum(2 * P.rows()) * size * size + (2 * size + step_error) * step_error;
    return allowance::second_order *
           (P.norm() * through_step + output_error + allowance::sum(0) * (P.norm() + output.norm() + 1));
  }

  [[nodiscard]] bool holds(const Matrix& P) const {
    const Index n = P.rows();
    Matrix slack = -linalg::symmetrised(product(Matrix(step.transpose()), product(P, step)));
    slack.topLeftCorner(n, n) += P - output;
    slack.diagonal().tail(step.cols() - n).array() += 1;
    slack.diagonal().array() -= rounding(P);
    return is_definite(P) && is_definite(std::move(slack));
  }

  static bool is_definite(Matrix M) {
    M.diagonal() *= 1 - allowance::definite(M.rows());
    return linalg::cholesky(M).has_value();
  }
};

bool proves_stability(const Matrix& A, double error) {
  const Index n = A.rows();
  const auto P = linalg::lyapunov(A.transpose(), Matrix::Identity(n, n));
  return P && Dissipation{A, error, Matrix::Zero(n, n), 0}.holds(linalg::symmetrised(*P));
}

std::optional<double> bisect_gain(const ClosedLoop& loop, const Matrix& A, const Outputs& outputs,
                                  const Matrix& covariance, const Budget& budget) {
  const Index n = A.rows();
  const Index noises = loop.noise.cols();
  // A power of two, so that it adds no error.
  const double unit = std::ldexp(1.0, std::ilogb(outputs.tested.stack().norm() / std::sqrt(static_cast<double>(n))));
  const Matrix T = outputs.tested.stack() / unit;
  const double error = outputs.tested_error / unit;
  Dissipation system{Matrix(n, n + noises), 0, linalg::symmetrised(product(Matrix(T.transpose()), T)),
                     (2 * T.norm() + error) * error + allowance::sum(T.rows()) * T.squaredNorm()};
  const Matrix weight = (1 + proposal_share) * system.output + proposal_weight * Matrix::Identity(n, n);

  bool in_doubt = false;  // Some level may have failed for want of digits alone.
  const auto proves = [&](double gain) {
    budget.check();
    const Matrix N = unit / gain * loop.noise;
    system.step << A, N;
    system.step_error =
        loop.denominator_error.norm() + unit / gain * loop.noise_error.norm() + allowance::sum(0) * N.norm();
    const auto P = linalg::storage(A, std::sqrt(1 + proposal_share) * N, weight);
    if (!P) return false;
    if (system.holds(*P)) return true;
    in_doubt = in_doubt || system.rounding(*P) > proposal_weight;
    return false;
  };

  // The peak over frequency and direction is no less than the mean.
  double low = unit * std::sqrt(system.output.cwiseProduct(covariance).sum() / static_cast<double>(noises));
  if (!std::isnormal(low)) return std::nullopt;
  double high = 4 * low;
  for (int doubling = 0; !proves(high); ++doubling) {
    if (doubling == most_gain_doublings) return std::nullopt;
    low = std::exchange(high, 2 * high);
  }
  while (high > low * (1 + bisected_share)) {
    const double middle = std::sqrt(low * high);
    (proves(middle) ? high : low) = middle;
  }
  // A walk can look closer, where the verdict hangs on it.
  const bool undecided = high >= 1 && low * (1 - 2 * proposal_share) < 1;
  return in_doubt || undecided ? std::nullopt : std::optional(high);
}

}  // namespace

bool is_large_and_static(const ClosedLoop& loop) {
  return !loop.by_signals && loop.denominator.count() == 2 && loop.denominator.rows() > most_walked_states &&
         loop.denominator[0].isIdentity(0);
}

Matrix transition_of(const ClosedLoop& loop) { return -loop.denominator[1]; }

std::optional<Certificate> prove_by_dissipation(const ClosedLoop& loop, const Outputs& outputs, const Budget& budget) {
  const Matrix A = transition_of(loop);
  const auto covariance = linalg::lyapunov(A, product(loop.noise, loop.noise.transpose()));
  if (!covariance) {
    if (!linalg::far_from_normal(A) && linalg::spectral_radius(A) > clearly_outside) return Certificate();
    return std::nullopt;
  }
  budget.check();
  std::optional<double> gain = 0;
  if (outputs.tested.count() > 0) {
    gain = bisect_gain(loop, A, outputs, *covariance, budget);
  } else if (!proves_stability(A, loop.denominator_error.norm())) {
    gain.reset();
  }
  if (!gain) return std::nullopt;
  const Matrix& costed = outputs.costed.stack();
  const double cost = outputs.costed.count() > 0 ? product(costed, *covariance).cwiseProduct(costed).sum() : 0;
  return Certificate{{*gain}, true, cost};
}

}  // namespace dualis
