// The feedforward does not pass through the feedback, so the loop's error after a step of a disturbance is affine in
// its gains: the response with none, plus that to a load on each input through each stage. Least squares minimises
// that error. A penalty on the part that dies away is raised until the command is no more violent than it should be.
#include "offline/design/compensation.hpp"

#include <algorithm>
#include <cmath>

#include "offline/fit/regress.hpp"
#include "offline/linalg/product.hpp"
#include "offline/model/supported.hpp"
#include "offline/problem/load_response.hpp"
#include "offline/problem/simulated_loop.hpp"

namespace dualis {
namespace {

// The lags of a chain run from this share of the loop's response time to a few of those. The feedback alone deals with
// whatever is slower.
constexpr Index lags_in_chain = 6;
constexpr double quickest_lag = 1.0 / 32;
constexpr double lag_ratio = 2.5;
constexpr Index horizon_responses = 16;
constexpr Index shortest_horizon = 200;
constexpr Index longest_horizon = 20'000;
// The command may peak at this many times what the feedback alone would ask. It passes the sensor's noise on as much.
constexpr double most_lead = 2;
// As shares of the error that a lasting unit of the input leaves.
constexpr double least_penalty = 1e-5;
constexpr double most_penalty = 1e4;
// Where no input has limits, a reading counts up to this many times as far as the log went.
constexpr double unlimited_reach = 1e3;

// Through a first-order lag, row by row.
Matrix lagged(const Matrix& signals, double share) {
  Matrix slower = Matrix::Zero(signals.rows(), signals.cols());
  for (Index t = 1; t < signals.cols(); ++t)
    slower.col(t) = slower.col(t - 1) + share * (signals.col(t - 1) - slower.col(t - 1));
  return slower;
}

// A column for each gain: first that of a signal itself, and then of what each stage still lacks of it.
Matrix through_chain(const Matrix& signals, const std::vector<double>& shares) {
  Matrix columns(signals.size(), std::ssize(shares) + 1);
  columns.col(0) = signals.reshaped();
  Matrix stage = signals;
  for (Index m = 1; const double share : shares)
    columns.col(m++) = (signals - (stage = lagged(stage, share))).reshaped();
  return columns;
}

class Compensator {
 public:
  Compensator(const Model& model, const rt::ControlLaw& law, bool is_static)
      : model_(model), law_(law), is_static_(is_static) {
    const Index response = std::max<Index>(response_steps(model, law), 1), ny = model.B.rows();
    steps_ = std::clamp(horizon_responses * response, shortest_horizon, longest_horizon);
    double lag = std::max(quickest_lag * static_cast<double>(response), 1.0);
    for (Index m = 0; m < lags_in_chain && !is_static; ++m, lag *= lag_ratio) shares.push_back(1 / lag);
    weights_ = Vector::Constant(ny, law.integrators.empty() ? 1 : 0);
    weights_(law.integrators).setOnes();
    weights_.array() /= model.noise_covariance.diagonal().array().sqrt();
    commands_ = through_chain(Matrix::Ones(1, steps_), shares);
    errors_.resize(ny * steps_, model.B.cols() * commands_.cols());
    for (Index j = 0; j < model.B.cols(); ++j) {
      const Matrix loaded = simulate_loop(model, law, {.load = Vector::Unit(model.B.cols(), j)}, steps_);
      errors_.middleCols(j * commands_.cols(), commands_.cols()) =
          through_chain(weights_.asDiagonal() * loaded.topRows(ny), shares);
    }
  }

  // With a column for each input, in the order of `through_chain`.
  [[nodiscard]] Matrix gains_for(Index disturbance) const {
    const MeasuredDisturbances& measured = model_.disturbances;
    const Index ny = model_.B.rows(), nu = model_.B.cols(), stages = commands_.cols();
    Matrix pushes = measured.lasting(disturbance).replicate(1, steps_);
    Vector sum = Vector::Zero(ny);
    for (Index t = 0; t < std::min<Index>(model_.lags, steps_); ++t)
      pushes.col(t) = sum += measured.effect.col(t * measured.level.size() + disturbance);
    const Matrix alone = simulate_loop(model_, law_, {.pushes = pushes}, steps_);
    // Integrators find the steady input by themselves, and would hide a wrong one from the least squares.
    const Vector steady = alone.bottomRightCorner(nu, 1);
    const bool integrates = !law_.integrators.empty();
    if (is_static_) return steady.transpose();

    const Matrix error = (weights_.asDiagonal() * alone.topRows(ny)).reshaped();
    const Matrix rows = errors_.transpose(), normal = linalg::product(rows, errors_);
    Matrix aim = -linalg::product(rows, error);
    const Matrix fading = commands_.rightCols(stages - 1),
                 passing = linalg::product(Matrix(fading.transpose()), fading);
    const Eigen::ArrayXd most = most_lead * alone.bottomRows(nu).cwiseAbs().rowwise().maxCoeff();
    Matrix gains = Matrix::Zero(stages, nu);
    std::vector<Index> free;
    for (Index i = 0; i < gains.size(); ++i) {
      if (i % stages > 0 || !integrates) free.push_back(i);
    }
    if (integrates) gains.row(0) = steady.transpose();
    aim -= linalg::product(normal, Matrix(gains.reshaped()));
    for (double penalty = least_penalty;; penalty *= 2) {
      Matrix penalised = normal;
      for (Index first = 0; first < normal.rows(); first += stages)
        penalised.block(first + 1, first + 1, stages - 1, stages - 1) +=
            penalty * normal(first, first) / passing(stages / 2, stages / 2) * passing;
      const Matrix solved = trust::regress(penalised(free, free), aim(free, Eigen::indexing::all));
      for (Index k = 0; const Index i : free) gains(i % stages, i / stages) = solved(k++, 0);
      const Eigen::ArrayXd peaks = linalg::product(commands_, gains).cwiseAbs().colwise().maxCoeff().transpose();
      if ((peaks <= most).all() || penalty > most_penalty) return gains;
    }
  }

  std::vector<double> shares;

 private:
  const Model& model_;
  const rt::ControlLaw& law_;
  bool is_static_;
  Index steps_;
  Vector weights_;
  Matrix commands_, errors_;  // That a unit of each gain gives.
};

}  // namespace

void add_compensation(const Model& model, rt::ControlLaw& law, bool is_static) {
  const MeasuredDisturbances& measured = supported(model).disturbances;
  law.disturbances = measured.names;
  law.compensation = {};
  if (measured.effect.isZero(0)) return;
  const Compensator compensator(supported(model), law, is_static);
  rt::Compensation made{.level = by_rows(model.disturbances.level), .shares = compensator.shares};
  const Index count = measured.level.size(), nu = model.B.cols(), stages = std::ssize(made.shares) + 1;
  const Eigen::ArrayXd ranges = as_vector(law.input_max) - as_vector(law.input_min);
  Matrix all(nu, count * stages);
  for (Index k = 0; k < count; ++k) {
    const Matrix gains = compensator.gains_for(k);
    all.middleCols(k * stages, stages) = -gains.transpose();
    all.col(k * stages) = gains.colwise().sum().transpose();
    // Beyond that an input is at its limit anyway, and one wild reading would linger in the chain.
    const double saturates = (ranges / gains.row(0).transpose().array().abs()).minCoeff();
    made.reach.push_back(measured.spread[k] + std::min(saturates, unlimited_reach * measured.spread[k]));
  }
  made.gains = by_rows(all);
  law.compensation = std::move(made);
}

}  // namespace dualis
