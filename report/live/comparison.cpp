#include "report/live/comparison.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "dualis/support/error.hpp"
#include "files/matrix_json.hpp"
#include "offline/analysis/judged.hpp"
#include "offline/analysis/steps.hpp"
#include "offline/problem/request.hpp"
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
  for (const auto& [name, law, loop, recovers] : rivals) {
    const double lasts = loop.stable() ? loop.load_error(state, input) / loop.load_peak(state, input) / dt : 0;
    if (std::isfinite(lasts)) steps = std::clamp(charted_durations * lasts, steps, most_charted);
  }
  LineChart chart{.title = "A unit load on " + model.inputs[static_cast<std::size_t>(input)],
                  .x = {"time", model.dt ? "s" : "steps"},
                  .y = {model.states[static_cast<std::size_t>(state)], "change"}};
  for (const auto& [name, law, loop, recovers] : rivals) {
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

Table comparison_table(const Model& model, const std::vector<Rival>& rivals) {
  Table table{{"on the fitted model"}};
  for (const Rival& rival : rivals) table.header.emplace_back(rival.name);
  const auto add_row = [&](const std::string& what, const auto& figure) {
    auto& row = table.rows.emplace_back(1, what);
    for (const Rival& rival : rivals) row.push_back(rival.loop.stable() ? figure(rival) : "not stable");
  };
  add_row("peak sensitivity", [](const Rival& one) { return number(one.loop.peak_sensitivity, 3); });
  for (Index j = 0; j < compared_inputs(model, rivals.front()); ++j) {
    const auto at = static_cast<std::size_t>(j);
    const Index i = watched_state(model, rivals.front(), j);
    const std::string& input = model.inputs[at];
    const std::string& state = model.states[static_cast<std::size_t>(i)];
    add_row("phase margin at " + input, [&](const Rival& one) {
      const std::optional<double> phase = one.loop.margins[at].phase_deg;
      return phase ? number(*phase, 3) + "°" : "any";
    });
    add_row("noise on " + input, [&](const Rival& one) { return number(one.loop.command_noise[j], 3); });
    add_row(fmt::format("a unit load on {} moves {} by", input, state),
            [&](const Rival& one) { return number(one.loop.load_peak(i, j), 3); });
    add_row("and its integrated error is", [&](const Rival& one) {
      return std::isfinite(one.loop.load_error(i, j)) ? number(one.loop.load_error(i, j), 3) : "endless";
    });
    if (rivals.front().recovers.load.size() == 0) continue;
    add_row("it recovers from a load of", [&](const Rival& one) { return number(one.recovers.load[j], 2); });
    add_row(fmt::format("and a kick, in {} times {}, of", input, model.dt ? "seconds" : "steps"),
            [&](const Rival& one) { return number(one.recovers.kick[j], 2); });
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
    if (tuned.recovers.kick.size() > 0 && much_worse * tuned.recovers.kick[j] < rough.recovers.kick[j]) {
      warnings.push_back(fmt::format(
          "on the model, the tuned controller recovers from only {} times the kick on {} that the rough one does. "
          "Lower "
          "--effort if the machine may be knocked",
          number(tuned.recovers.kick[j] / rough.recovers.kick[j], 2), model.inputs[static_cast<std::size_t>(j)]));
    }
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
  for (const auto& [name, law, loop, recovers] : rivals) {
    object[name] = {{"stable", loop.stable()},
                    {"peak_sensitivity", loop.peak_sensitivity},
                    {"command_noise", file::vector_to_json(loop.command_noise)},
                    {"load_peak", file::matrix_to_json(loop.load_peak)},
                    {"load_error", file::matrix_to_json(loop.load_error)},
                    {"largest_load", file::vector_to_json(recovers.load)},
                    {"largest_kick", file::vector_to_json(recovers.kick)}};
  }
  return object;
}

void add_comparison(const Model& model, const std::vector<Rival>& rivals, Page& page) {
  page.section(std::string_view(rivals.back().name) == "rough" ? "Beside the rough controller" : "Beside the best PID");
  page.paragraph(
      "They are simulated on the fitted model, and only their recovery with the limits. Noise is the standard "
      "deviation that the sensors' own causes.");
  for (const std::string& warning : comparison_warnings(model, rivals)) page.warning(warning);
  page.table(comparison_table(model, rivals));
  for (Index j = 0; j < compared_inputs(model, rivals.front()); ++j) page.chart(load_chart(model, rivals, j));
}

}  // namespace dualis::report

namespace dualis::live {

std::vector<Rival> rivals_of(const Tuned& tuned, const Tuning* pid, const Rig* rig) {
  const rt::ControlLaw& own = tuned.tuning.design.controller;
  const DesignOptions& options = tuned.tuning.options;
  std::vector<Rival> rivals;
  const auto add = [&](const char* name, const rt::ControlLaw& law) {
    const Performance loop = performance(tuned.model, law);
    rivals.push_back({name, law, loop, loop.stable() ? recovery(tuned.model, law, options.envelope) : Recovery()});
  };
  add("tuned", own);
  if (pid != nullptr) add("pid", pid->design.controller);
  const std::optional<rt::RoughLaw> rough = rig != nullptr ? rig->rough.for_guard(rig->safe_input) : options.rough;
  try {
    if (rough) add("rough", with_pids(own, rough->terms));
  } catch (const InputError&) {
    return rivals;  // A very slow filter makes a PID too long to analyse, which must not cost the user the report.
  }
  return rivals;
}

}  // namespace dualis::live
