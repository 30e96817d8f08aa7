// A move is the model's best answer to a smooth step that it knows of in advance (docs/method.md, "The governor"): the
// least sum of the weighted errors of [y; u] from that step. It is LQR with a preview, u = K x + f. Under K, the
// responses G to an offset f at different steps are orthogonal in that weight W, so each f(t) is a projection of its
// own:
//
//     f(t) = (Σ Gᵀ W G)⁻¹ Σ_k G(k)ᵀ W step(t + k).
//
// The step is delayed, which a dead time and an inverse response need, and as short as the model can follow it.
#include "offline/design/guide/quick_move.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

#include "offline/design/base_gain.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// As shares of a move: how far it may be from the smooth step on its way, and how far it may overshoot.
constexpr double most_shape_error = 0.15;
constexpr double most_overshoot = 0.01;
// A move has ended once each signal is within this share of its largest value from where it rests.
// The slow tail of a fitted model is mostly the fit's error, and not worth its memory. So that fades out from
// a step's length after the middle of the move.
constexpr double exact_end_share = 1e-7;
constexpr double fitted_end_share = 3e-4;
// The weight of the states that are not followed, against those that are. It keeps a move from setting off a swing
// that the followed states do not show, as of a crane's load.
constexpr double free_state_weight = 0.01;
// The steps that are tried last a fifth longer each time, and wait for tenths of that time.
constexpr Index growth_divisor = 5;
constexpr Index delay_parts = 10;
constexpr Index most_delay_parts = 8;

// The size of each measurement's answer to inputs of their ranges, at one frequency.
Vector answers_at(const Model& model, const Vector& ranges, double frequency) {
  const Layout layout = model.layout();
  const Matrix theta = coefficients(model);
  Eigen::MatrixXcd sums = Eigen::MatrixXcd::Zero(layout.ny, layout.ny + layout.nu);
  for (Index i = 0; i < layout.size(); ++i) {
    const auto [signal, lag] = layout.entry(i);
    sums.col(signal) += std::polar(1.0, -frequency * static_cast<double>(lag + 1)) * theta.col(i);
  }
  const Eigen::MatrixXcd A = Eigen::MatrixXcd::Identity(layout.ny, layout.ny) - sums.leftCols(layout.ny);
  Matrix real_A(2 * layout.ny, 2 * layout.ny);
  Matrix real_B(2 * layout.ny, layout.nu);
  real_A << A.real(), -A.imag(), A.imag(), A.real();
  real_B << sums.rightCols(layout.nu).real(), sums.rightCols(layout.nu).imag();
  const Vector squares = (linalg::solve(real_A, real_B) * ranges.asDiagonal()).rowwise().squaredNorm();
  return (squares.head(layout.ny) + squares.tail(layout.ny)).cwiseSqrt();
}

// At `frequency`, an error of a followed state costs as much as the input that would mend it.
Vector move_weights(const Model& model, const Holdable& held, const Vector& ranges, double frequency) {
  const Index ny = model.A.rows();
  const Vector answers = answers_at(model, ranges, frequency);
  const Vector steady = held.directions.topRows(ny).cwiseAbs().lazyProduct(Vector(answers(held.states)));
  const Vector sizes = answers.cwiseMax(steady);
  Vector weights(ny + ranges.size());
  weights << (sizes.array() > 0).select(free_state_weight * sizes.array().square().inverse(), 0.0),
      ranges.array().square().inverse();
  weights(held.states) = answers(held.states).array().square().inverse();
  return weights;
}

// Its speed is a parabola, so it accelerates at once. It is 0 until `delay`, and 1 from `end` on, but for the lag.
Vector smooth_step(Index delay, Index end, Index steps, double lag = 0) {
  return Vector::NullaryExpr(steps, [=](Index t) {
    const double x = std::clamp((static_cast<double>(t - delay) - lag) / static_cast<double>(end - delay), 0.0, 1.0);
    return x * x * (3 - 2 * x);
  });
}

class Previewer {
 public:
  // K acts on the model's state, in the user's units.
  Previewer(const Model& model, const Holdable& held, const Vector& weights, const Matrix& K, Index steps)
      : layout_(model.layout()), held_(held), theta_(coefficients(model)), K_(K) {
    const Index signals = weights.size();
    Matrix G(signals * steps, layout_.nu);
    for (Index j = 0; j < layout_.nu; ++j) {
      G.col(j) = simulate(Vector::Zero(signals), Vector::Unit(layout_.nu, j), steps).reshaped();
    }
    const Matrix weighted = G.transpose() * weights.replicate(steps, 1).asDiagonal();
    const Matrix projection = linalg::solve(linalg::product(weighted, G), weighted);
    for (Index h = 0; h < held.directions.cols(); ++h) {
      Matrix& kernel = kernels_.emplace_back(layout_.nu, steps);
      for (Index k = 0; k < steps; ++k) {
        kernel.col(k) = projection.middleCols(k * signals, signals).lazyProduct(held.directions.col(h));
      }
    }
  }

