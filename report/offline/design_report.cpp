#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "report/offline/design_tables.hpp"
#include "report/page/page.hpp"

namespace dualis {
namespace {

using report::LineChart;
using report::Page;

// Beyond this many, a chart's legend and the page's length no longer help.
constexpr std::size_t most_signals = 16;
constexpr std::size_t most_disturbances = 6;

void add_gain(const LoopResponse& response, const Model& model, report::Mark limit, Page& page) {
  page.section("Gain over frequency");
  if (response.gains.empty()) {
    page.paragraph("The model is exact, so there is no error for the loop to amplify, and the gain is 0.");
    return;
  }
  page.paragraph(
      "How strongly the loop feeds the model's possible error back. Below 1 everywhere, it cannot run away.");
  std::vector<double> frequencies = response.frequencies;
  for (double& frequency : frequencies) frequency /= model.dt ? 2 * std::numbers::pi * *model.dt : 1;
  page.chart(LineChart{.title = "Gain over frequency",
                       .x = {"frequency", model.dt ? "Hz" : "rad/step", true},
                       .y = {.name = "gain", .unit = "ratio", .min = 0},
                       .lines = {{"largest singular value", frequencies, response.gains}},
                       .limits = {std::move(limit)}});
}

void add_impulse(const LoopResponse& response, const Model& model, Page& page) {
  page.section("Impulse response");
  page.paragraph(
      "Each signal's deviation from the setpoint after a disturbance of one standard deviation in one state.");
  std::vector<double> time(response.impulse.size());
  for (std::size_t t = 0; t < time.size(); ++t) time[t] = static_cast<double>(t) * model.dt.value_or(1);
  const std::size_t ny = model.states.size();
  for (std::size_t row = 0; row < ny + model.inputs.size(); ++row) {
    if ((row < ny ? row : row - ny) >= most_signals) continue;
    const std::string& name = row < ny ? model.states[row] : model.inputs[row - ny];
    LineChart chart{
        .title = "Response of " + name, .x = {"time", model.dt ? "s" : "steps"}, .y = {name, "units of the log"}};
    std::vector<std::pair<double, report::Line>> lines;
    for (std::size_t column = 0; column < ny; ++column) {
      report::Line line{"to " + model.states[column], time};
      for (const Matrix& step : response.impulse)
        line.y.push_back(step(static_cast<Index>(row), static_cast<Index>(column)));
      lines.emplace_back(as_vector(line.y).norm(), std::move(line));
    }
    while (lines.size() > most_disturbances)
      lines.erase(std::ranges::min_element(lines, {}, [](const auto& line) { return line.first; }));
    for (auto& line : lines) chart.lines.push_back(std::move(line.second));
    page.chart(chart);
  }
}

void add_margin(const Design& design, Page& page) {
  page.section("Cost against margin");
  if (design.curve.size() < 2) {
    page.paragraph("No margins were searched. A dual design (--horizon) and --objective guaranteed search them.");
    return;
  }
  page.paragraph("A margin λ holds the gain to the limit times √λ. Where the curve is missing, no controller does.");
  report::Line line{.name = "objective", .stroke = report::Stroke::solid_with_dots};
  for (const GridPoint& point : design.curve) {
    line.x.push_back(point.lambda);
    line.y.push_back(point.objective.value_or(NAN));
  }
  page.chart(LineChart{.title = "Cost against margin",
                       .x = {.name = "margin λ", .unit = "ratio", .min = 0, .max = 1},
                       .y = {"objective", design.plan ? "cost over the horizon" : "guaranteed cost per step", true},
                       .lines = {line}});
}

}  // namespace

std::string design_report(const Model& model, const DesignOptions& options, const Design& design,
                          const Review& review) {
  Page page("Certified controller");
  page.paragraph(report::design_overview(design));
  for (const Warning& warning : model.warnings) page.warning(warning.message);
  for (const std::string& warning : review.warnings) page.warning(warning);
  for (const std::string& note : design.notes) page.warning(note);
  page.table(report::design_table(design, review));
  page.table(report::operating_table(design, review));
  const LoopResponse response = loop_response(model, design.controller);
  add_gain(response, model,
           options.risk ? report::Mark{1, "small-gain test, which a risk need not meet"}
                        : report::Mark{options.gain_limit, "gain limit"},
           page);
  add_margin(design, page);
  add_impulse(response, model, page);
  return page.html();
}

}  // namespace dualis
