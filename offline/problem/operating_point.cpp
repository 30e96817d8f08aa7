// The equilibrium at which a controller holds the plant (docs/method.md, "Lags, integrators and the operating point").
// The named states are fixed, the others and the inputs balance the model, and any freedom that is left goes to the
// point nearest the log's mean.
#include "offline/problem/operating_point.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "offline/linalg/least_norm.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/problem/problem.hpp"

namespace dualis {
namespace {

using linalg::product;

// What seven typed digits can miss by.
constexpr double typing_tolerance = 1e-6;

// Shares of the terms in the balance: a pivot below the first is rounding, and so is a residual below the second.
constexpr double balance_rank = 1e-13;
constexpr double balance_rounding = 1e-12;
// The log's mean pulls with this share of the named states' weight: enough to break ties, and to keep six digits.
constexpr double tie_break = 1e-3;
// An entry below this share of a point is printed as zero.
constexpr double printed_zero = 1e-9;

// Points are v = [y; u] / scale. Equilibria solve balance v = push, and the distance from the log's mean is
// ‖metric v - centre‖.
struct Geometry {
  Vector scale;
  Matrix balance;
  Vector push;
  double size;  // Of the terms in `balance`, before they cancel.
  Matrix metric;
  Vector centre;

  explicit Geometry(const Model& model) {
    const Index ny = model.A.rows();
    const Index nu = model.B.cols();
    const Vector typical = regressor_scale(model);
    scale.resize(ny + nu);
    scale << typical.head(ny), typical.tail(nu);
    Matrix held = Matrix::Zero(typical.size(), ny + nu);  // The regressors of a point that is held.
    for (Index i = 0; i < held.rows(); ++i) {
      const Index signal = model.layout().entry(i).signal;
      held(i, signal) = scale[signal];
    }
    const Matrix whitener =
        linalg::solve_lower(linalg::definite_root(model.noise_covariance), Matrix::Identity(ny, ny));
    const Matrix now = product(whitener, held.topRows(ny));
    const Matrix next = product(
        whitener, Matrix(product(model.A, held.topRows(model.A.cols())) + product(model.B, held.bottomRows(nu))));
    balance = now - next;
    size = now.norm() + next.norm();
    push = product(whitener, model.offset);
    metric = Matrix::Identity(ny + nu, ny + nu);
    centre = Vector::Zero(ny + nu);
    if (!model.region) return;
    const Matrix root = linalg::definite_root(model.region->gram);
    metric = linalg::solve_lower(root, held);
    centre = linalg::solve_lower(root, model.region->mean.value_or(Vector::Zero(typical.size())));
  }
};

// The least-squares solution of F t = g, for an F of full column rank, and the R of F's QR factorisation.
struct LeastSquares {
  Matrix solution;
  Matrix R;

