// Descends over all entries of a static gain K, to meet a limit on the sensitivity at the least cost J (docs/method.md,
// "Margins"). On a lagged state that moves the predictor as well as the feedback. The merit is
//
//     log J + price (s + s² / 2),      where s is the share by which the worst limit is exceeded.
//
// Each step minimises a model of it: J to second order as in Kleinman's iteration, the limits to first order, and a
// damping term that keeps the step where those hold. The price rises until s is zero, or the cost no longer matters.
#include "offline/design/detune.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "offline/linalg/least_norm.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/riccati.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

using linalg::product;

// Shares of a limit: the descent aims at the first, and a gain within the second passes the certificate.
constexpr double aimed_share = 0.996;
constexpr double accepted_share = 0.998;

// A price is the share of the cost that a share of the limit is worth. At the last, 0.1% is worth a factor of 10.
constexpr double first_price = 4;
constexpr double last_price = 2500;
constexpr double price_factor = 5;
// The descent at one price ends once a step promises less than this share of the cost, or of a limit.
constexpr double settled_cost = 5e-4;
constexpr double settled_limit = 2e-4;
constexpr int most_steps = 200;
// Near the least peak, poles crowd the circle, and steps take long and gain little. So the frequencies of one descent
// are limited, and a step whose loop cannot be resolved counts as so many.
constexpr std::size_t most_frequencies = 300'000;
constexpr std::size_t frequencies_of_failure = 20'000;

// The second start has inputs that are dearer by up to 1e10. Its price begins high enough to keep it that gentle.
constexpr double dearer_factor = 100;
constexpr int dearer_rungs = 5;
constexpr double gentle_price = 100;

// The damping is eased after a step that keeps the first share of its promise, and raised below the second.
constexpr double kept_promise = 0.6;
constexpr double broken_promise = 0.2;
constexpr double damping_factor = 3;
constexpr double least_damping = 1e-4;
// Lagged states have directions that nothing excites. This share of the metric's diagonal keeps steps out of them.
constexpr double metric_ridge = 1e-9;
// The limits that a step obeys, the tightest first.
constexpr std::size_t most_limits = 512;

// A gain, with its cost under the weight and its use of the limits.
struct Point {
  StaticGain gain;
  double cost;
  std::unique_ptr<LimitUse> use;
};

// Around a point, J(K + Δ) / J = 1 + 2 ⟨slope, Δ⟩ + tr(Δᵀ curvature Δ X), for the state's covariance X.
struct LocalModel {
  Matrix slope;
  linalg::SymmetricEigen curvature;
  Matrix X;
  LimitUse::Linearised linearised;
};

struct Step {
  Matrix change;
  double promise;  // The fall in the merit that the model predicts.
};

double penalty(double worst, double price) {
  const double excess = std::max(0.0, worst - aimed_share);
  return price * (excess + excess * excess / 2);
}

double merit(const Point& point, double price) { return std::log(point.cost) + penalty(point.use->worst(), price); }

std::optional<LocalModel> local_model(const Problem& problem, const Matrix& weight, const Point& point) {
  const Index n = problem.states();
  const Matrix signals = static_taps(point.gain.K).stack();
  const Matrix loop = product(problem.dynamics, signals);
  const auto to_go = linalg::lyapunov(
      loop.transpose(), linalg::symmetrised(product(Matrix(signals.transpose()), product(weight, signals))));
  if (!to_go) return std::nullopt;
  const Matrix pushed = product(*to_go, problem.dynamics.rightCols(problem.inputs())).transpose();
  const Matrix rows = (weight.bottomRows(problem.inputs()) + product(pushed, problem.dynamics)) / point.cost;
  const Matrix X = point.gain.covariance.topLeftCorner(n, n);
  LocalModel model{product(product(rows, signals), X), linalg::symmetric_eigen(rows.rightCols(problem.inputs())), X,
                   point.use->linearise()};
  std::vector<LinearisedLimit>& limits = model.linearised.limits;
  std::ranges::stable_sort(limits, std::greater(), &LinearisedLimit::share);
  limits.resize(std::min(limits.size(), most_limits));
  return model;
}

// In the eigenvectors U of the curvature, row j of Uᵀ Δ has the metric L Lᵀ = curvature_j X + damping Y. With
// x_j = Lᵀ row + L⁻¹ slope_j, and a last entry √(price / 2) (1 + s), the model is ‖x‖² plus a constant.
std::optional<Step> best_step(const LocalModel& model, double worst, double price, double damping) {
  const Matrix& U = model.curvature.vectors;
  const std::vector<LinearisedLimit>& limits = model.linearised.limits;
  const Index n = model.X.rows();
  const Index count = std::ssize(limits);
  const Index size = n * U.cols();
  std::vector<Matrix> whiteners;
  Vector centre(size);
  Matrix rows = Matrix::Zero(count + 1, size + 1);
  Matrix slopes(count, n);
  for (Index j = 0; j < U.cols(); ++j) {
    Matrix metric = model.curvature.values[j] * model.X + damping * model.linearised.metric;
    metric.diagonal() *= 1 + metric_ridge;
    metric.diagonal().array() += metric_ridge * metric_ridge * metric.diagonal().maxCoeff();
    const auto root = linalg::cholesky(metric);
    if (!root) return std::nullopt;
    const Matrix& whitener = whiteners.emplace_back(linalg::inverse_lower(*root));
    centre.segment(n * j, n) = product(whitener, Vector(model.slope.transpose().lazyProduct(U.col(j))));
    for (Index i = 0; i < count; ++i) {
      const LinearisedLimit& limit = limits[static_cast<std::size_t>(i)];
      slopes.row(i) = (limit.left.cwiseProduct(U.col(j)).sum() * limit.right).real();
    }
    linalg::multiply(rows.block(0, n * j, count, n), slopes, whitener.transpose());
  }

  const double unit = std::sqrt(price / 2);
  rows.col(size).setConstant(-1 / unit);
  Vector bounds = product(rows.leftCols(size), centre).array() - 1;
  for (Index i = 0; i < count; ++i) bounds[i] += aimed_share - limits[static_cast<std::size_t>(i)].share;
  const double standing_still = centre.squaredNorm() + price / 2 + penalty(worst, price);
  linalg::LeastNorm solver;
  solver.reset(size + 1);
  for (Index first = 0; first <= count; first += linalg::lane_count) {
    const Index batch = std::min(linalg::lane_count, count + 1 - first);
    solver.add(rows.middleRows(first, batch).transpose(), &bounds[first], 0);
  }
  if (solver.solve(0, 2 * standing_still) != linalg::LeastNorm::Result::solved) return std::nullopt;

  const Vector moved = solver.solution().head(size) - centre;
  Matrix rotated(U.cols(), n);
  for (Index j = 0; j < U.cols(); ++j) {
    rotated.row(j) = moved.segment(n * j, n).transpose().lazyProduct(whiteners[static_cast<std::size_t>(j)]);
  }
  return Step{product(U, rotated), standing_still - solver.solution().squaredNorm()};
}

