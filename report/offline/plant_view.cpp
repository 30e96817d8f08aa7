#include "report/offline/plant_view.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "offline/fit/process.hpp"
#include "report/offline/fit_tables.hpp"
#include "report/page/markup.hpp"
#include "support/text_file.hpp"

namespace dualis::report {
namespace {

// Beyond these, a table or a page of plots no longer helps.
constexpr Index most_viewed_pairs = 16;
constexpr Index most_drawn_states = 2;
constexpr Index most_charted_states = 16;
// In characters.
constexpr Index drawing_width = 64;
constexpr Index drawing_height = 8;

// A column of the drawing shows the range of its samples, and the model's mean.
std::string drawn(const Vector& measured, const Vector& simulated) {
  const double low = measured.minCoeff();
  const double high = measured.maxCoeff();
  const auto level = [&](double value) {
    const double share = high > low ? std::clamp((high - value) / (high - low), 0.0, 1.0) : 0;
    return static_cast<std::size_t>(std::lround(share * (drawing_height - 1)));
  };
  const Index width = std::min(drawing_width, measured.size());
  std::vector<std::string> rows(drawing_height, std::string(static_cast<std::size_t>(width), ' '));
  for (Index column = 0; column < width; ++column) {
    const Index first = column * measured.size() / width;
    const Index count = (column + 1) * measured.size() / width - first;
    const auto at = static_cast<std::size_t>(column);
    const auto part = measured.segment(first, count);
    for (std::size_t row = level(part.maxCoeff()); row <= level(part.minCoeff()); ++row) rows[row][at] = '.';
    if (const double mean = simulated.segment(first, count).mean(); std::isfinite(mean)) rows[level(mean)][at] = '*';
  }
  std::string text;
  for (std::string& row : rows) {
    row.erase(row.find_last_not_of(' ') + 1);
    const std::string mark = &row == &rows.front() ? number(high) : &row == &rows.back() ? number(low) : "";
    text += fmt::format("  {:>10} |{}\n", mark, row);
  }
  return text;
}

}  // namespace

PlantView plant_view(const Model& model) {
  PlantView view{{.header = {"nearest process", "gain", "lag", "dead time", ""}, .remarks = true}, file::Json::array()};
  const std::vector<Process> processes =
      model.B.size() <= most_viewed_pairs ? nearest_processes(model, false) : std::vector<Process>();
  const double dt = model.dt.value_or(1);
  for (std::size_t k = 0; k < processes.size(); ++k) {
    const Process& process = processes[k];
    const std::string& state = model.states[k % model.states.size()];
    const std::string& input = model.inputs[k / model.states.size()];
    const bool integrates = model.region && process.lag > static_cast<double>(model.region->samples);
    std::string remark = process.unexplained > loosest_likeness ? "a poor likeness" : "";
    if (integrates)
      remark = fmt::format("it integrates, at {} in a {}", number(process.gain / (process.lag * dt), 3),
                           model.dt ? "second" : "step");
    view.table.rows.push_back({fmt::format("{} from {}", state, input), number(integrates ? NAN : process.gain, 3),
                               integrates ? number(NAN) : time_text(process.lag, model),
                               time_text(std::round(100 * process.dead_time) / 100, model), remark});
    view.json.push_back({{"state", state},
                         {"input", input},
                         {"gain", process.gain},
                         {"lag", process.lag * dt},
                         {"dead_time", process.dead_time * dt},
                         {"integrates", integrates}});
  }
  return view;
}

std::string overlay_text(const Model& model, const Overlay& overlay) {
  std::string text;
  for (Index i = 0; i < std::min(overlay.measured.rows(), most_drawn_states); ++i) {
    text += fmt::format("\n  {} over {}, as measured (.) and from the model (*)\n",
                        file::printable(model.states[static_cast<std::size_t>(i)]),
                        time_text(static_cast<double>(overlay.measured.cols()), model));
    text += drawn(overlay.measured.row(i), overlay.simulated.row(i));
  }
  return text;
}

void add_plant_view(const Model& model, const Overlay& overlay, Page& page) {
  page.section("The model over the data");
  page.table(plant_view(model).table);
  if (overlay.measured.size() == 0) return;
  page.paragraph(
      overlay.restart_steps
          ? fmt::format("The model is unstable, so it goes back to the measurements every {} steps.",
                        *overlay.restart_steps)
          : "The model runs on the log's inputs alone. A load or a drift in the log takes the data away from it.");
  const Index samples = overlay.measured.cols();
  const std::vector<double> time =
      by_rows(Vector(Vector::LinSpaced(samples, 0, static_cast<double>(samples - 1) * model.dt.value_or(1))));
  for (Index i = 0; i < std::min(overlay.measured.rows(), most_charted_states); ++i) {
    const std::string& name = model.states[static_cast<std::size_t>(i)];
    page.chart(LineChart{.title = "Response of " + name + " to the log's inputs",
                         .x = {"time", model.dt ? "s" : "steps"},
                         .y = {name},
                         .lines = {{"measured", time, by_rows(overlay.measured.row(i))},
                                   {"model", time, by_rows(overlay.simulated.row(i))}}});
  }
}

}  // namespace dualis::report
