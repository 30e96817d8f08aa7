#include "sim/trials/fan.hpp"

#include <algorithm>
#include <cmath>

#include "offline/design/pool.hpp"

namespace dualis::sim {
namespace {

// Enough for a chart, and little beside the study itself.
constexpr std::int64_t most_fan_trials = 100;
constexpr std::int64_t most_fan_steps = 500;
constexpr std::array fan_shares{0.0, 0.1, 0.5, 0.9, 1.0};

}  // namespace

Fan fan_of(const TrialPlayer& player, const Study& study, std::size_t strategy, int threads) {
  Fan fan{std::min(study.trials, most_fan_trials)};
  const std::int64_t horizon = study.checkpoints.back();
  const std::int64_t stride = (horizon + most_fan_steps - 1) / most_fan_steps;
  for (std::int64_t step = 0; step < horizon; step += stride) fan.steps.push_back(static_cast<double>(step));

  std::vector<Matrix> traces(static_cast<std::size_t>(fan.trials) + 1);
  run_on_pool(threads, traces.size(), [&](std::size_t i) {
    const std::int64_t worst = study.strategies[strategy].acceptance.worst_trial;
    traces[i] = player.trace(i + 1 < traces.size() ? static_cast<std::int64_t>(i) : worst, strategy, fan.steps);
  });
  fan.worst = by_rows(traces.back().row(0));
  traces.pop_back();
  for (Index t = 0; t < std::ssize(fan.steps); ++t) {
    std::vector<double> values;
    double& target = fan.target.emplace_back(NAN);
    for (const Matrix& trace : traces) {
      if (!std::isfinite(trace(0, t))) continue;
      values.push_back(trace(0, t));
      target = trace(1, t);
    }
    std::ranges::sort(values);
    if (values.empty()) values.push_back(NAN);
    for (std::size_t k = 0; k < fan_shares.size(); ++k) {
      const double place = std::round(fan_shares[k] * static_cast<double>(values.size() - 1));
      fan.quantiles[k].push_back(values[static_cast<std::size_t>(place)]);
    }
  }
  return fan;
}

}  // namespace dualis::sim
