// All but a few rows of a long state's dynamics copy one entry into the next (docs/method.md, "Long states").
//
//   Riccati   From a suitable start, each step of the recursion changes the cost-to-go P by a matrix Y S Yᵀ of low
//             rank. Chandrasekhar's recursion carries only Y, S and the columns of P that the gain needs.
//   Lyapunov  The covariance is the sum over the response to the ny noises. Only its columns for the newest samples are
//             summed, and the others are copies of those.
#include "offline/design/shift_structure.hpp"

#include <cmath>
#include <vector>

#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

using linalg::multiply;
using linalg::product;

// Up to this many states, doubling takes a few milliseconds.
constexpr Index longest_short_state = 48;
// A step's change counts as none at this share of the total, which leaves about nine digits for a slow loop.
constexpr double settled_share = 1e-13;
// The same for a response, in which a slow mode may start small beside the fast ones.
constexpr double faded_share = 1e-18;
// A response that has grown by this factor in variance is unstable, and not a transient.
constexpr double runaway_growth = 1e40;

// Steps that take about as long as doubling does.
Index step_budget(const Problem& problem) { return problem.states() * problem.states(); }

// The dynamics F = [A B], as the rows that are computed and the rows that are copies.
struct Shift {
  struct Copy {
    Index to;    // In x.
    Index from;  // In z. It is an input, or lies before `to`.
    double factor;
  };
  // Copies of neighbours to neighbours, with the factors from that of copy `first` on.
  struct Run {
    Index to, from, first, length;
  };
  std::vector<Index> computed;
  Matrix rows;  // Those of F, transposed.
  std::vector<Copy> copies;
  std::vector<Run> runs;
  Vector factors;

  explicit Shift(const Problem& problem) {
    const Layout& layout = problem.layout;
    for (Index i = 0; i < layout.states(); ++i) {
      const auto [signal, lag] = layout.entry(i);
      if (lag == 0) {
        computed.push_back(i);
      } else {
        const Index from = layout.index({signal, lag - 1});
        copies.push_back({i, from, problem.dynamics(i, from)});
      }
    }
    rows = problem.dynamics(computed, Eigen::indexing::all).transpose();
    factors.resize(std::ssize(copies));
    for (Index i = 0; const Copy& copy : copies) {
      const bool goes_on =
          i > 0 && copy.to == runs.back().to + runs.back().length && copy.from == runs.back().from + runs.back().length;
      if (!goes_on) runs.push_back({copy.to, copy.from, i, 0});
      ++runs.back().length;
      factors[i++] = copy.factor;
    }
  }

  // result = Fᵀ Y.
  void pull_back(const Matrix& Y, Matrix& result, Matrix& work) const {
    work = Y(computed, Eigen::indexing::all);
    multiply(result, rows, work);
    for (const auto& [to, from, first, length] : runs) {
      result.middleRows(from, length) += factors.segment(first, length).asDiagonal() * Y.middleRows(to, length);
    }
  }
};

// The cost of [x; u; w] one step before P, in the columns for the players u and w: `cross` for x, and `curvature`.
class Chandrasekhar {
 public:
  Chandrasekhar(const Problem& problem, const Matrix& weight, const Matrix& disturbance)
      : shift_(problem),
        n_(problem.states()),
        m_(problem.inputs()),
        disturbance_(disturbance.topRows(problem.layout.ny).transpose()) {
    // Start from the cost of letting the lagged samples slide out, P = W + Nᵀ P N for the copies N within x. The first
    // change then comes from the computed rows and the inputs alone.
    Matrix P = weight.topLeftCorner(n_, n_);
    for (std::size_t later = shift_.copies.size(); later > 0; --later) {
      const Shift::Copy& row = shift_.copies[later - 1];
      for (const Shift::Copy& column : shift_.copies) {
        if (row.from < n_ && column.from < n_) {
          P(column.from, row.from) += row.factor * column.factor * P(column.to, row.to);
        }
      }
    }
    Matrix players(n_, m_ + disturbance.cols());
    players << problem.dynamics.rightCols(m_), disturbance;
    const Matrix pushed = product(P, players);
    Matrix pulled(n_ + m_, players.cols());
    shift_.pull_back(pushed, pulled, work_);
    cross_ = pulled.topRows(n_);
    cross_.leftCols(m_) += weight.topRightCorner(n_, m_);
    curvature_ = product(Matrix(players.transpose()), pushed);
    curvature_.topLeftCorner(m_, m_) += weight.bottomRightCorner(m_, m_);
    curvature_.diagonal().tail(disturbance.cols()).array() -= 1;

    const Index f = std::ssize(shift_.computed);
    Y_.setZero(n_, 2 * f + m_);
    Y_.leftCols(f) = shift_.rows.topRows(n_);
    for (const Shift::Copy& copy : shift_.copies) {
      if (copy.from < n_) Y_.row(copy.from).segment(f, f) = copy.factor * P(copy.to, shift_.computed);
    }
    Y_.rightCols(m_) = cross_.leftCols(m_);
    S_.setZero(Y_.cols(), Y_.cols());
    S_.topLeftCorner(f, f) = P(shift_.computed, shift_.computed);
    S_.block(0, f, f, f).setIdentity();
    S_.block(f, 0, f, f).setIdentity();
    S_.bottomRightCorner(m_, m_) = -linalg::solve(curvature_.topLeftCorner(m_, m_), Matrix::Identity(m_, m_));
  }

