#include "report/offline/model_charts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "offline/fit/responses.hpp"

namespace dualis::report {
namespace {

using std::numbers::pi;

constexpr int drawn_plants = 100;
constexpr int left_out_each_side = 5;  // Of those, which leaves a band of 90%.
constexpr Index frequency_points = 240;
constexpr Index longest_step = 5000;
// Some plausible plants may be unstable, so a step's axis ends at this many times the model's own response.
constexpr double widest_band = 3;
// Beyond so many, the page's length no longer helps.
constexpr Index most_states = 6;
constexpr Index most_inputs = 4;
// Each frequency of each plant takes a solve with all the states.
constexpr Index most_solved_states = 32;

// One state's row of the model's curves, which come first, in the band of the drawn plants'.
Line banded(const std::vector<double>& x, const std::vector<Matrix>& curves, Index state) {
  Line line{"model, with 90% of the plausible plants", x};
  std::vector<double> drawn(curves.size() - 1);
  for (Index at = 0; at < std::ssize(x); ++at) {
    for (std::size_t i = 0; i < drawn.size(); ++i) {
      const double value = curves[i + 1](state, at);
      drawn[i] = std::isnan(value) ? INFINITY : value;
    }
    std::ranges::sort(drawn);
    line.y.push_back(curves.front()(state, at));
    line.low.push_back(drawn[left_out_each_side]);
    line.high.push_back(drawn[drawn.size() - 1 - left_out_each_side]);
  }
  return line;
}

// In degrees. The model's own has no jumps, and the others are within half a turn of it.
std::vector<Matrix> phases(const std::vector<Eigen::MatrixXcd>& responses) {
  Matrix own = responses.front().array().arg();
  for (Index at = 1; at < own.cols(); ++at) {
    for (Index i = 0; i < own.rows(); ++i)
      own(i, at) = own(i, at - 1) + std::remainder(own(i, at) - own(i, at - 1), 2 * pi);
  }
  std::vector<Matrix> all;
  all.reserve(responses.size());
  for (const Eigen::MatrixXcd& response : responses) {
    all.emplace_back(180 / pi * (own.array() + (response.array() * responses.front().array().conjugate()).arg()));
  }
  return all;
}

std::string path_of(const Model& model, Index state, Index input) {
  return fmt::format("from {} to {}", model.inputs[static_cast<std::size_t>(input)],
                     model.states[static_cast<std::size_t>(state)]);
}

void add_steps(const Model& model, const std::vector<Matrix>& plants, Index steps, Page& page) {
  page.section("Step response");
  page.paragraph("Each measurement after one input steps by one unit, with no controller.");
  std::vector<double> time(static_cast<std::size_t>(steps));
  for (std::size_t t = 0; t < time.size(); ++t) time[t] = static_cast<double>(t) * model.dt.value_or(1);
  for (Index j = 0; j < std::min(model.B.cols(), most_inputs); ++j) {
    std::vector<Matrix> curves;
    curves.reserve(plants.size());
    for (const Matrix& theta : plants) {
      curves.emplace_back(
          trust::step_response(theta, model.layout(), j, steps).topRows(std::min(theta.rows(), most_states)));
    }
    for (Index i = 0; i < curves.front().rows(); ++i) {
      Line line = banded(time, curves, i);
      Axis axis{model.states[static_cast<std::size_t>(i)], "per unit of input"};
      const double widest = widest_band * as_vector(line.y).cwiseAbs().maxCoeff();
      if (widest > 0 && std::ranges::min(line.low) < -widest) axis.min = -widest;
      if (widest > 0 && std::ranges::max(line.high) > widest) axis.max = widest;
      page.chart(LineChart{
          "Step response " + path_of(model, i, j), {"time", model.dt ? "s" : "steps"}, axis, {std::move(line)}});
    }
  }
}

void add_frequencies(const Model& model, const std::vector<Matrix>& plants, double lowest, Page& page) {
  page.section("Frequency response");
  page.paragraph("Where the band is wide, the log says little. A controller should not rely on those frequencies.");
  const std::vector<double> radians =
      by_rows(Vector::LinSpaced(frequency_points, std::log(lowest), std::log(pi)).array().exp().matrix());
  const std::vector<double> shown = by_rows(as_vector(radians) / (model.dt ? 2 * pi * *model.dt : 1));
  const Axis axis{"frequency", model.dt ? "Hz" : "rad/step", true};
  for (Index j = 0; j < std::min(model.B.cols(), most_inputs); ++j) {
    std::vector<Eigen::MatrixXcd> responses;
    std::vector<Matrix> gains;
    for (const Matrix& theta : plants) {
      responses.push_back(trust::frequency_response(theta, model.layout(), j, radians));
      gains.emplace_back(responses.back().cwiseAbs());
    }
    const std::vector<Matrix> angles = phases(responses);
    for (Index i = 0; i < std::min(model.A.rows(), most_states); ++i) {
      page.chart(LineChart{.title = "Gain " + path_of(model, i, j),
                           .x = axis,
                           .y = {"gain", "units of the log", true},
                           .lines = {banded(shown, gains, i)}});
      page.chart(LineChart{.title = "Phase " + path_of(model, i, j),
                           .x = axis,
                           .y = {"phase", "degrees"},
                           .lines = {banded(shown, angles, i)}});
    }
  }
}

std::vector<Matrix> plausible_plants(const Model& model) {
  std::vector<Matrix> plants = trust::posterior_sample(model, drawn_plants);
  plants.insert(plants.begin(), coefficients(model));
  return plants;
}

}  // namespace

// A log says nothing of a cycle that is much longer than itself.
void add_frequency_response(const Model& model, Page& page) {
  if (!model.region || model.A.rows() > most_solved_states) return;
  const auto samples = static_cast<double>(std::clamp<Index>(model.region->samples, frequency_points, longest_step));
  add_frequencies(model, plausible_plants(model), pi / samples, page);
}

void add_model_responses(const Assessment& assessment, Page& page) {
  const Model& model = assessment.model;
  const std::vector<Matrix> plants = plausible_plants(model);
  const Index steps =
      std::clamp<Index>(assessment.prediction.free_run_steps, model.lags + prediction_steps, longest_step);
  add_steps(model, plants, steps, page);
  if (model.A.rows() <= most_solved_states) add_frequencies(model, plants, 0.5 / static_cast<double>(steps), page);
  if (model.A.rows() > most_states || model.B.cols() > most_inputs) {
    page.paragraph(
        fmt::format("Only the first {} states and {} inputs are drawn, and frequencies only up to {} states.",
                    most_states, most_inputs, most_solved_states));
  }
}

}  // namespace dualis::report
