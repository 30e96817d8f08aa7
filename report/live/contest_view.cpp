#include "report/live/contest_view.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "files/matrix_json.hpp"
#include "report/offline/loop_charts.hpp"
#include "report/page/markup.hpp"

namespace dualis::report {
namespace {

const char* rival_name(const live::Contest& contest) { return contest.rival_is_rough ? "rough" : "model"; }

const std::string& moved_name(const live::Contest& contest, const live::Rig& rig) {
  return rig.states[static_cast<std::size_t>(contest.state)];
}

}  // namespace

std::string contest_overview(const live::Contest& contest, const live::Rig& rig) {
  std::vector<std::string> loads;
  loads.reserve(rig.inputs.size());
  for (Index j = 0; const std::string& input : rig.inputs)
    loads.push_back(number(contest.load[j++], 2) + " on " + input);
  return fmt::format(
      "On the machine, {} a load of {} for {}, and then a move of {} from {} to {}.{}",
      contest.rival_is_rough ? "the tuned and the rough controller each had" : "the tuned controller had",
      fmt::join(loads, " and "), duration(static_cast<double>(contest.load_periods) * contest.period),
      moved_name(contest, rig), number(contest.from), number(contest.to),
      contest.rival.cut_short ? " The rough one let the machine stray or swing, and was taken off before the end."
                              : "");
}

Table contest_table(const live::Contest& contest, const live::Rig& rig) {
  Table table{{"measured", "tuned", contest.rival_is_rough ? "rough" : "as the model promised"}};
  const auto add_row = [&](const std::string& what, const auto& figure) {
    table.rows.push_back({what, figure(contest.tuned), figure(contest.rival)});
  };
  using live::Bout;
  add_row("load: integrated error", [](const Bout& one) { return number(one.load_error, 3); });
  add_row("load: largest error", [](const Bout& one) { return number(one.load_peak, 3); });
  add_row("move: integrated error", [](const Bout& one) { return number(one.move_error, 3); });
  const double watched = static_cast<double>(std::ssize(contest.targets) - contest.load_periods) * contest.period;
  add_row("move: settling time",
          [&](const Bout& one) { return one.settling ? duration(*one.settling) : "over " + duration(watched); });
  add_row("move: overshoot", [](const Bout& one) { return fmt::format("{:.1f}%", 100 * one.overshoot); });
  for (Index j = 0; j < std::min<Index>(contest.load.size(), most_charted_inputs); ++j) {
    add_row("noise on " + rig.inputs[static_cast<std::size_t>(j)],
            [&](const Bout& one) { return number(one.command_noise[j], 2); });
    if (!contest.rival_is_rough) table.rows.back().back() = "";
  }
  return table;
}

file::Json contest_json(const live::Contest& contest, const live::Rig& rig) {
  const auto both = [&](const auto& figure) {
    file::Json pair{{"tuned", figure(contest.tuned)}, {"rough", nullptr}};
    pair[rival_name(contest)] = figure(contest.rival);
    return pair;
  };
  using live::Bout;
  return {{"load", both([](const Bout& one) { return one.load_error; })},
          {"move", both([](const Bout& one) { return one.move_error; })},
          {"settling_time", both([](const Bout& one) { return file::or_null(one.settling); })},
          {"overshoot", both([](const Bout& one) { return one.overshoot; })},
          {"command_noise", both([](const Bout& one) { return file::vector_to_json(one.command_noise); })},
          {"course",
           {{"load", file::vector_to_json(contest.load)},
            {"state", moved_name(contest, rig)},
            {"from", contest.from},
            {"to", contest.to}}},
          {"lost", contest.is_lost()}};
}

void add_contest(const live::Contest& contest, const live::Rig& rig, Page& page) {
  page.section("Measured on the machine");
  page.paragraph(contest_overview(contest, rig));
  page.table(contest_table(contest, rig));
  const Index periods = std::ssize(contest.targets);
  const std::vector<double> time =
      by_rows(Vector(Vector::LinSpaced(periods, 0, static_cast<double>(periods - 1) * contest.period)));
  const auto chart_of = [&](const std::string& title, const std::string& name, Index row, const Vector& origin) {
    return LineChart{.title = title,
                     .x = {"time", "s"},
                     .y = {name},
                     .lines = {{"tuned", time, by_rows(contest.tuned.trace.row(row) - origin.transpose())},
                               {rival_name(contest), time, by_rows(contest.rival.trace.row(row) - origin.transpose())}},
                     .markers = {{static_cast<double>(contest.load_periods) * contest.period, "the move begins"}}};
  };
  const std::string& name = moved_name(contest, rig);
  LineChart moved = chart_of("The load, and then the move", name, contest.state, Vector::Zero(periods));
  moved.lines.push_back({.name = "target", .x = time, .y = contest.targets, .stroke = Stroke::dashed});
  page.chart(moved);
  page.chart(chart_of("The error in both", name + " less its target", contest.state, as_vector(contest.targets)));
  for (Index j = 0; j < std::min<Index>(contest.load.size(), most_charted_inputs); ++j) {
    const std::string& input = rig.inputs[static_cast<std::size_t>(j)];
    page.chart(
        chart_of("The command with the load, on " + input, input, std::ssize(rig.states) + j, Vector::Zero(periods)));
  }
}

}  // namespace dualis::report
