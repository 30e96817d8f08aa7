#include "report/page/chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "report/page/frame.hpp"
#include "support/text_file.hpp"

namespace dualis::report {
namespace {

constexpr double margin = 0.05;

// What is left of a line whose x goes back and forth, so that no two neighbours share a pixel column.
constexpr std::size_t most_columns = 4000;

void require(bool lengths_agree, const std::string& series) {
  if (!lengths_agree) throw std::invalid_argument("the lengths in the chart's series \"" + series + "\" disagree");
}

// Consecutive points within one pixel column, in pixels.
struct Column {
  bool joins;  // To the column before it.
  double x;
  double first;
  double last;
  double top;
  double bottom;
};

// Each point spans from `upper` to `lower`, which are the same for a line.
std::vector<Column> columns(const Frame& frame, const std::vector<double>& xs, const std::vector<double>& upper,
                            const std::vector<double>& lower) {
  std::vector<Column> result;
  bool joins = false;
  for (std::size_t i = 0; i < upper.size(); ++i) {
    const double x = frame.x(xs[i]);
    const double top = frame.y(upper[i]);
    // A band that reaches below zero runs off the bottom of a log axis.
    const double bottom = std::isnan(frame.y(lower[i])) && lower[i] <= 0 ? frame.bottom() : frame.y(lower[i]);
    if (std::isnan(x + top + bottom)) {
      joins = false;
      continue;
    }
    if (result.empty() || std::floor(x) != std::floor(result.back().x))
      result.push_back({joins, x, top, top, top, bottom});
    Column& column = result.back();
    column.last = top;
    column.top = std::min(column.top, top);
    column.bottom = std::max(column.bottom, bottom);
    joins = true;
  }
  if (const std::size_t stride = result.size() / most_columns + 1; stride > 1) {
    for (std::size_t i = 0; i * stride < result.size(); ++i) result[i] = result[i * stride];
    result.resize((result.size() + stride - 1) / stride);
  }
  return result;
}

std::string line_path(const std::vector<Column>& points) {
  std::string path;
  for (const Column& point : points) {
    const bool joins = point.joins && !path.empty();
    path += fmt::format("{}{:.1f} {:.1f}{}", joins ? 'L' : 'M', point.x, point.first, joins ? "" : "h0");
    if (point.top < point.bottom) path += fmt::format("V{:.1f}V{:.1f}V{:.1f}", point.top, point.bottom, point.last);
  }
  return path;
}

std::string dots_path(const std::vector<Column>& points) {
  std::string path;
  for (const Column& point : points) {
    path += fmt::format("M{:.1f} {:.1f}h0", point.x, point.top);
    if (point.top < point.bottom) path += fmt::format("M{:.1f} {:.1f}h0", point.x, point.bottom);
  }
  return path;
}

std::string band_path(const std::vector<Column>& points) {
  std::string path;
  for (std::size_t start = 0, end = 0; start < points.size(); start = end) {
    do {
      path += fmt::format("{}{:.1f} {:.1f}", end == start ? 'M' : 'L', points[end].x, points[end].top);
      ++end;
    } while (end < points.size() && points[end].joins);
    for (std::size_t i = end; i-- > start;) path += fmt::format("L{:.1f} {:.1f}", points[i].x, points[i].bottom);
    path += 'Z';
  }
  return path;
}

std::string fill_style(std::size_t index, double opacity) {
  return fmt::format(R"(fill="{}" fill-opacity="{}")", colour(index), opacity);
}

std::string swatch_style(std::size_t index, double opacity) {
  return fmt::format(R"(stroke="{}" stroke-width="10" stroke-opacity="{}")", colour(index), opacity);
}

void draw_line(Frame& frame, const Line& line, std::size_t index) {
  if (line.y.empty()) {
    frame.explain(line.name, swatch_style(index, 0.2));
    return;
  }
  const std::vector<Column> points = columns(frame, line.x, line.y, line.y);
  const std::string stroke = stroke_style(index, line.stroke == Stroke::dashed) + R"( stroke-linecap="round")";
  const std::string dots = fmt::format(R"(stroke="{}" stroke-width="5" stroke-linecap="round")", colour(index));
  if (line.stroke != Stroke::dots) frame.draw(line_path(points), stroke);
  if (line.stroke == Stroke::dots || line.stroke == Stroke::solid_with_dots) frame.draw(dots_path(points), dots);
  frame.explain(line.name, line.stroke == Stroke::dots ? dots + R"( stroke-dasharray="0 10")" : stroke);
}

// Where a bar or an error bar ends. A log axis has no zero, so that is its bottom.
double level(const Frame& frame, double value) { return std::isnan(frame.y(value)) ? frame.bottom() : frame.y(value); }

void draw_bars(Frame& frame, const BarChart& chart, std::size_t index) {
  const Bars& bars = chart.series[index];
  const double share = 0.8 / static_cast<double>(chart.series.size());
  std::string boxes;
  std::string whiskers;
  for (std::size_t group = 0; group < bars.values.size(); ++group) {
    const double value = bars.values[group];
    if (std::isnan(frame.y(value))) continue;
    const double middle = static_cast<double>(group) + 0.1 + share * (static_cast<double>(index) + 0.5);
    const double left = frame.x(middle - 0.45 * share);
    const double right = frame.x(middle + 0.45 * share);
    boxes += fmt::format("M{:.1f} {:.1f}V{:.1f}H{:.1f}V{:.1f}Z", left, level(frame, chart.baseline), frame.y(value),
                         right, level(frame, chart.baseline));
    if (bars.errors.empty() || !std::isfinite(value + bars.errors[group]) || bars.errors[group] <= 0) continue;
    whiskers += fmt::format("M{0:.1f} {1:.1f}h8m-4 0V{2:.1f}m-4 0h8", frame.x(middle) - 4,
                            level(frame, value + bars.errors[group]), level(frame, value - bars.errors[group]));
  }
  // The outline keeps a bar of no height visible.
  frame.draw(boxes, fill_style(index, 0.8) + " " + stroke_style(index));
  frame.draw(whiskers, R"(stroke="#222" stroke-width="1.2")");
  frame.explain(bars.name, swatch_style(index, 0.8));
}

std::string outline(const Frame& frame, const Bins& bins) {
  std::string path;
  for (std::size_t i = 0; i < bins.counts.size(); ++i) {
    const double left = frame.x(bins.edges[i]);
    const double right = frame.x(bins.edges[i + 1]);
    if (std::isnan(left + right)) continue;
    if (path.empty()) path = fmt::format("M{:.1f} {}", left, frame.bottom());
    path += fmt::format("V{:.1f}H{:.1f}", level(frame, bins.counts[i]), right);
  }
  return path.empty() ? path : path + fmt::format("V{}", frame.bottom());
}

}  // namespace

Bins bin(std::string name, std::span<const double> values, const Axis& axis, std::size_t count) {
  require(count > 0, name);
  Extent extent(axis);
  extent.include(values);
  const Scale scale(extent, 0);
  const auto total = static_cast<double>(count);
  Bins bins{std::move(name), {}, std::vector<double>(count)};
  for (std::size_t i = 0; i <= count; ++i) bins.edges.push_back(scale.value(static_cast<double>(i) / total));
  for (const double value : values) {
    const double at = total * scale.share(value);
    if (!std::isnan(at)) ++bins.counts[static_cast<std::size_t>(std::clamp(at, 0.0, total - 1))];
  }
  return bins;
}

std::string svg(const LineChart& chart) {
  Extent x(chart.x);
  Extent y(chart.y);
  bool dots = false;
  for (const Line& line : chart.lines) {
    require((line.y.empty() || line.y.size() == line.x.size()) && line.low.size() == line.high.size() &&
                (line.low.empty() || line.low.size() == line.x.size()),
            line.name);
    x.include(line.x);
    for (const auto* values : {&line.y, &line.low, &line.high}) y.include(*values);
    dots = dots || line.stroke == Stroke::dots || line.stroke == Stroke::solid_with_dots;
  }
  x.include(chart.markers);
  y.include(chart.limits);
  Frame frame(chart.title, Scale(x, dots ? margin / 2 : 0), Scale(y, margin));
  for (std::size_t i = 0; i < chart.lines.size(); ++i) {
    const Line& line = chart.lines[i];
    frame.draw(band_path(columns(frame, line.x, line.high, line.low)), fill_style(i, 0.2));
  }
  for (std::size_t i = 0; i < chart.lines.size(); ++i) draw_line(frame, chart.lines[i], i);
  frame.mark(chart.markers, chart.limits);
  return frame.svg();
}

std::string svg(const BarChart& chart) {
  Extent y(chart.y);
  y.include(chart.baseline);
  y.include(chart.limits);
  for (const Bars& bars : chart.series) {
    require(
        bars.values.size() == chart.groups.size() && (bars.errors.empty() || bars.errors.size() == chart.groups.size()),
        bars.name);
    y.include(bars.values);
    for (std::size_t i = 0; i < bars.errors.size(); ++i) {
      y.include(bars.values[i] - bars.errors[i]);
      y.include(bars.values[i] + bars.errors[i]);
    }
  }
  const Extent x({chart.x.name, chart.x.unit, false, 0, static_cast<double>(chart.groups.size())});
  Frame frame(chart.title, Scale(x, 0), Scale(y, margin));
  std::vector<Mark> labels;
  labels.reserve(chart.groups.size());
  const std::size_t room = std::max<std::size_t>(84 / std::max<std::size_t>(chart.groups.size(), 1), 6);
  for (const std::string& group : chart.groups) {
    labels.push_back({static_cast<double>(labels.size()) + 0.5, file::excerpt(group, room)});
  }
  frame.label_x(std::move(labels));
  for (std::size_t i = 0; i < chart.series.size(); ++i) draw_bars(frame, chart, i);
  frame.mark({}, chart.limits);
  return frame.svg();
}

std::string svg(const Histogram& chart) {
  Extent x(chart.x);
  Extent y(chart.y);
  x.include(chart.markers);
  y.include(0);
  for (const Bins& bins : chart.series) {
    require(bins.counts.empty() || bins.edges.size() == bins.counts.size() + 1, bins.name);
    x.include(bins.edges);
    y.include(bins.counts);
  }
  Frame frame(chart.title, Scale(x, margin / 2), Scale(y, margin));
  for (std::size_t i = 0; i < chart.series.size(); ++i) {
    frame.draw(outline(frame, chart.series[i]), fill_style(i, 0.2) + " " + stroke_style(i));
    frame.explain(chart.series[i].name, stroke_style(i));
  }
  frame.mark(chart.markers, {});
  return frame.svg();
}

}  // namespace dualis::report
