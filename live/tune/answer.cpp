// A loop with a dead sensor looks calm. So each prediction is split into what past measurements give and what the
// inputs give, and the measurement is regressed on both. The inputs' part then has a weight of about 1 on a live
// machine, and of 0 on a dead one, whatever feedback makes of the sensor's noise.
#include "live/tune/answer.hpp"

#include <algorithm>
#include <cmath>

#include "offline/assess/log_samples.hpp"
#include "offline/fit/prediction.hpp"
#include "offline/fit/regress.hpp"

namespace dualis::live {
namespace {

// Friction or a change of gain leaves more of the weight than this.
constexpr double least_weight = 0.25;
// In standard errors.
constexpr double clear_weight = 4;
constexpr Index fewest_predictions = 32;

Model without_inputs(Model model) {
  const Layout layout = model.layout();
  for (Index i = 0; i < model.A.cols(); ++i) {
    if (layout.entry(i).signal >= layout.ny) model.A.col(i).setZero();
  }
  model.B.setZero();
  return model;
}

}  // namespace

Answer answer_in(SampleSource& rows, const FitOptions& options, const Model& model) {
  trust::LogSamples log(rows, options);
  const Excerpts samples = log.at(log.summary().decimate, false).value().excerpts.first_phase();
  const Matrix measured = trust::targets(samples, model.lags);
  const Matrix own = trust::predict_next(without_inputs(model), samples);
  const Matrix driven = trust::predict_next(model, samples) - own;
  std::vector<Index> predicted;
  for (Index t = 0; t < measured.cols(); ++t) {
    if (!std::isnan(measured(0, t))) predicted.push_back(t);
  }
  Answer answer;
  for (Index i = 0; i < measured.rows() && std::ssize(predicted) >= fewest_predictions; ++i) {
    Matrix parts(std::ssize(predicted), 3);
    parts << own(i, predicted).transpose(), driven(i, predicted).transpose(), measured(i, predicted).transpose();
    parts.rowwise() -= parts.colwise().mean().eval();
    const Matrix sums = parts.transpose().lazyProduct(parts);
    const Matrix rest =
        parts.rightCols(2) - parts.col(0) * trust::regress(sums.topLeftCorner(1, 1), sums.topRightCorner(1, 2));
    const double excitation = rest.col(0).squaredNorm();
    const double weight = rest.col(0).dot(rest.col(1)) / excitation;
    // A coarse sensor that stands still shows no error, and may yet be sound.
    const double variance =
        std::max((rest.col(1) - weight * rest.col(0)).squaredNorm() / static_cast<double>(rest.rows()),
                 model.noise_covariance(i, i));
    const double doubt = clear_weight * std::sqrt(variance / excitation);
    answer.alive = answer.alive || weight > std::max(doubt, least_weight);
    if (weight + doubt < least_weight) answer.deaf = i;
  }
  answer.alive = answer.alive && !answer.deaf;
  return answer;
}

}  // namespace dualis::live
