// A loop over frequency, for its plots. On a plant Θ̂ + Δ, the error feeds z back as w = z⁻¹ Δ z + push d, so the
// sensitivity there is I + Φu (I - z⁻¹ Δ Φ)⁻¹ push, with the model's own response Φ and that plant's push.
#include "offline/analysis/loop_shape.hpp"

#include <algorithm>
#include <boost/random/normal_distribution.hpp>
#include <cmath>
#include <numbers>

#include "offline/analysis/judged.hpp"
#include "offline/certificate/interpolation.hpp"
#include "offline/certificate/sensitivity.hpp"
#include "offline/fit/poles.hpp"
#include "offline/statistics/split_mix.hpp"

namespace dualis {
namespace {

// All poles of a loop of up to this order take under a second.
constexpr Index most_poles = 400;
// Plants for a band, and the most measurements with which they take under a second.
constexpr int band_plants = 40;
constexpr Index most_banded_measurements = 24;
// A grid that is even on the plots' logarithmic axis, and an even one that follows the phase of the longest delay.
constexpr int logarithmic_points = 320;
constexpr Index points_per_delay = 4;
// The plots start this far below the lowest margin's frequency, and within this range.
constexpr double below_margins = 30;
constexpr double lowest_start = 1e-7;
constexpr double highest_start = 3e-3;

std::vector<double> plotted_frequencies(const std::vector<Margins>& margins, double period, Index delays) {
  using std::numbers::pi;
  std::vector<double> frequencies;
  for (const Margins& one : margins) {
    for (const auto& hertz : {one.crossover_hz, one.peak_hz, one.gain_low_hz, one.gain_high_hz}) {
      if (hertz > 0) frequencies.push_back(std::min(pi, 2 * pi * period * hertz.value_or(0)));
    }
  }
  const double lowest = frequencies.empty() ? highest_start : std::ranges::min(frequencies);
  const double start = std::clamp(lowest / below_margins, lowest_start, highest_start);
  for (int i = 0; i < logarithmic_points; ++i) {
    frequencies.push_back(start * std::pow(pi / start, static_cast<double>(i) / logarithmic_points));
  }
  const Index even = points_per_delay * delays;
  for (Index i = 1; i <= even; ++i) frequencies.push_back(pi * static_cast<double>(i) / static_cast<double>(even));
  std::ranges::sort(frequencies);
  return frequencies;
}

// One plant: z⁻¹ Δ M, and its push.
struct Plant {
  Taps fed_back;
  Taps push;
};

std::vector<Plant> plants_of(const Problem& problem, const ClosedLoop& loop) {
  const Index ny = problem.layout.ny;
  std::vector<Plant> plants{{Taps(1, ny, loop.numerator.cols()), push_taps(problem)}};
  if (problem.exact() || ny > most_banded_measurements || !region_is_resolved(problem)) return plants;
  const Matrix spread = gain_output(problem, problem.information) / std::sqrt(problem.radius);
  stats::SplitMix random(0);
  boost::random::normal_distribution<double> normal;
  Problem drawn = problem;
  Matrix E(ny, spread.rows());
  for (int i = 0; i < band_plants; ++i) {
    for (double& entry : E.reshaped()) entry = normal(random);
    const Matrix error = linalg::product(linalg::product(problem.noise.topRows(ny), E), spread);
    drawn.dynamics.topRows(ny) = problem.dynamics.topRows(ny) + error;
    const Taps undelayed = error * loop.numerator;
    Plant& plant = plants.emplace_back(Plant{Taps(undelayed.count() + 1, ny, undelayed.cols()), push_taps(drawn)});
    for (Index k = 0; k < undelayed.count(); ++k) plant.fed_back[k + 1] = undelayed[k];
  }
  return plants;
}

}  // namespace

LoopPoles loop_poles(const Model& model, const rt::ControlLaw& controller) {
  const auto [problem, taps] = unweighted(model, controller);
  const Taps S = close_loop(problem, taps).denominator;
  Matrix coefficients(S.rows(), S.rows() * (S.count() - 1));
  for (Index k = 1; k < S.count(); ++k) coefficients.middleCols(S.rows() * (k - 1), S.rows()) = -S[k];
  return {trust::dominant_poles(model, most_poles), trust::dominant_poles(coefficients, most_poles)};
}

LoopShape loop_shape(const Model& model, const rt::ControlLaw& controller, const std::vector<Margins>& margins) {
  const auto [problem, taps] = unweighted(model, controller);
  const ClosedLoop loop = close_unit_loop(problem, taps);
  const std::vector<Plant> plants = plants_of(problem, loop);
  const Taps commands = loop.numerator.middle_rows(problem.states(), problem.inputs());
  LoopShape shape{plotted_frequencies(margins, period_of(model, controller), problem.layout.lags + taps.count()), {}};
  const Index count = std::ssize(shape.frequencies);
  shape.sensitivities.assign(plants.size(), Eigen::MatrixXcd(count, problem.inputs()));

  LoopEvaluator evaluator(loop, problem.layout.lags + 1);
  linalg::Batch commanded, difference, pushed, answer;
  for (Index first = 0; first < count; first += linalg::lane_count) {
    evaluator.tune(lanes_from(shape.frequencies, static_cast<std::size_t>(first)));
    commanded = evaluator.response(commands);
    for (std::size_t p = 0; p < plants.size(); ++p) {
      difference = evaluator.response(plants[p].fed_back);
      difference.entries() *= -1;
      difference.add_to_diagonal(1);
      pushed = evaluator.value(plants[p].push);
      linalg::solve(difference, pushed);
      linalg::multiply(answer, commanded, pushed);
      for (Index lane = 0; lane < std::min(linalg::lane_count, count - first); ++lane) {
        for (Index i = 0; i < problem.inputs(); ++i)
          shape.sensitivities[p](first + lane, i) = 1.0 + answer.get(lane, i, i);
      }
    }
  }
  return shape;
}

Vector command_noise(const Model& model, const rt::ControlLaw& controller) {
  const auto [problem, taps] = unweighted(model, controller);
  ClosedLoop loop = close_loop(problem, taps);
  const std::vector<double> edges = resolving_edges(problem, loop, {});
  if (edges.empty()) return {};
  const Taps commands = loop.numerator.middle_rows(problem.states(), problem.inputs());
  LoopEvaluator evaluator(loop);
  Vector variance = Vector::Zero(problem.inputs());
  for (std::size_t i = 1; i < edges.size(); ++i) {
    const double half = (edges[i] - edges[i - 1]) / 2;
    evaluator.tune(edges[i - 1] + half + half * interpolation().nodes);
    const linalg::Batch& response = evaluator.response(commands);
    for (Index lane = 0; lane < linalg::lane_count; ++lane) {
      variance += half / std::numbers::pi * interpolation().weights[lane] * response.lane(lane).rowwise().squaredNorm();
    }
  }
  return variance.cwiseSqrt().cwiseProduct(problem.scale.tail(problem.inputs()));
}

}  // namespace dualis
