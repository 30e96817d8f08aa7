#include "report/offline/design_report.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "dualis/offline/report.hpp"
#include "offline/analysis/judged.hpp"
#include "report/offline/design_tables.hpp"
#include "report/offline/loop_charts.hpp"
#include "report/offline/range_view.hpp"
#include "report/page/page.hpp"

namespace dualis {
namespace {

using report::LineChart;
using report::Page;

// Beyond this many, a chart's legend and the page's length no longer help.
constexpr std::size_t most_signals = 16;
constexpr std::size_t most_disturbances = 6;

void add_gain(const LoopResponse& response, const Model& model, report::Mark limit, Page& page) {
  page.section("The small-gain test");
  if (response.gains.empty()) {
    page.paragraph("The model is exact, so there is no error for the loop to amplify, and the gain is 0.");
    return;
  }
  page.paragraph(
      "How strongly the loop feeds the model's possible error back. Below 1 everywhere, it cannot run away. Its peak "
      "is the certificate's gain, which is not a loop gain.");
  std::vector<double> frequencies = response.frequencies;
  for (double& frequency : frequencies) frequency /= model.dt ? 2 * std::numbers::pi * *model.dt : 1;
  page.chart(LineChart{.title = "Model error fed back",
                       .x = {"frequency", model.dt ? "Hz" : "rad/step", true},
                       .y = {.name = "error fed back", .unit = "ratio", .min = 0},
                       .lines = {{"largest singular value", frequencies, response.gains}},
                       .limits = {std::move(limit)}});
}

void add_impulse(const LoopResponse& response, const Model& model, Page& page) {
  page.section("Impulse response");
  page.paragraph(
      "Each signal's deviation from the setpoint, in the log's units, after a disturbance of one standard deviation in "
      "one state.");
  std::vector<double> time(response.impulse.size());
  for (std::size_t t = 0; t < time.size(); ++t) time[t] = static_cast<double>(t) * model.dt.value_or(1);
  const std::size_t ny = model.states.size();
  for (std::size_t row = 0; row < ny + model.inputs.size(); ++row) {
    if ((row < ny ? row : row - ny) >= most_signals) continue;
    const std::string& name = row < ny ? model.states[row] : model.inputs[row - ny];
    LineChart chart{.title = "Response of " + name, .x = {"time", model.dt ? "s" : "steps"}, .y = {name, ""}};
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
  if (design.curve.size() < 2) return;
  page.section("Cost against margin");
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

void add_sources(const std::vector<ReportSource>& sources, Page& page) {
  report::Table table{.remarks = true};
  for (const auto& [role, path] : sources) table.rows.push_back({role, path});
  page.table(table);
}

// All that a page says of the loop with the model that the log supports.
void add_review(const Model& given, const rt::ControlLaw& controller, const std::vector<Margins>& margins,
                std::optional<double> peak_limit, Page& page) {
  const Model& model = supported(given);
  const bool stable = !margins.empty() && margins.front().peak_sensitivity;
  page.section("Margins");
  if (given.long_model) {
    page.paragraph(fmt::format(
        "The log rejects the model's {} lags, so the margins and the plots of the loop are on the {} that it supports.",
        given.lags, model.lags));
  }
  page.paragraph(stable ? "What may change at one input, with the others as they are, before the loop is unstable."
                        : "There are none: the loop is unstable, or too near it to prove otherwise.");
  page.table(report::margins_table(margins, model.dt.has_value()));
  report::add_loop_shape(model, controller, margins, peak_limit, page);
  const LoopPoles poles = loop_poles(model, controller);
  report::add_poles(model, poles, page);
  if (!stable) return;
  report::add_steps(model, controller, poles, page);
  report::add_command_noise(model, controller, page);
}

report::Mark gain_mark(const Certificate& certificate, double gain_limit) {
  return certificate.risk_limit ? report::Mark{1, "small-gain test, which a risk need not meet"}
                                : report::Mark{gain_limit, "gain limit"};
}

}  // namespace

void report::add_design_figures(const Model& model, const Design& design, const Review& review,
                                const std::vector<ReportSource>& sources, Page& page) {
  page.paragraph(design_overview(design));
  add_sources(sources, page);
  for (const Warning& warning : model.warnings) page.warning(warning.message);
  for (const std::string& warning : review.warnings) page.warning(warning);
  for (const std::string& note : design.notes) page.warning(note);
  page.table(design_table(design, review));
  for (const std::string& line : protection_overview(design)) page.paragraph(line);
  page.table(operating_table(design, review));
  page.table(governor_table(design.controller));
  add_range(model, design, page);
}

void report::add_design_review(const Model& model, const DesignOptions& options, const Design& design,
                               const Review& review, Page& page) {
  add_review(model, design.controller, review.margins.empty() ? margins(model, design.controller) : review.margins,
             proved_peak_limit(model, options, design.certificate), page);
  if (design.origin != Origin::weights) return;
  const LoopResponse response = loop_response(model, design.controller);
  add_gain(response, model, gain_mark(design.certificate, options.most_gain()), page);
  add_margin(design, page);
  add_impulse(response, model, page);
}

std::string design_report(const Model& model, const DesignOptions& options, const Design& design, const Review& review,
                          const std::vector<ReportSource>& sources) {
  Page page("Certified controller");
  report::add_design_figures(model, design, review, sources, page);
  report::add_design_review(model, options, design, review, page);
  return page.html();
}

std::string check_report(const Model& model, const ControllerFile& file, const Certificate& certificate,
                         const std::vector<Margins>& margins, const std::vector<ReportSource>& sources) {
  const bool certified = certificate.certified();
  Page page(certified ? "Certified controller" : "Controller that is not certified");
  if (certified) page.paragraph("Certified: " + explain(certificate) + ".");
  if (!certified) page.warning("not certified: " + explain(certificate));
  add_sources(sources, page);
  for (const Warning& warning : model.warnings) page.warning(warning.message);
  for (const std::string& warning : margin_warnings(margins, file.options.peak_sensitivity)) page.warning(warning);
  if (certified) page.table(report::check_table(certificate));
  add_review(model, file.controller, margins, file.options.peak_sensitivity, page);
  if (std::isfinite(certificate.gain))
    add_gain(loop_response(model, file.controller), model, gain_mark(certificate, 1), page);
  return page.html();
}

}  // namespace dualis
