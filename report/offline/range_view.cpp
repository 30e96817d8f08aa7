#include "report/offline/range_view.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <numbers>

#include "dualis/offline/margins.hpp"
#include "offline/fit/responses.hpp"
#include "offline/model/supported.hpp"
#include "report/page/markup.hpp"
#include "rt/control/range.hpp"
#include "support/counted.hpp"
#include "support/json_text.hpp"

namespace dualis::report {
namespace {

// The loop at one knot, at the input with the highest peak there.
struct KnotLoop {
  double level, holding_input;
  Margins margins;
  double machine_gain;  // At the crossover of the first knot's loop.
  double risk;
};

std::vector<KnotLoop> knot_loops(const Model& model, const Design& design) {
  const rt::Range& range = design.controller.range.value();
  std::vector<KnotLoop> loops;
  std::optional<std::size_t> input;
  double frequency = 0;
  for (std::size_t k = 0; k < range.knots.size(); ++k) {
    const Model& there = supported(model.knots.size() == range.knots.size() ? model.knots[k] : model);
    const rt::ControlLaw law = rt::at_knot(design.controller, k);
    const std::vector<Margins> all = margins(there, law);
    if (!input) {
      input = static_cast<std::size_t>(std::ranges::max_element(all, {}, &Margins::peak_sensitivity) - all.begin());
      frequency = 2 * std::numbers::pi * all[*input].crossover_hz.value_or(0) * model.dt.value_or(1);
    }
    const auto answer =
        trust::frequency_response(coefficients(there), there.layout(), static_cast<Index>(*input), {frequency});
    const auto proved = std::ranges::min_element(
        design.certificate.levels, {}, [&](const LevelProof& one) { return std::abs(one.level - range.level(k)); });
    loops.push_back({range.level(k), law.setpoint_input[*input], all[*input],
                     std::abs(answer(static_cast<Index>(range.state), 0)), proved->risk.value_or(NAN)});
  }
  return loops;
}

bool has_range(const Design& design) { return design.controller.range && !design.certificate.levels.empty(); }

}  // namespace

std::string range_overview(const Design& design) {
  if (!has_range(design)) return "";
  const rt::Range& range = design.controller.range.value();
  const auto between = std::ranges::count(design.certificate.levels, true, &LevelProof::interpolated);
  return fmt::format(
      "{} {} from {:g} to {:g}, and other targets are refused. Its risk and its peak are proved at rest at {}{}.",
      range.is_scheduled() ? "Its gain is scheduled over" : "One law holds", design.controller.states[range.state],
      range.min, range.max, counted(range.knots.size(), "knot"),
      between > 0 ? fmt::format(", and at {} between those, on interpolated models", counted(between, "level")) : "");
}

Table range_table(const Model& model, const Design& design) {
  if (!has_range(design)) return {};
  const std::vector<KnotLoop> loops = knot_loops(model, design);
  Table table{{design.controller.states[design.controller.range.value().state],
               "held by " + loops.front().margins.input, "machine's gain", "peak sensitivity", "gain may be times",
               "phase margin", "risk"}};
  for (const auto& [level, input, margins, gain, risk] : loops) {
    table.rows.push_back({number(level, 4), number(input, 3), number(gain, 3),
                          number(margins.peak_sensitivity.value_or(NAN), 3),
                          margins.gain_high ? number(*margins.gain_high, 3) : "any",
                          margins.phase_deg ? number(*margins.phase_deg, 3) + "°" : "any", number(risk, 2)});
  }
  return table;
}

file::Json range_json(const Design& design) {
  if (!has_range(design)) return {};
  const rt::Range& range = design.controller.range.value();
  file::Json object{{"state", design.controller.states[range.state]},
                    {"min", range.min},
                    {"max", range.max},
                    {"scheduled", range.is_scheduled()}};
  for (const rt::Knot& knot : range.knots) object["knots"].push_back(knot.point);
  for (const auto& [level, interpolated, risk, peak] : design.certificate.levels) {
    object["levels"].push_back({{"level", level},
                                {"interpolated", interpolated},
                                {"risk", file::or_null(risk)},
                                {"peak_sensitivity", file::or_null(peak)}});
  }
  return object;
}

void add_range(const Model& model, const Design& design, Page& page) {
  if (!has_range(design)) return;
  const std::vector<KnotLoop> loops = knot_loops(model, design);
  const Axis level{design.controller.states[design.controller.range.value().state]};
  const auto at_knots = [&](std::string name, const auto& figure) {
    Line line{.name = std::move(name), .stroke = Stroke::solid_with_dots};
    for (const KnotLoop& loop : loops) {
      line.x.push_back(loop.level);
      line.y.push_back(figure(loop));
    }
    return line;
  };
  Line peaks{"proved peak sensitivity"};
  for (const LevelProof& proved : design.certificate.levels) {
    peaks.x.push_back(proved.level);
    peaks.y.push_back(proved.peak_sensitivity.value_or(NAN));
  }
  const std::string& input = loops.front().margins.input;
  page.section("Over the range");
  page.paragraph(range_overview(design) + " No proof covers a quick move from one level to another.");
  page.table(range_table(model, design));
  page.chart(LineChart{.title = "The machine's gain, at the crossover of the lowest knot",
                       .x = level,
                       .y = {.name = "gain from " + input, .min = 0},
                       .lines = {at_knots("", [](const KnotLoop& one) { return one.machine_gain; })}});
  page.chart(LineChart{.title = "The input that holds each level",
                       .x = level,
                       .y = {input},
                       .lines = {at_knots("", [](const KnotLoop& one) { return one.holding_input; })}});
  page.chart(LineChart{.title = "Peak sensitivity and gain margin",
                       .x = level,
                       .y = {.name = "factor", .min = 1},
                       .lines = {peaks, at_knots("gain margin", [](const KnotLoop& one) {
                                   return one.margins.gain_high.value_or(NAN);
                                 })}});
  page.chart(
      LineChart{.title = "Phase margin",
                .x = level,
                .y = {.name = "phase margin", .unit = "°", .min = 0},
                .lines = {at_knots("", [](const KnotLoop& one) { return one.margins.phase_deg.value_or(NAN); })}});
}

}  // namespace dualis::report
