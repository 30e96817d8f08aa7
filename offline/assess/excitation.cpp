#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "dualis/support/error.hpp"
#include "offline/assess/checks.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/statistics/distributions.hpp"

namespace dualis::trust {
namespace {

constexpr double least_independent_share = 0.02;
constexpr double least_variation = 0.05;  // Of the mean.
constexpr double insignificant = 0.05;
// A chosen model needs an input with an effect that chance would give no more often than this.
constexpr double beyond_chance = 1e-3;
constexpr double hint_of_effect = 0.01;

// For each input, the share of it that the current states and the other current inputs leave unexplained.
Vector independent_shares(const Moments& moments, const Model& model) {
  const Index ny = model.B.rows();
  const Index nu = model.B.cols();
  if (moments.samples <= ny + nu) return Vector::Ones(nu);
  std::vector<Index> current;
  current.reserve(static_cast<std::size_t>(ny + nu));
  for (Index j = 0; j < ny + nu; ++j) current.push_back(model.layout().index({j, 0}));
  Matrix columns = moments.root(Eigen::indexing::all, current);
  Matrix R = Matrix::Zero(ny + nu, ny + nu);
  regression::absorb(R, columns);
  // An input that never varied is warned of for that.
  for (Index j = ny; j < ny + nu; ++j) {
    if (!regression::is_constant(moments, current[static_cast<std::size_t>(j)])) continue;
    R.col(j).setZero();
    Matrix own = Vector::Unit(ny + nu, j).transpose();
    regression::absorb(R, own);
  }
  // A measurement that copies another explains nothing more.
  for (Index i = 0; i < ny; ++i) {
    if (R(i, i) > regression::least_independent_share * R.col(i).norm()) continue;
    Matrix own = R.col(i).norm() * Vector::Unit(ny + nu, i).transpose();
    regression::absorb(R, own);
  }
  regression::check_independent(R, model, current, ny, regression::rounding_share);
  R.colwise().normalize();
  return linalg::solve_upper(R.bottomRightCorner(nu, nu), Matrix::Identity(nu, nu)).rowwise().norm().cwiseInverse();
}

// An input's coefficients lag by lag (rows), whitened by Σ and by their own covariance. Each row is what its lag adds
// to those before it, and is standard normal if the input has no effect up to there.
Matrix whitened_effects(const Model& model, const Matrix& spread, Index input) {
  const Layout layout = model.layout();
  std::vector<Index> lagged;
  lagged.reserve(static_cast<std::size_t>(layout.lags));
  for (Index lag = 0; lag < layout.lags; ++lag) lagged.push_back(layout.input(lag, input));
  Matrix errors = spread(Eigen::indexing::all, lagged);
  Matrix root = Matrix::Zero(layout.lags, layout.lags);
  regression::absorb(root, errors);
  const Matrix own = coefficients(model)(Eigen::indexing::all, lagged);
  return linalg::solve_lower(root.transpose(),
                             linalg::solve_lower(linalg::definite_root(model.noise_covariance), own).transpose());
}

std::optional<int> delay_of(const Matrix& effects) {
  const auto states = static_cast<double>(effects.cols());
  const double clear = stats::chi2_quantile(states, false_alarm_rate / static_cast<double>(effects.rows()));
  for (int lag = 0; lag < effects.rows(); ++lag) {
    if (effects.row(lag).squaredNorm() <= clear) continue;
    // An effect that builds up slowly began a little before it was clear.
    while (lag > 0 && effects.row(lag - 1).squaredNorm() > stats::chi2_quantile(states, hint_of_effect)) --lag;
    return lag;
  }
  return std::nullopt;
}

// Wald's test of "it has no effect at any lag".
double chance_of_effect(const InputAssessment& input, const Assessment& assessment) {
  constexpr Index terms_of_a_process = 3;
  const Model& model = assessment.model;
  const Index free = assessment.choice && assessment.choice->process ? terms_of_a_process : model.lags * model.B.rows();
  return stats::chi2_tail(static_cast<double>(free), std::pow(std::min(input.effect, 1e6), 2));
}

void require_an_effect(const Assessment& assessment) {
  const auto acts = [&](const InputAssessment& input) {
    return input.delay || chance_of_effect(input, assessment) < beyond_chance;
  };
  if (!assessment.choice || std::ranges::any_of(assessment.inputs, acts)) return;
  throw InputError(fmt::format(
      "no input has an effect that can be told from the noise within {} lags, so any model would be a guess. Record a "
      "longer log, with larger steps of the inputs that are held for longer; or if the machine takes more steps than "
      "that to respond, use --decimate auto",
      assessment.choice->longest));
}

// A small variation about a large level is fine in itself. But without an offset the level passes for excitation, and
// with noise that is not white the variation may be the sensor's own.
std::optional<std::string> weakness(const InputAssessment& input, const Assessment& assessment) {
  const Model& model = assessment.model;
  const bool correlated = model.shows(Finding::correlated_residuals);
  if (input.deviation < least_variation * std::abs(input.mean) && (correlated || !model.region->mean)) {
    return fmt::format("it hardly varies ({:.3g} about a mean of {:.3g})", input.deviation, input.mean);
  }
  if (input.independent_share < least_independent_share) {
    return fmt::format("all but {:.2g}% of it follows from the states and the other inputs, as under feedback",
                       100 * input.independent_share);
  }
  if (!input.delay && chance_of_effect(input, assessment) > insignificant) {
    return "its effect on the states cannot be told from the noise";
  }
  return std::nullopt;
}

}  // namespace

void check_excitation(const Moments& moments, Assessment& assessment) {
  Model& model = assessment.model;
  const Vector shares = independent_shares(moments, model);
  // Its columns covary as the coefficients do.
  const Matrix spread = linalg::inverse_lower(linalg::definite_root(model.region->gram));
  for (Index j = 0; j < model.B.cols(); ++j) {
    const Index regressor = model.A.cols() + j;
    const double deviation = moments.root.col(regressor).norm() / std::sqrt(static_cast<double>(moments.samples));
    const Matrix effects = whitened_effects(model, spread, j);
    assessment.inputs.push_back({moments.mean(regressor), deviation, shares(j), effects.norm(), delay_of(effects)});
    if (regression::is_constant(moments, regressor)) {
      assessment.inputs.back().independent_share = 0;
      model.warnings.push_back(
          {Finding::weak_input,
           fmt::format("the input \"{}\" never varied, so the model takes any load or offset for its "
                       "effect, and a delay goes unseen. Record again with dither on it, such as random steps",
                       regressor_name(model, regressor))});
    } else if (const std::optional<std::string> cause = weakness(assessment.inputs.back(), assessment)) {
      model.warnings.push_back(
          {Finding::weak_input,
           fmt::format("the log says little about the input \"{}\": {}, so even the sign of its effect "
                       "may be wrong. Record again with more dither on it, such as random steps",
                       regressor_name(model, regressor), *cause)});
    }
  }
  require_an_effect(assessment);
}

}  // namespace dualis::trust
