#include <fmt/format.h>

#include <cmath>

#include "offline/assess/checks.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/statistics/distributions.hpp"

namespace dualis::trust {
namespace {

// An offset that takes less than this share off the squared residuals does not matter, however significant it is.
constexpr double harmless_offset = 1e-3;

// The residual sum of squares of each state, from the root of the scatter of [z; next measurement].
Vector residual_squares(const Matrix& root, Index states) {
  return root.bottomRightCorner(states, states).colwise().squaredNorm();
}

// `gained` is what an offset takes off each state's sum of squares, and `left` what it leaves.
void check_offset(const Vector& gained, const Vector& left, std::int64_t degrees, Assessment& assessment) {
  Model& model = assessment.model;
  if (degrees < 1) return;
  for (Index i = 0; i < left.size(); ++i) {
    const auto state = static_cast<std::size_t>(i);
    if (assessment.states[state].noise_free || gained(i) < harmless_offset * left(i)) continue;
    const double fisher = gained(i) / left(i) * static_cast<double>(degrees);
    const double chance = std::isfinite(fisher) ? stats::fisher_tail(1, static_cast<double>(degrees), fisher) : 0;
    if (chance * static_cast<double>(left.size()) > false_alarm_rate) continue;
    model.warnings.push_back(
        {Finding::needs_offset,
         fmt::format("a constant term explains \"{}\" better than chance allows, so zero states and "
                     "inputs are no equilibrium of this machine. Fit with --offset",
                     model.states[state])});
    return;
  }
}

void check_given_noise(double noise_std, double degrees, Assessment& assessment) {
  Model& model = assessment.model;
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    const double found = assessment.states[i].residual_std;
    if (found < 1.1 * noise_std) continue;
    const double chi2 = degrees * std::pow(std::min(found / noise_std, 1e6), 2);
    if (stats::chi2_tail(degrees, chi2) * static_cast<double>(model.states.size()) > false_alarm_rate) continue;
    model.warnings.push_back(
        {Finding::noise_too_small,
         fmt::format("the residuals of \"{}\" have a standard deviation of {:.3g}, but the noise was given as {:g}, so "
                     "the region is too small to hold the true plant. Leave out --noise-std to estimate it",
                     model.states[i], found, noise_std)});
    return;
  }
}

void check_chi2_radius(std::int64_t degrees, Model& model) {
  const Region& region = *model.region;
  const double exact = region_radius(RegionKind::spectral, model.A.rows(), region.gram.rows(), region.delta, degrees);
  if (exact < 1.05 * region.radius) return;
  model.warnings.push_back(
      {Finding::few_samples,
       fmt::format("with only {} degrees of freedom to estimate the noise, the chi2 radius of {:.4g} is below the "
                   "{:.4g} that holds the true plant {:g}% of the time. Use --region spectral, or record more",
                   degrees, region.radius, exact, 100 * (1 - region.delta))});
}

}  // namespace

void check_noise(const Moments& moments, const FitOptions& options, Assessment& assessment) {
  Model& model = assessment.model;
  const Index ny = model.A.rows();
  const auto samples = static_cast<double>(moments.samples);
  const std::int64_t degrees =
      regression::degrees_of_freedom(moments.samples, moments.mean.size() - ny, options.offset);
  const Vector with_offset = residual_squares(moments.root, ny);
  const Vector squares = residual_squares(regression::fitted_root(moments, options.offset), ny);
  for (Index i = 0; i < ny; ++i) {
    const double variance = degrees > 0 ? squares(i) / static_cast<double>(degrees) : 0;
    assessment.states.push_back(
        {.residual_std = std::sqrt(variance),
         .noise_free = variance < regression::variance_floor * moments.root.col(i).squaredNorm() / samples});
  }
  if (!options.offset && !options.chooses_lags())
    check_offset(squares - with_offset, with_offset, degrees - 1, assessment);
  if (options.noise_std) {
    check_given_noise(*options.noise_std, static_cast<double>(degrees), assessment);
  } else if (options.region == RegionKind::chi2) {
    check_chi2_radius(degrees, model);
  }
}

}  // namespace dualis::trust