  // From LQR's P, lets the disturbance play too. The first change is what it gains at once.
  void admit_disturbance() {
    const Index d = disturbance_.rows();
    const Matrix answer = linalg::solve(curvature_.topLeftCorner(m_, m_), curvature_.topRightCorner(m_, d));
    Y_ = cross_.rightCols(d) - product(cross_.leftCols(m_), answer);
    S_ = -linalg::solve(curvature_.bottomRightCorner(d, d) - product(curvature_.bottomLeftCorner(d, m_), answer),
                        Matrix::Identity(d, d));
  }

  // Runs the recursion to its limit for the first `players` of [u; w], and returns the gain of u.
  Iterated settle(Index players, Index steps) {
    const Index r = Y_.cols();
    const Index d = disturbance_.rows();
    Matrix pulled(n_ + m_, r);
    Matrix reach(m_ + d, r);  // [B, disturbance]ᵀ Y
    Matrix change(r, m_ + d);
    Matrix system, solved;
    for (; steps > 0; --steps) {
      if (players > m_ && !linalg::cholesky(-curvature_.bottomRightCorner(d, d))) return {};
      const double size = Y_.squaredNorm() * S_.norm();
      if (!std::isfinite(size)) break;
      if (size <= settled_share * curvature_.diagonal().head(m_).minCoeff()) {
        const Matrix gains =
            linalg::solve(curvature_.topLeftCorner(players, players), cross_.leftCols(players).transpose());
        return {.result = -gains.topRows(m_)};
      }
      shift_.pull_back(Y_, pulled, work_);
      reach.topRows(m_) = pulled.bottomRows(m_);
      multiply(reach.bottomRows(d), disturbance_, Y_.topRows(disturbance_.cols()));

      // Y moves by the loop that the present gains close.
      system = curvature_.topLeftCorner(players, players);
      solved = -reach.topRows(players);
      linalg::solve_in_place(system, solved);
      Y_ = pulled.topRows(n_);
      multiply(Y_, cross_.leftCols(players), solved, true);

      multiply(change, S_, reach.transpose());
      multiply(cross_, pulled.topRows(n_), change, true);
      multiply(curvature_, reach, change, true);
      system = curvature_.topLeftCorner(players, players);
      solved = -change.leftCols(players).transpose();
      linalg::solve_in_place(system, solved);
      multiply(S_, change.leftCols(players), solved, true);
    }
    return {.gave_up = true};
  }

 private:
  Shift shift_;
  Index n_;
  Index m_;
  Matrix disturbance_;  // Its rows for the measurements, transposed. It drives no others.
  Matrix cross_, curvature_, Y_, S_, work_;
};

// Fills in the columns of a covariance that are copies, given those of the newest samples.
void complete_covariance(const Shift& shift, const std::vector<Index>& newest, Matrix& covariance) {
  covariance(newest, Eigen::indexing::all) = covariance(Eigen::indexing::all, newest).transpose().eval();
  for (const Shift::Copy& column : shift.copies) {
    for (const Shift::Copy& row : shift.copies) {
      covariance(row.to, column.to) = row.factor * column.factor * covariance(row.from, column.from);
    }
  }
}

}  // namespace

bool is_long(const Problem& problem) {
  constexpr Index fewest_lags = 6;
  return problem.states() > longest_short_state && problem.layout.lags >= fewest_lags;
}

Iterated shifted_feedback(const Problem& problem, const Matrix& weight, const Matrix& disturbance) {
  Chandrasekhar recursion(problem, weight, disturbance);
  Iterated alone = recursion.settle(problem.inputs(), step_budget(problem));
  if (!alone.result || disturbance.cols() == 0) return alone;
  recursion.admit_disturbance();
  return recursion.settle(problem.inputs() + disturbance.cols(), step_budget(problem));
}

Iterated shifted_covariance(const Problem& problem, const Matrix& K) {
  const Shift shift(problem);
  const Index n = problem.states();
  std::vector<Index> newest = shift.computed;
  for (Index j = n; j < problem.signals(); ++j) newest.push_back(j);

  Matrix z = Matrix::Zero(problem.signals(), problem.noise.cols());
  z.topRows(n) = problem.noise;
  Matrix sums = Matrix::Zero(z.rows(), std::ssize(newest));
  Matrix next = z;
  Matrix fresh;
  const Matrix computed_rows = shift.rows.transpose();
  Matrix computed(computed_rows.rows(), z.cols());
  const double first = problem.noise.squaredNorm();
  double total = 0;
  for (Index steps = step_budget(problem); steps > 0; --steps) {
    multiply(z.bottomRows(K.rows()), K, z.topRows(n));
    fresh = z(newest, Eigen::indexing::all);
    multiply(sums, z, fresh.transpose(), true);
    const double size = z.squaredNorm();
    if (!(size < runaway_growth * first)) return {};
    total += size;
    if (size <= faded_share * total) {
      Matrix covariance(z.rows(), z.rows());
      covariance(Eigen::indexing::all, newest) = sums;
      complete_covariance(shift, newest, covariance);
      return {.result = std::move(covariance)};
    }
    multiply(computed, computed_rows, z);
    next(shift.computed, Eigen::indexing::all) = computed;
    for (Index j = 0; j < z.cols(); ++j) {
      for (const Shift::Copy& copy : shift.copies) next(copy.to, j) = copy.factor * z(copy.from, j);
    }
    z.swap(next);
  }
  return {.gave_up = true};
}

}  // namespace dualis
