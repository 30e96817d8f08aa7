#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "offline/assess/checks.hpp"
#include "offline/fit/prediction.hpp"
#include "offline/linalg/product.hpp"
#include "offline/statistics/distributions.hpp"

namespace dualis::trust {
namespace {

constexpr Index own_lags = 20;
// Inputs are followed back this far beyond the model's lags, where a dead time that it missed would show.
constexpr Index further_input_lags = 60;
constexpr Index least_products = 20;  // For a correlation to mean something.
constexpr double harmless_correlation = 0.1;
constexpr double normal_99 = 2.576;  // What a standard normal number exceeds in size 1% of the time.

// Calls `add(first, count)` for each stretch of samples that have `depth` samples of their run before them, and returns
// how many those are.
template <class Add>
Index over_samples(const std::vector<Excerpts::Run>& runs, Index depth, Add add) {
  Index total = 0;
  for (const Excerpts::Run run : runs) {
    if (run.length <= depth) continue;
    add(run.first + depth, run.length - depth);
    total += run.length - depth;
  }
  return total;
}

// Fills in the correlations, and returns how many products stand behind each lag. `residuals` has a row for each
// sample.
std::vector<double> correlate(const Matrix& residuals, const Vector& variance, const std::vector<Excerpts::Run>& runs,
                              Assessment& assessment) {
  std::vector<double> products;
  for (Index lag = 1; lag <= own_lags; ++lag) {
    Vector sum = Vector::Zero(residuals.cols());
    const Index total = over_samples(runs, assessment.model.lags + lag, [&](Index first, Index count) {
      sum += residuals.middleRows(first, count).cwiseProduct(residuals.middleRows(first - lag, count)).colwise().sum();
    });
    if (total < least_products) break;
    const double count = products.emplace_back(total);
    assessment.correlation_band.push_back(normal_99 / std::sqrt(count));
    for (Index i = 0; i < sum.size(); ++i) {
      StateAssessment& state = assessment.states[static_cast<std::size_t>(i)];
      if (!state.noise_free && variance(i) > 0) state.correlation.push_back(sum(i) / count / variance(i));
    }
  }
  return products;
}

void correlate_with_inputs(const Matrix& residuals, const Vector& variance, const Excerpts& excerpts,
                           const std::vector<Excerpts::Run>& runs, Assessment& assessment) {
  const Layout layout = assessment.model.layout();
  Matrix inputs = excerpts.samples().bottomRows(layout.nu).transpose();
  inputs.rowwise() -= inputs.colwise().mean().eval();
  inputs *=
      (std::sqrt(static_cast<double>(inputs.rows())) * inputs.colwise().norm().cwiseInverse()).eval().asDiagonal();

  std::vector<Matrix> by_lag;
  Vector sums(layout.ny);
  for (Index lag = 0; lag < layout.lags + further_input_lags; ++lag) {
    Matrix sum = Matrix::Zero(layout.ny, layout.nu);
    const Index total = over_samples(runs, std::max(layout.lags, lag + 1), [&](Index first, Index count) {
      for (Index j = 0; j < layout.nu; ++j) {
        linalg::kernel::table().dots(sums.data(), &residuals(first, 0), residuals.rows(), count,
                                     &inputs(first - 1 - lag, j), layout.ny);
        sum.col(j) += sums;
      }
    });
    // The band is that of all the residuals, so a lag that leaves out many would seem to break it.
    if (total < least_products || 4 * total < 3 * assessment.checked_samples) break;
    by_lag.emplace_back(sum / static_cast<double>(total));
  }
  for (Index i = 0; i < layout.ny; ++i) {
    StateAssessment& state = assessment.states[static_cast<std::size_t>(i)];
    if (state.noise_free || !(variance[i] > 0)) continue;
    state.input_correlation = Matrix::NullaryExpr(layout.nu, std::ssize(by_lag), [&](Index j, Index lag) {
      return by_lag[static_cast<std::size_t>(lag)](i, j) / std::sqrt(variance[i]);
    });
  }
}

// The portmanteau test of Box and Pierce.
void check_whiteness(const std::vector<double>& products, Assessment& assessment) {
  Model& model = assessment.model;
  std::string found;
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    const std::vector<double>& r = assessment.states[i].correlation;
    const std::size_t lags = r.size();
    double chi2 = 0;
    std::size_t worst = 0;
    for (std::size_t k = 0; k < lags; ++k) {
      chi2 += products[k] * r[k] * r[k];
      if (std::abs(r[k]) > std::abs(r[worst])) worst = k;
    }
    if (lags == 0 || std::abs(r[worst]) < harmless_correlation) continue;
    const double chance = stats::chi2_tail(static_cast<double>(lags), chi2);
    if (chance * static_cast<double>(model.states.size()) > false_alarm_rate) continue;
    found += fmt::format("{}\"{}\" {:.2f} at lag {}", found.empty() ? "" : ", ", model.states[i], r[worst], worst + 1);
  }
  if (found.empty()) return;
  model.warnings.push_back(
      {Finding::correlated_residuals,
       fmt::format("the residuals are correlated ({}), but the region and any certificate assume white noise. Sensor "
                   "noise, a delay or an unmeasured state does this. {}",
                   found,
                   assessment.choice ? "More lags did not cure it, so the machine may be nonlinear or changing"
                                     : "Try --lags auto, or log the missing state")});
}

}  // namespace

void check_residuals(const Excerpts& excerpts, const Matrix& residuals, Assessment& assessment) {
  assessment.checked_samples = static_cast<std::int64_t>(count_values(residuals));
  const Vector variance = row_squares(residuals) / count_values(residuals);
  const std::vector<Excerpts::Run> runs = excerpts.runs(excerpts.size());
  const Matrix by_sample = residuals.transpose();
  check_whiteness(correlate(by_sample, variance, runs, assessment), assessment);
  correlate_with_inputs(by_sample, variance, excerpts, runs, assessment);
}

}  // namespace dualis::trust
