#include <fmt/format.h>

#include "dualis/offline/assessment.hpp"
#include "report/offline/fit_tables.hpp"
#include "report/offline/model_charts.hpp"
#include "report/offline/plant_view.hpp"
#include "report/page/markup.hpp"
#include "report/page/page.hpp"

namespace dualis {
namespace {

using report::Page;

std::vector<double> row_of(const Matrix& M, std::size_t row) {
  const Vector values = M.row(static_cast<Index>(row));
  return {values.begin(), values.end()};
}

std::vector<double> steps(std::size_t count, double first, double step) {
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i) values[i] = first + step * static_cast<double>(i);
  return values;
}

void add_prediction(const Assessment& assessment, Page& page) {
  const Model& model = assessment.model;
  const Prediction& prediction = assessment.prediction;
  page.section("Prediction against held-out data");
  if (prediction.measured.size() == 0) {
    page.paragraph("The first 70% of the data determines no model, or too little is left to test it on.");
    return;
  }
  page.paragraph(fmt::format(
      "A model of the first 70% of the data runs on the inputs of the rest, and goes back to the measurement every {} "
      "steps: five times its slowest time constant, or if it is unstable, the time in which an error grows tenfold. It "
      "should follow the data but for the disturbances that build up in between.",
      prediction.free_run_steps));
  const std::vector<double> time = steps(static_cast<std::size_t>(prediction.measured.cols()), 0, model.dt.value_or(1));
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    page.chart(report::LineChart{.title = "Prediction of " + model.states[i],
                                 .x = {"time in the held-out data", model.dt ? "s" : "steps"},
                                 .y = {model.states[i]},
                                 .lines = {{"measured", time, row_of(prediction.measured, i)},
                                           {"free run", time, row_of(prediction.free_run, i)}}});
  }
}

report::Line white_band(const std::vector<double>& lags, const std::vector<double>& band) {
  return {.name = "99% of white noise", .x = lags, .low = by_rows(-as_vector(band)), .high = band};
}

void add_input_correlation(const Assessment& assessment, Page& page) {
  const Model& model = assessment.model;
  if (assessment.correlation_band.empty()) return;
  page.section("Correlation of the residuals with past inputs");
  page.paragraph("A peak beyond the band is an effect of that input, at that lag, which the model lacks.");
  for (std::size_t j = 0; j < model.inputs.size(); ++j) {
    report::LineChart chart{
        .title = "Residuals against past " + model.inputs[j], .x = {"lag", "steps"}, .y = {"correlation"}};
    for (std::size_t i = 0; i < model.states.size(); ++i) {
      const Matrix& correlation = assessment.states[i].input_correlation;
      if (correlation.size() == 0) continue;
      const std::vector<double> lags = steps(static_cast<std::size_t>(correlation.cols()), 0, 1);
      if (chart.lines.empty()) {
        chart.lines.push_back(white_band(lags, std::vector(lags.size(), assessment.correlation_band.front())));
      }
      chart.lines.push_back({model.states[i], lags, row_of(correlation, j)});
    }
    if (!chart.lines.empty()) page.chart(chart);
  }
}

void add_correlation(const Assessment& assessment, Page& page) {
  const std::vector<double>& band = assessment.correlation_band;
  page.section("Correlation of the residuals");
  if (band.empty()) {
    page.paragraph("The runs are too short to estimate it.");
    return;
  }
  page.paragraph(fmt::format("The credible region assumes white noise, which stays within the band. From {} pairs.",
                             assessment.checked_samples));
  const std::vector<double> lags = steps(band.size(), 1, 1);
  report::LineChart chart{.title = "Correlation of the residuals", .x = {"lag", "steps"}, .y = {"correlation"}};
  chart.lines.push_back(white_band(lags, band));
  for (std::size_t i = 0; i < assessment.states.size(); ++i) {
    if (assessment.states[i].correlation.empty()) continue;
    chart.lines.push_back({.name = assessment.model.states[i],
                           .x = lags,
                           .y = assessment.states[i].correlation,
                           .stroke = report::Stroke::solid_with_dots});
  }
  page.chart(chart);
}

void add_coefficients(const Model& model, Page& page) {
  page.section("Model");
  page.paragraph("Each column gives a state's next value as a sum over the rows.");
  std::vector<std::string> header{"term"};
  header.insert(header.end(), model.states.begin(), model.states.end());
  std::vector<std::vector<std::string>> rows;
  const auto add_row = [&](std::string name, const Vector& values) {
    rows.push_back({std::move(name)});
    for (const double value : values) rows.back().push_back(report::number(value, 5));
  };
  for (Index j = 0; j < model.A.cols(); ++j) add_row(regressor_name(model, j), model.A.col(j));
  for (Index j = 0; j < model.B.cols(); ++j) add_row(regressor_name(model, model.A.cols() + j), model.B.col(j));
  if (model.region->mean) add_row("offset", model.offset);
  page.table({header, rows});
}

}  // namespace

std::string fit_report(const Assessment& assessment) {
  Page page("Fitted model");
  for (const std::string& line : report::fit_overview(assessment)) page.paragraph(line);
  for (const Warning& warning : assessment.model.warnings) page.warning(warning.message);
  page.table(report::state_table(assessment));
  page.table(report::input_table(assessment));
  page.table(report::steady_gain_table(assessment));
  report::add_plant_view(assessment.model, assessment.overlay, page);
  add_prediction(assessment, page);
  add_correlation(assessment, page);
  add_input_correlation(assessment, page);
  report::add_model_responses(assessment, page);
  add_coefficients(assessment.model, page);
  return page.html();
}

}  // namespace dualis