class Descent {
 public:
  Descent(const Problem& problem, const Matrix& weight, const Limits& limits, const Budget& budget)
      : problem_(problem), weight_(weight), limits_(limits), budget_(budget) {
    if (limits.gain) output_ = gain_output(problem, problem.information);
  }

  Detuned run(const StaticGain& start) {
    Point point = visit(start);
    best_ = {start, point.use->peak(), point.use->worst() <= accepted_share};
    if (best_.met || !std::isfinite(best_.peak)) return best_;
    least_worst_ = point.use->worst();
    descend(std::move(point), first_price);
    if (best_.met) return best_;
    if (auto gentle = gentlest()) {
      keep_if_best(*gentle);
      descend(*std::move(gentle), gentle_price);
    }
    return best_;
  }

 private:
  // A descent seldom slows a loop by orders of magnitude, but dearer inputs do. This is the first such LQR within the
  // limits, or else the nearest to them.
  [[nodiscard]] std::optional<Point> gentlest() const {
    std::optional<Point> nearest;
    Matrix dearer = weight_;
    for (int rung = 0; rung < dearer_rungs && !(nearest && nearest->use->worst() <= accepted_share); ++rung) {
      dearer.bottomRightCorner(problem_.inputs(), problem_.inputs()) *= dearer_factor;
      const auto gain = lqr(problem_, dearer);
      if (!gain) break;
      Point point = visit(*gain);
      if (point.use->frequencies() == 0) break;
      if (point.use->worst() < (nearest ? nearest->use->worst() : infinity)) nearest = std::move(point);
    }
    return nearest;
  }

  void descend(Point point, double price) {
    price_ = price;
    damping_ = 1;
    frequencies_ = 0;
    std::optional<LocalModel> model = local_model(problem_, weight_, point);
    for (int steps = 0; steps < most_steps && frequencies_ < most_frequencies && model; ++steps) {
      budget_.check();
      const auto step = best_step(*model, point.use->worst(), price_, damping_);
      if (step && settles(*step, point)) {
        if (point.use->worst() <= accepted_share || price_ >= last_price) break;
        price_ *= price_factor;
      } else if (auto next = step ? try_step(point, *step) : std::nullopt) {
        point = *std::move(next);
        keep_if_best(point);
        model = local_model(problem_, weight_, point);
      } else {
        damping_ *= damping_factor * damping_factor;
      }
    }
  }

  [[nodiscard]] Point visit(const StaticGain& gain) const {
    return {gain, weight_.cwiseProduct(gain.covariance).sum(),
            std::make_unique<LimitUse>(problem_, gain.K, limits_, output_, budget_)};
  }

  [[nodiscard]] bool settles(const Step& step, const Point& point) const {
    return step.promise < settled_cost + (point.use->worst() > accepted_share ? price_ * settled_limit : 0);
  }

  // The point after a step, if the merit falls. It adjusts the damping by how well the model held.
  std::optional<Point> try_step(const Point& point, const Step& step) {
    const auto gain = evaluate_gain(problem_, point.gain.K + step.change);
    if (!gain) return std::nullopt;
    Point next = visit(*gain);
    frequencies_ += next.use->frequencies() > 0 ? next.use->frequencies() : frequencies_of_failure;
    const double kept = (merit(point, price_) - merit(next, price_)) / step.promise;
    if (!(kept > 0)) return std::nullopt;
    if (kept > kept_promise) damping_ = std::max(least_damping, damping_ / damping_factor);
    if (kept < broken_promise) damping_ *= damping_factor;
    return next;
  }

  void keep_if_best(const Point& point) {
    const double worst = point.use->worst();
    const bool met = worst <= accepted_share;
    if (best_.met ? !met || point.cost >= best_cost_ : worst >= least_worst_) return;
    best_ = {point.gain, point.use->peak(), met};
    best_cost_ = point.cost;
    least_worst_ = worst;
  }

  const Problem& problem_;
  const Matrix& weight_;
  const Limits& limits_;
  const Budget& budget_;
  Matrix output_;
  double price_ = first_price;
  double damping_ = 1;
  std::size_t frequencies_ = 0;
  Detuned best_;  // The cheapest within the limits, or else the nearest to them.
  double best_cost_ = 0;
  double least_worst_ = 0;
};

}  // namespace

Detuned detune(const Problem& problem, const Matrix& weight, const StaticGain& start, const Limits& limits,
               const Budget& budget) {
  return Descent(problem, weight, limits, budget).run(start);
}

}  // namespace dualis
