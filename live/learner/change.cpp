// Tests whether new samples fit the model so far. The residual squares that they add to the fit are compared with those
// before, by an F test.
#include "live/learner/change.hpp"

#include <fmt/format.h>

#include <cmath>

#include "offline/fit/least_squares.hpp"
#include "offline/statistics/distributions.hpp"

namespace dualis {
namespace {

// A change must be both large enough to matter, and beyond chance even over very many redesigns.
constexpr double least_ratio = 1.5;
constexpr double false_change_rate = 1e-6;

Vector residual_squares(const Estimator& data, Index states, bool offset) {
  return regression::fitted_root(data.moments(), offset).bottomRightCorner(states, states).colwise().squaredNorm();
}

}  // namespace

// Chow's predictive test, state by state. It allows for the old model's own uncertainty.
std::optional<std::string> contradiction(const Estimator& before, const Estimator& after) {
  const auto added = static_cast<double>(after.samples() - before.samples());
  const std::optional<Model> model = added > 0 ? before.unreviewed_model() : std::nullopt;
  if (!model || !model->region) return std::nullopt;
  const Region& region = *model->region;
  const Index ny = model->A.rows();
  const bool offset = region.mean.has_value();
  const Vector growth = residual_squares(after, ny, offset) - residual_squares(before, ny, offset);
  Index worst = 0;
  const double ratio = growth.cwiseQuotient(model->noise_covariance.diagonal()).maxCoeff(&worst) / added;
  if (!std::isfinite(ratio) || ratio < least_ratio * least_ratio) return std::nullopt;
  const auto degrees = static_cast<double>(regression::degrees_of_freedom(region.samples, region.gram.rows(), offset));
  const double chance =
      region.noise_known ? stats::chi2_tail(added, added * ratio) : stats::fisher_tail(added, degrees, ratio);
  if (chance > false_change_rate) return std::nullopt;
  return fmt::format(
      "the last {} samples contradict the model, and are left out: the errors in \"{}\" are {:.3g} times its noise. If "
      "the machine has changed for good, give the schedule a memory, or fit a new log{}",
      added, model->states[static_cast<std::size_t>(worst)], std::sqrt(ratio), offset ? "" : " with --offset");
}

}  // namespace dualis
