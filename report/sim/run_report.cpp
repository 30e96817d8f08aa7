#include <algorithm>
#include <cmath>

#include "report/page/page.hpp"
#include "report/sim/tables.hpp"

namespace dualis::sim {
namespace {

using report::Page;

// Both extremes of each stretch in turn, so that no spike is lost.
report::Line line_of(std::string name, const Trace& trace, Index row, double dt) {
  report::Line line{std::move(name)};
  for (Index i = 0; i < trace.low.cols(); ++i) {
    for (const Matrix* side : {&trace.low, &trace.high}) {
      line.x.push_back(static_cast<double>(i * trace.stride) * dt);
      line.y.push_back((*side)(row, i));
    }
  }
  return line;
}

void add_trajectories(const Machine& machine, const RunResult& result, Page& page) {
  constexpr std::size_t most_marks = 60;
  if (result.trace.low.size() == 0) return;
  page.section("Trajectories");
  const double dt = machine.dt.value_or(1);
  std::vector<report::Mark> swaps;
  for (std::size_t i = 1; i < std::min(result.tenures.size(), most_marks + 1); ++i) {
    swaps.push_back({static_cast<double>(result.tenures[i].first_step) * dt, "swap"});
  }
  if (result.tenures.size() > most_marks + 1)
    page.paragraph("Only the first " + std::to_string(most_marks) + " swaps are marked.");
  const Index ny = std::ssize(machine.states);
  const Index signals = ny + std::ssize(machine.inputs);
  for (Index row = 0; row < signals; ++row) {
    const std::string& name =
        row < ny ? machine.states[static_cast<std::size_t>(row)] : machine.inputs[static_cast<std::size_t>(row - ny)];
    report::LineChart chart{.title = (row < ny ? "State " : "Input ") + name,
                            .x = {"simulated time", machine.dt ? "s" : "steps"},
                            .y = {name, "units of the plant"},
                            .lines = {line_of(row < ny ? "measured" : "applied", result.trace, row, dt)},
                            .markers = swaps};
    if (row < ny)
      chart.lines.emplace_back(line_of("setpoint", result.trace, signals + row, dt)).stroke = report::Stroke::dashed;
    page.chart(chart);
  }
}

// Twelve bins to a decade.
report::Bins bins_of(const std::string& name, const std::vector<rt::Histogram::Bucket>& buckets) {
  const auto place = [](const rt::Histogram::Bucket& bucket) {
    return static_cast<int>(12 * std::log10(static_cast<double>(std::max<std::int64_t>(bucket.longest, 1))));
  };
  report::Bins bins{name};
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
  page.table(report::latency_table(result));
  for (const auto& [name, buckets] : {std::pair{"Wake-up latency", &result.wake_times},
                                      {"Measurement to command", &result.act_times},
                                      {"Whole step", &result.step_times}}) {
    if (buckets->empty()) continue;
    page.chart(report::Histogram{.title = name,
                                 .x = {"time", "µs", true},
                                 .y = {.name = "ticks", .unit = "count", .log = true, .min = 0.5},
                                 .series = {bins_of("", *buckets)}});
  }
}

}  // namespace

std::string run_report(const Scenario& scenario, const RunResult& result) {
  Page page("Closed-loop run");
  for (const std::string& line : report::run_overview(result)) page.paragraph(line);
  if (result.diverged) page.warning("the plant diverged or left its envelope, which ended the run");
  for (const std::string& warning : report::mishap_warnings(result)) page.warning(warning);
  page.table(report::tenure_table(result));
  add_trajectories(scenario.machine, result, page);
  add_latencies(result, page);
  return page.html();
}

}  // namespace dualis::sim