  // The move of one state, less where it ends.
  [[nodiscard]] Matrix transient(Index h, Index delay, Index end, Index steps) const {
    const Vector still_to_go = smooth_step(delay, end, end).array() - 1;
    const Matrix& kernel = kernels_[static_cast<std::size_t>(h)];
    Matrix offsets(layout_.nu, end);
    for (Index t = 0; t < end; ++t) offsets.col(t) = kernel.leftCols(end - t).lazyProduct(still_to_go.tail(end - t));
    return simulate(-held_.directions.col(h), offsets, steps);
  }

 private:
  // From rest at `start`, under u = K x + offsets.
  [[nodiscard]] Matrix simulate(const Vector& start, const Matrix& offsets, Index steps) const {
    Vector z = Vector::NullaryExpr(layout_.size(), [&](Index i) { return start[layout_.entry(i).signal]; });
    Vector y = start.head(layout_.ny);
    Vector u = Vector::Zero(layout_.nu);
    Matrix signals(start.size(), steps);
    for (Index t = 0; t < steps; ++t) {
      regression::advance(z, as_span(y), as_span(u));
      u = K_.lazyProduct(z.head(layout_.states()));
      if (t < offsets.cols()) u += offsets.col(t);
      z.tail(layout_.nu) = u;
      signals.col(t) << y, u;
      y = theta_.lazyProduct(z);
    }
    return signals;
  }

  Layout layout_;
  const Holdable& held_;
  Matrix theta_;
  Matrix K_;
  std::vector<Matrix> kernels_;  // For each state: the offset that a unit of its step asks for, at each time ahead.
};

// The worst of a step's faults, each as a multiple of what is allowed. A lag is none, since the governor aims that far
// ahead.
double fault_of(const Previewer& previewer, const Holdable& held, Index delay, Index end, Index lags) {
  const Index steps = 3 * end + lags;
  const Vector still_to_go = smooth_step(delay, end, steps).array() - 1;
  double fault = 0;
  for (Index h = 0; const Index state : held.states) {
    const Vector own = previewer.transient(h++, delay, end, steps).row(state);
    if (!own.allFinite()) return infinity;
    const Vector shape = smooth_step(delay, end, steps, (still_to_go - own).sum()).array() - 1;
    fault =
        std::max({fault, (own - shape).lpNorm<Eigen::Infinity>() / most_shape_error, own.maxCoeff() / most_overshoot});
  }
  return fault;
}

// What has not died away in time is faded out, which leaves the feedback a slight and slow disturbance.
Matrix until_ended(Matrix transient, double ended_share) {
  const Vector negligible = ended_share * transient.cwiseAbs().rowwise().maxCoeff();
  Index steps = transient.cols();
  while (steps > 1 && (transient.col(steps - 1).cwiseAbs().array() <= negligible.array()).all()) --steps;
  const Index faded = steps == transient.cols() ? steps / 2 : 0;
  transient.rightCols(faded) *= Vector(1 - smooth_step(0, faded, faded).array()).asDiagonal();
  return transient.leftCols(steps);
}

}  // namespace

std::optional<std::vector<Matrix>> quick_moves(const Model& model, const Holdable& held, const Vector& ranges,
                                               double frequency, Index most_steps, const Budget& budget) {
  const Vector weights = move_weights(model, held, ranges, frequency);
  if (!weights.allFinite()) return std::nullopt;
  const Problem problem =
      make_problem(model, {weights.head(model.A.rows()).asDiagonal(), weights.tail(ranges.size()).asDiagonal()});
  const auto optimum = lqr(problem);
  if (!optimum) return std::nullopt;
  const Matrix K = problem.scale.tail(problem.inputs()).asDiagonal() * optimum->K *
                   problem.scale.head(problem.states()).cwiseInverse().asDiagonal();
  const Previewer previewer(model, held, weights, K, most_steps);

  double least_fault = infinity;
  Index best_delay = 0;
  Index best_end = 0;
  for (Index end = 4; 3 * end <= most_steps && least_fault > 1; end += 1 + end / growth_divisor) {
    for (Index part = 0; part <= most_delay_parts && least_fault > 1; ++part) {
      budget.check();
      const Index delay = std::min(end - 2, part * end / delay_parts);
      const double fault = fault_of(previewer, held, delay, end, model.lags);
      if (!(fault < least_fault)) continue;
      least_fault = fault;
      best_delay = delay;
      best_end = end;
    }
  }
  if (least_fault == infinity) return std::nullopt;

  std::vector<Matrix> moves;
  for (Index h = 0; const Index state : held.states) {
    const Matrix whole = previewer.transient(h++, best_delay, best_end, most_steps);
    const Index half_way = (whole.row(state).array() < -0.5).count();
    moves.push_back(model.region
                        ? until_ended(whole.leftCols(std::min(most_steps, 2 * (half_way + best_end))), fitted_end_share)
                        : until_ended(whole, exact_end_share));
  }
  return moves;
}

}  // namespace dualis