  LeastSquares(const Matrix& F, const Matrix& g) {
    Matrix both = Matrix::Zero(F.rows() + g.cols(), F.cols() + g.cols());
    both.topRows(F.rows()) << F, g;
    linalg::triangularise(both);
    R = both.topLeftCorner(F.cols(), F.cols());
    solution = linalg::solve_upper(R, both.topRightCorner(F.cols(), g.cols()));
  }
};

// Moves the entries `columns` of each point to balance it as well as they can, and within what freedom is left, to
// bring it nearest the centre. Returns that freedom as directions.
Matrix settle(const Geometry& geometry, const std::vector<Index>& columns, Matrix& points, const Matrix& push,
              const Matrix& centre) {
  const auto free = static_cast<Index>(columns.size());
  Matrix moves = Matrix::Zero(points.rows(), free);
  for (Index i = 0; i < free; ++i) moves(columns[static_cast<std::size_t>(i)], i) = 1;
  const linalg::PivotedQr qr = linalg::pivoted_qr(product(geometry.balance, moves).transpose());
  const Index rank = (qr.R.diagonal().array().abs() > balance_rank * geometry.size).count();
  if (rank > 0) {
    const Matrix useful = product(moves, qr.Q.leftCols(rank));
    points += product(
        useful, LeastSquares(product(geometry.balance, useful), push - product(geometry.balance, points)).solution);
  }
  Matrix freedom = product(moves, qr.Q.rightCols(free - rank));
  if (rank < free) {
    points += product(
        freedom, LeastSquares(product(geometry.metric, freedom), centre - product(geometry.metric, points)).solution);
  }
  return freedom;
}

// The point + freedom t that minimises ‖F (point + freedom t) - g‖ with its input within the scaled limits.
std::optional<Vector> within_limits(Vector point, const Matrix& freedom, const Matrix& F, const Vector& g,
                                    const Vector& low, const Vector& high) {
  if (freedom.cols() == 0) return std::nullopt;
  const LeastSquares fit(product(F, freedom), g - product(F, point));
  point += product(freedom, fit.solution);
  const Matrix steps = product(freedom, linalg::solve_upper(fit.R, Matrix::Identity(fit.R.rows(), fit.R.rows())));
  const Index nu = low.size();
  linalg::LeastNorm nearest;
  nearest.reset(freedom.cols());
  for (Index i = 0; i < nu; ++i) {
    const Index row = point.size() - nu + i;
    for (const auto& [sign, limit] : {std::pair{1.0, high[i]}, {-1.0, low[i]}}) {
      const double room = sign * (limit - point[row]);
      if (std::isfinite(room)) nearest.add(sign * steps.row(row).transpose(), &room, 0);
    }
  }
  if (nearest.solve(0, 1e20) != linalg::LeastNorm::Result::solved) return std::nullopt;
  return point + product(steps, nearest.solution());
}

std::string listed(const std::vector<std::string>& names, const Vector& values) {
  std::string text;
  for (Index i = 0; i < values.size(); ++i) {
    text += fmt::format("{}{}={:.8g}", i > 0 ? ", " : "", names[static_cast<std::size_t>(i)], values[i] + 0.0);
  }
  return text;
}

// A fit never has an exact integrator, so it has an equilibrium at any speed: at a position that its error decides,
// absurdly far away. This finds a state that was not named, and lies a hundred times as far from the log as any that
// was.
std::optional<Index> stray_state(const Model& model, const Geometry& geometry, const Vector& point,
                                 const Vector& named) {
  if (!model.region) return std::nullopt;
  const Index ny = model.A.rows();
  Vector distance = point.head(ny);
  if (model.region->mean) distance -= model.region->mean->head(ny).cwiseQuotient(geometry.scale.head(ny));
  Index farthest = 0;
  const double asked = std::max(1.0, distance.cwiseAbs().cwiseProduct(named.head(ny)).maxCoeff());
  return distance.cwiseAbs().maxCoeff(&farthest) > 100 * asked ? std::optional(farthest) : std::nullopt;
}

// Names the equilibrium within the limits whose named states are nearest those of `wanted`.
std::string nearest_that_holds(const Model& model, const Geometry& geometry, const Vector& wanted, const Vector& named,
                               const Vector& low, const Vector& high) {
  std::vector<Index> all(static_cast<std::size_t>(wanted.size()));
  std::iota(all.begin(), all.end(), 0);
  Matrix start = Matrix::Zero(wanted.size(), 1);
  const Matrix freedom = settle(geometry, all, start, geometry.push, geometry.centre);
  if ((product(geometry.balance, start) - geometry.push).norm() >
      typing_tolerance * (geometry.size * start.norm() + geometry.push.norm())) {
    return "The model has no equilibrium at all: its offset drives a state that no input reaches.";
  }
  // The log's mean only breaks ties, but a fainter pull would cost the solve its precision. So the solve is repeated
  // with the pull towards its last answer, which removes the bias.
  const double faint = tie_break / geometry.metric.norm();
  Matrix F(wanted.size() + geometry.metric.rows(), wanted.size());
  F << Matrix(named.asDiagonal()), faint * geometry.metric;
  Vector g(F.rows());
  g << named.cwiseProduct(wanted), faint * geometry.centre;
  auto nearest = within_limits(start, freedom, F, g, low, high);
  for (int round = 0; round < 3 && nearest; ++round) {
    g.tail(geometry.centre.size()) = faint * product(geometry.metric, *nearest);
    nearest = within_limits(start, freedom, F, g, low, high);
  }
  if (!nearest) return "No equilibrium at all can be held within the input limits.";
  if (stray_state(model, geometry, *nearest, named))
    return "No equilibrium near the log can be held within the input limits.";
  const Vector point =
      (nearest->array().abs() < printed_zero * nearest->norm()).select(0.0, *nearest).cwiseProduct(geometry.scale);
  return fmt::format("The nearest that can be held is {} (with {}).", listed(model.states, point.head(model.A.rows())),
                     listed(model.inputs, point.tail(model.B.cols())));
}

Imbalance imbalance_at(const Model& model, const Geometry& geometry, const Vector& point) {
  Imbalance result{geometry.push - product(geometry.balance, point), 0};
  if (model.region) {
    const double offset_share = model.region->mean ? 1 / std::max(1.0, static_cast<double>(model.region->samples)) : 0;
    const double leverage = (product(geometry.metric, point) - geometry.centre).squaredNorm() + offset_share;
    result.spread = std::sqrt(model.region->radius * leverage);
  }
  return result;
}

}  // namespace

Imbalance imbalance(const Model& model, const Vector& state, const Vector& input) {
  const Geometry geometry(model);
  Vector point(geometry.scale.size());
  point << state, input;
  return imbalance_at(model, geometry, point.cwiseQuotient(geometry.scale));
}

OperatingPoint operating_point(const Model& model, const std::vector<std::optional<double>>& setpoint,
                               const Vector& input_min, const Vector& input_max) {
  const Index ny = model.A.rows();
  const Index nu = model.B.cols();
  const Geometry geometry(model);
  const Vector& scale = geometry.scale;
  const Vector low = input_min.cwiseQuotient(scale.tail(nu));
  const Vector high = input_max.cwiseQuotient(scale.tail(nu));

  Vector wanted = Vector::Zero(ny + nu);
  Vector named = Vector::Zero(ny + nu);
  std::vector<Index> free;
  for (Index i = 0; i < ny + nu; ++i) {
    const auto value = i < std::ssize(setpoint) ? setpoint[static_cast<std::size_t>(i)] : std::nullopt;
    if (!value) free.push_back(i);
    wanted[i] = value.value_or(0) / scale[i];
    named[i] = value ? 1 : 0;
  }
  const auto refuse = [&](const std::string& why) {
    throw NoOperatingPoint(why + ". " + nearest_that_holds(model, geometry, wanted, named, low, high));
  };

  Matrix point = wanted;
  if (!wanted.isZero(0) || !geometry.push.isZero(0) || !geometry.centre.isZero(0) || (low.array() > 0).any() ||
      (high.array() < 0).any()) {
    const Matrix freedom = settle(geometry, free, point, geometry.push, geometry.centre);
    if (!(point.array().abs() < 1e50).all())
      throw NoOperatingPoint("the setpoint is too far from the log for a design");
    const Imbalance off = imbalance_at(model, geometry, point);
    if (off.known.norm() >
        off.spread +
            typing_tolerance *
                (product(Matrix(geometry.balance.cwiseAbs()), Matrix(point.cwiseAbs())).norm() + geometry.push.norm()) +
            balance_rounding * geometry.size * point.norm()) {
      refuse("the setpoint is no equilibrium of the model: no constant input holds the plant there");
    }
    if (const auto stray = named.any() ? stray_state(model, geometry, point, named) : std::nullopt) {
      throw NoOperatingPoint(fmt::format(
          "the model holds this setpoint only with {}={:.4g}, so far from the log that the fit says nothing of it. "
          "The machine has probably no such equilibrium; if it has, name that state too",
          model.states[static_cast<std::size_t>(*stray)], point(*stray) * scale[*stray]));
    }
    const Vector input = point.bottomRows(nu);
    if ((input - input.cwiseMax(low).cwiseMin(high)).norm() > typing_tolerance * point.norm()) {
      // Spare inputs may take over, but the states stay unless the user has named some.
      const auto moved =
          named.any() ? within_limits(point, freedom, geometry.metric, geometry.centre, low, high) : std::nullopt;
      if (!moved) {
        refuse(fmt::format("holding {} takes {}, which is outside the input limits",
                           listed(model.states, point.topRows(ny).cwiseProduct(scale.head(ny))),
                           listed(model.inputs, input.cwiseProduct(scale.tail(nu)))));
      }
      point = moved.value_or(point);
    }
  }

  Matrix changes = Matrix::Identity(ny + nu, ny);
  settle(geometry, {free.end() - nu, free.end()}, changes, Matrix::Zero(ny, ny),
         Matrix::Zero(geometry.metric.rows(), ny));
  OperatingPoint result{
      point.topRows(ny).cwiseProduct(scale.head(ny)),
      point.bottomRows(nu).cwiseProduct(scale.tail(nu)).cwiseMax(input_min).cwiseMin(input_max),
      scale.tail(nu).asDiagonal() * changes.bottomRows(nu) * scale.head(ny).cwiseInverse().asDiagonal()};
  for (std::size_t i = 0; i < setpoint.size(); ++i) {
    result.state[static_cast<Index>(i)] = setpoint[i].value_or(result.state[static_cast<Index>(i)]);
  }
  return result;
}

}  // namespace dualis
