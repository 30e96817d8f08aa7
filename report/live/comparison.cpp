#include "report/live/comparison.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "dualis/support/error.hpp"
#include "files/matrix_json.hpp"
#include "offline/analysis/judged.hpp"
#include "offline/analysis/steps.hpp"
#include "report/offline/loop_charts.hpp"
#include "report/page/markup.hpp"

namespace dualis::report {
namespace {

// A chart runs for this many times the ratio of a load's integrated error to its peak, within these many steps.
constexpr double charted_durations = 6;
constexpr double fewest_charted = 200;
constexpr double most_charted = 20000;

// A wider margin or a quieter command can be worth some integrated error, but hardly this many times as much.
constexpr double much_worse = 2;

// The first measurement that is integrated, or else the one that this load moves most against its noise.
Index watched_state(const Model& model, const Rival& tuned, Index input) {
  const auto& integrators = tuned.law.integrators;
  Vector moved = tuned.loop.load_peak.col(input).cwiseQuotient(model.noise_covariance.diagonal().cwiseSqrt());
  for (Index i = 0; i < moved.size() && !integrators.empty(); ++i) {
    if (std::ranges::count(integrators, static_cast<std::size_t>(i)) == 0) moved[i] = -1;
  }
  return std::ranges::max_element(moved) - moved.begin();
}

Index compared_inputs(const Model& model, const Rival& tuned) {
  return tuned.loop.stable() ? std::min<Index>(model.B.cols(), most_charted_inputs) : 0;
}

LineChart load_chart(const Model& model, const std::vector<Rival>& rivals, Index input) {
  const Index state = watched_state(model, rivals.front(), input);
  const double dt = model.dt.value_or(1);
  double steps = fewest_charted;
  for (const auto& [name, law, loop] : rivals) {
    const double lasts = loop.stable() ? loop.load_error(state, input) / loop.load_peak(state, input) / dt : 0;
    if (std::isfinite(lasts)) steps = std::clamp(charted_durations * lasts, steps, most_charted);
  }
  LineChart chart{.title = "A unit load on " + model.inputs[static_cast<std::size_t>(input)],
                  .x = {"time", model.dt ? "s" : "steps"},
                  .y = {model.states[static_cast<std::size_t>(state)], "change"}};
  for (const auto& [name, law, loop] : rivals) {
    if (!loop.stable()) continue;
    Line line{name, {}, by_rows(load_response(supported(model), law, input, static_cast<Index>(steps)).row(state))};
    for (std::size_t t = 0; t < line.y.size(); ++t) line.x.push_back(static_cast<double>(t) * dt);
    chart.lines.push_back(std::move(line));
  }
  return chart;
}

std::string_view destination(PidBlock block) {
  if (block == PidBlock::parallel) return "a rig's [rough]";
  if (block == PidBlock::ideal) return "a controller of the ideal form";
  return name(block);
}

}  // namespace

std::vector<Rival> rivals_in(const live::TuningAccount& account) {
  const Model& model = account.tuned.model;
  const rt::ControlLaw& tuned = account.tuned.tuning.design.controller;
  std::vector<Rival> rivals{{"tuned", tuned, performance(model, tuned)}};
  if (const Tuning* pid = account.rival_pid) {
    rivals.push_back({"pid", pid->design.controller, performance(model, pid->design.controller)});
  }
  if (account.rig == nullptr || !account.rig->rough.has_feedback()) return rivals;
  const rt::ControlLaw rough = live::rough_law(*account.rig, account.rig->decimate);
  try {
    rivals.push_back({"rough", rough, performance(model, rough)});
  } catch (const InputError&) {
    return rivals;  // A very slow filter makes a PID too long to analyse, which must not cost the user the report.
  }
  return rivals;
}

Table comparison_table(const Model& model, const std::vector<Rival>& rivals) {
  Table table{{"on the fitted model"}};
  for (const Rival& rival : rivals) table.header.emplace_back(rival.name);
  const auto add_row = [&](const std::string& what, const auto& figure) {
    auto& row = table.rows.emplace_back(1, what);
    for (const Rival& rival : rivals) row.push_back(rival.loop.stable() ? figure(rival.loop) : "not stable");
  };
  add_row("peak sensitivity", [](const Performance& loop) { return number(loop.peak_sensitivity, 3); });
  for (Index j = 0; j < compared_inputs(model, rivals.front()); ++j) {
    const auto at = static_cast<std::size_t>(j);
    const Index i = watched_state(model, rivals.front(), j);
    const std::string& input = model.inputs[at];
    const std::string& state = model.states[static_cast<std::size_t>(i)];
    add_row("phase margin at " + input, [&](const Performance& loop) {
      const std::optional<double> phase = loop.margins[at].phase_deg;
      return phase ? number(*phase, 3) + "°" : "any";
    });
    add_row("noise on " + input, [&](const Performance& loop) { return number(loop.command_noise[j], 3); });
    add_row(fmt::format("a unit load on {} moves {} by", input, state),
            [&](const Performance& loop) { return number(loop.load_peak(i, j), 3); });
    add_row("and its integrated error is", [&](const Performance& loop) {
      return std::isfinite(loop.load_error(i, j)) ? number(loop.load_error(i, j), 3) : "endless";
    });
  }
  return table;
}

std::vector<std::string> comparison_warnings(const Model& model, const std::vector<Rival>& rivals) {
  std::vector<std::string> warnings;
  const Rival& tuned = rivals.front();
  const Rival& rough = rivals.back();
  if (std::string_view(rough.name) != "rough") return warnings;
  for (Index j = 0; j < compared_inputs(model, tuned) && rough.loop.stable(); ++j) {
    const Index i = watched_state(model, tuned, j);
    const double ratio = tuned.loop.load_error(i, j) / rough.loop.load_error(i, j);
    if (!std::isfinite(ratio) || ratio <= much_worse) continue;
    warnings.push_back(fmt::format(
        "the tuned controller is slower than the rough one: a load on {} leaves {} times the integrated error in {}. "
        "Raise --effort, or the weight on {} if you gave one",
        model.inputs[static_cast<std::size_t>(j)], number(ratio, 3), model.states[static_cast<std::size_t>(i)],
        model.states[static_cast<std::size_t>(i)]));
  }
  return warnings;
}

std::vector<std::string> pid_overview(const live::TuningAccount& account, const std::vector<Rival>& rivals) {
  const std::optional<TunedPid>& pid = account.pid();
  if (!pid) return {};
  std::vector<std::string> lines;
  if (account.rival_pid != nullptr && rivals[0].loop.stable() && rivals[1].loop.stable()) {
    const auto state = static_cast<Index>(pid->terms.state);
    lines.push_back(fmt::format(
        "The best PID is certified too, and leaves {} times the load error. --pid writes it, for this or another "
        "block:",
        number(rivals[1].loop.load_error(state, 0) / rivals[0].loop.load_error(state, 0), 3)));
  } else {
    lines.push_back(fmt::format("To paste into {}:", destination(pid->block)));
  }
  for (const std::string& line : pid->lines) lines.push_back("  " + line);
  return lines;
}

file::Json comparison_json(const std::vector<Rival>& rivals) {
  file::Json object;
  for (const auto& [name, law, loop] : rivals) {
    object[name] = {{"stable", loop.stable()},
                    {"peak_sensitivity", loop.peak_sensitivity},
                    {"command_noise", file::vector_to_json(loop.command_noise)},
                    {"load_peak", file::matrix_to_json(loop.load_peak)},
                    {"load_error", file::matrix_to_json(loop.load_error)}};
  }
  return object;
}

void add_comparison(const Model& model, const std::vector<Rival>& rivals, Page& page) {
  page.section(std::string_view(rivals.back().name) == "rough" ? "Beside the rough controller" : "Beside the best PID");
  page.paragraph("They are simulated on the fitted model, with no limits. Noise is a standard deviation.");
  for (const std::string& warning : comparison_warnings(model, rivals)) page.warning(warning);
  page.table(comparison_table(model, rivals));
  for (Index j = 0; j < compared_inputs(model, rivals.front()); ++j) page.chart(load_chart(model, rivals, j));
}

}  // namespace dualis::report
