#include "report/live/run_report.hpp"

#include <algorithm>
#include <cmath>

#include "report/live/run_tables.hpp"
#include "report/live/summary.hpp"

namespace dualis::report {
namespace {

using live::RunResult;
using live::Trace;

// Both extremes of each stretch in turn, so that no spike is lost.
Line line_of(std::string name, const Trace& trace, Index row, double dt) {
  Line line{std::move(name)};
  for (Index i = 0; i < trace.low.cols(); ++i) {
    for (const Matrix* side : {&trace.low, &trace.high}) {
      line.x.push_back(static_cast<double>(i * trace.stride) * dt);
      line.y.push_back((*side)(row, i));
    }
  }
  return line;
}

// Twelve bins to a decade.
Bins bins_of(const std::string& name, const std::vector<rt::Histogram::Bucket>& buckets) {
  const auto place = [](const rt::Histogram::Bucket& bucket) {
    return static_cast<int>(12 * std::log10(static_cast<double>(std::max<std::int64_t>(bucket.longest, 1))));
  };
  Bins bins{name};
  const int first = place(buckets.front());
  for (int edge = first; edge <= place(buckets.back()) + 1; ++edge)
    bins.edges.push_back(std::pow(10.0, edge / 12.0 - 3));
  bins.counts.resize(bins.edges.size() - 1);
  for (const auto& bucket : buckets)
    bins.counts[static_cast<std::size_t>(place(bucket) - first)] += static_cast<double>(bucket.count);
  return bins;
}

void add_latencies(const RunResult& result, Page& page) {
  page.section("Latency");
  if (!result.rate_hz) {
    page.paragraph("The run was in lock step, so there were no deadlines to measure against.");
    return;
  }
  page.table(latency_table(result));
  for (const auto& [name, buckets] : {std::pair{"Wake-up latency", &result.wake_times},
                                      {"Measurement to command", &result.act_times},
                                      {"Whole step", &result.step_times}}) {
    if (buckets->empty()) continue;
    page.chart(Histogram{.title = name,
                         .x = {"time", "µs", true},
                         .y = {.name = "ticks", .unit = "count", .log = true, .min = 0.5},
                         .series = {bins_of("", *buckets)}});
  }
}

}  // namespace

void add_trajectories(const Signals& signals, const Trace& trace, std::vector<Mark> marks, Page& page) {
  const double dt = signals.dt.value_or(1);
  for (Mark& mark : marks) mark.at *= dt;
  const Index ny = std::ssize(signals.states);
  const Index rows = ny + std::ssize(signals.inputs);
  for (Index row = 0; row < rows; ++row) {
    const std::string& name =
        row < ny ? signals.states[static_cast<std::size_t>(row)] : signals.inputs[static_cast<std::size_t>(row - ny)];
    LineChart chart{.title = (row < ny ? "State " : "Input ") + name,
                    .x = {signals.clock, signals.dt ? "s" : "steps"},
                    .y = {name, "units of the plant"},
                    .lines = {line_of(row < ny ? "measured" : "applied", trace, row, dt)},
                    .markers = marks};
    if (row < ny) chart.lines.emplace_back(line_of("setpoint", trace, rows + row, dt)).stroke = Stroke::dashed;
    page.chart(chart);
  }
}

std::string run_page(const Signals& signals, const RunResult& result, const std::vector<std::string>& remarks,
                     const std::vector<std::string>& warnings) {
  constexpr std::size_t most_marks = 60;
  Page page("Closed-loop run");
  for (const std::string& line : run_overview(result)) page.paragraph(line);
  for (const std::string& line : remarks) page.paragraph(line);
  for (const std::string& warning : warnings) page.warning(warning);
  page.table(tenure_table(result));
  if (!result.tracking.empty()) page.table(tracking_table(result));
  if (result.trace.low.size() > 0) {
    page.section("Trajectories");
    std::vector<Mark> marks;
    for (std::size_t i = 1; i < std::min(result.tenures.size(), most_marks + 1); ++i) {
      marks.push_back({static_cast<double>(result.tenures[i].first_step), "swap"});
    }
    if (result.tenures.size() > most_marks + 1)
      page.paragraph("Only the first " + std::to_string(most_marks) + " swaps are marked.");
    for (const live::RaisedAlarm& alarm : result.alarms) {
      if (alarm.kind != rt::Alarm::Kind::glitch) marks.push_back({static_cast<double>(alarm.step), name(alarm.kind)});
    }
    add_trajectories(signals, result.trace, std::move(marks), page);
  }
  add_latencies(result, page);
  return page.html();
}

}  // namespace dualis::report

std::string dualis::live::run_report(const Rig& rig, const DriveResult& result) {
  std::vector<std::string> warnings = run_warnings(result);
  if (!result.failure.empty()) warnings.insert(warnings.begin(), result.failure);
  return report::run_page({rig.states, rig.inputs, rig.dt, "time"}, result.run, {report::link_overview(result.link)},
                          warnings);
}
