// A step test is often sampled thousands of times in its response, and no model has the lags for that. So the log is
// first fitted nearly as coarsely as it allows, and the period follows from that model's response. If it comes out far
// shorter, the response was too coarse to tell, and is found again at the new period (docs/logs.md, "The period").

#include "offline/assess/period.hpp"

#include <algorithm>
#include <cmath>

#include "offline/assess/checks.hpp"
#include "offline/fit/identify.hpp"
#include "offline/fit/process.hpp"
#include "support/numbers.hpp"

namespace dualis::trust {
namespace {

// Holding the input adds half a period to the dead time and the second lag, which bound the bandwidth. That is 5%.
constexpr double samples_in_delay = 10;
// A machine with neither is no better controlled with more samples than this in its response, since its noise then
// bounds the bandwidth.
constexpr double samples_in_response = 100;
// Beyond this share of the log, a lag is a guess.
constexpr double longest_seen_lag = 0.2;
// An input that moves a measurement by less than this share of what another does sets no time scale.
constexpr double telling_effect = 0.1;
// A model has lags to spare for this many times those samples, so such a log keeps its own period.
constexpr int least_factor = 5;
constexpr Index most_timed_pairs = 36;

// The largest of 1, 2, 3, 5, 10, 20 and so on that is no more than a number.
int round_factor(double factor) {
  const double decade = std::pow(10, std::floor(std::log10(std::max(factor, 1.0))));
  const double leading = std::floor(std::max(factor, 1.0) / decade);
  return static_cast<int>(decade * (leading >= 5 ? 5 : std::min(leading, 3.0)));
}

// In the model's steps, or 0 if it has no step response to go by.
double suited_period(const Model& model, const Excerpts& excerpts) {
  const std::vector<Process> processes = nearest_processes(model, true);
  if (processes.empty()) return 0;
  const Index ny = model.B.rows();
  const double seen = longest_seen_lag * static_cast<double>(model.region.value().samples);
  const auto inputs = excerpts.samples().bottomRows(model.B.cols());
  const Vector range = inputs.rowwise().maxCoeff() - inputs.rowwise().minCoeff();
  const Matrix effect = Matrix::NullaryExpr(ny, model.B.cols(), [&](Index i, Index j) {
    const Process& process = processes[static_cast<std::size_t>(j * ny + i)];
    return std::abs(process.gain) * range[j] * std::min(1.0, seen / process.lag);
  });
  double period = infinity;
  for (Index k = 0; const Process& process : processes) {
    if (effect(k % ny, k / ny) >= telling_effect * effect.row(k % ny).maxCoeff()) {
      period = std::min(period, std::max((process.dead_time + process.second_lag()) / samples_in_delay,
                                         (process.dead_time + std::min(process.lag, seen)) / samples_in_response));
    }
    ++k;
  }
  return period;
}

}  // namespace

int suited_factor(LogSamples& log, FitOptions options) {
  if (std::ssize(log.source().states()) * std::ssize(log.source().inputs()) > most_timed_pairs) return 1;
  options.lags.reset();
  options.auto_lags = true;
  const int largest = log.largest_factor();
  for (int factor = largest < least_factor ? 1 : largest / 2; factor > 1;) {
    stop_if_cancelled(options);
    const std::optional<Sampled> sampled = log.at(factor, true);
    if (!sampled) return 1;
    double period = 0;
    try {
      const Orders orders = compare_orders(sampled->excerpts, false);
      period = suited_period(identify({sampled->plain, sampled->excerpts, orders}, options).model, sampled->excerpts);
    } catch (const InputError&) {
      return 1;
    }
    const int suited = round_factor(std::min<double>(period * factor, largest));
    // A tenth of a sample is as fine as a fit tells times apart.
    constexpr double resolved_period = 0.2;
    if (period >= resolved_period || period == 0) return suited >= least_factor ? suited : 1;
    factor = suited;
  }
  return 1;
}

}  // namespace dualis::trust
