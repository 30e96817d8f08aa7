#include <cmath>
#include <limits>
#include <numeric>

#include "report/page/page.hpp"
#include "report/page/scale.hpp"
#include "tests/support/browser.hpp"
#include "tests/support/errors.hpp"

namespace dualis::report {
namespace {

using test::mentions;
using test::occurrences;
using testing::ElementsAre;

constexpr double infinity = std::numeric_limits<double>::infinity();
const Axis unit_range{.min = 0, .max = 1};

std::vector<std::string> labels(const std::vector<double>& values, bool log) {
  Extent extent({.log = log});
  extent.include(values);
  std::vector<std::string> found;
  for (const Mark& tick : Scale(extent, 0).ticks(6)) found.push_back(tick.label);
  return found;
}

// Every kind of chart, with the same values and the same text wherever there is room for them.
std::vector<std::string> all_charts(const std::vector<double>& values, bool log, const std::string& text) {
  const Axis axis{text, text, log};
  const std::vector<Mark> marks{{values.empty() ? NAN : values[0], text}};
  return {
      svg(LineChart{text, axis, axis, {{text, values, values, values, values, Stroke::solid_with_dots}}, marks, marks}),
      svg(BarChart{text, axis, axis, std::vector(values.size(), text), {{text, values, values}}, 0, marks}),
      svg(Histogram{text, axis, axis, {bin(text, values, axis)}, marks})};
}

TEST(Chart, TicksAreRoundAndDistinct) {
  EXPECT_THAT(labels({-0.13, 0.31}, false), ElementsAre("-0.1", "0", "0.1", "0.2", "0.3"));
  EXPECT_THAT(labels({0.9935, 1.003}, false), ElementsAre("0.994", "0.996", "0.998", "1", "1.002"));
  EXPECT_THAT(labels({0.02, 3e3}, true), ElementsAre("0.1", "1", "10", "100", "1000"));
  EXPECT_THAT(labels({1.5, 60}, true), ElementsAre("2", "5", "10", "20", "50"));
}

TEST(Chart, LinesBreakWhereValuesAreMissing) {
  // The plot area is 660 by 240 pixels.
  const Line line{.x = {0, 0.25, 0.5, 0.75, 1}, .y = {0, 0.5, NAN, 1, 0.25}};
  EXPECT_THAT(svg(LineChart{.y = unit_range, .lines = {line}, .limits = {{0.75}}}),
              mentions("\"M0.0 240.0h0L165.0 120.0M495.0 0.0h0L660.0 180.0\"", "\"M0 60.0H"));
}

TEST(Chart, BarsStartAtTheBaseline) {
  const BarChart chart{.y = unit_range, .groups = {"g"}, .series = {{"s", {0.25}, {0.125}}}, .baseline = 0.5};
  EXPECT_THAT(svg(chart), mentions(" 120.0V180.0H", " 150.0h8m-4 0V210.0"));
}

TEST(Chart, AHugeSeriesStaysSmallAndKeepsItsSpike) {
  Line line{.x = std::vector<double>(2'000'000), .y = std::vector<double>(2'000'000)};
  std::iota(line.x.begin(), line.x.end(), 0);
  line.y[1'234'567] = 0.75;
  const std::string text = svg(LineChart{.y = unit_range, .lines = {line}});
  EXPECT_LT(text.size(), 30'000U);
  EXPECT_THAT(text, mentions("V60.0"));
}

TEST(Chart, NoValueBreaksTheGeometry) {
  const std::vector<std::vector<double>> series{{},
                                                {0},
                                                {5, 5},
                                                {NAN, infinity},
                                                {-1, -2},
                                                {1e308, -1e308, 1e-320},
                                                {1e-320},
                                                {1, 1 + 1e-15},
                                                {1e308, 1e-308},
                                                {1e9, 1e9 + 1, -infinity}};
  for (const std::vector<double>& values : series) {
    for (const bool log : {false, true}) {
      for (const std::string& text : all_charts(values, log, "t")) {
        EXPECT_EQ(occurrences(text, "nan") + occurrences(text, "inf"), 0U) << text;
      }
    }
  }
  EXPECT_THROW(svg(LineChart{.lines = {{"short", {1, 2}, {1}}}}), std::invalid_argument);
}

TEST(Chart, BinsCountEveryFiniteValue) {
  const Bins bins = bin("", std::vector<double>{1, 2, 20, 30, 1000, NAN}, {.log = true}, 3);
  EXPECT_THAT(bins.counts, ElementsAre(2, 2, 1));
  EXPECT_NEAR(bins.edges[2], 100, 1e-9);
  EXPECT_THAT(bin("", std::vector<double>{-5, 0.1, 7}, unit_range, 2).counts, ElementsAre(2, 1));
}

TEST(Page, ShowsAnyTextAsText) {
  DUALIS_NEEDS_BROWSER();
  const std::string text = "</svg><b>\"&\x01\xB0";
  Page page(text);
  page.section(text);
  page.paragraph(text);
  page.warning(text);
  page.table({{text}, {{text}}});
  page.chart(LineChart{text, {text}, {text}, {{text, {1, 2}, {3, 4}}}});
  const test::Scratch folder;
  const std::string loaded = test::load_in_browser(folder.write("page.html", page.html()));
  EXPECT_EQ(occurrences(loaded, "&lt;/svg&gt;&lt;b&gt;\"&amp; °"), 12U);
  EXPECT_EQ(occurrences(loaded, "<b>"), 0U);

  // As a file of its own, a chart must be well-formed XML.
  std::string charts = "<svg xmlns=\"http://www.w3.org/2000/svg\">";
  for (const std::string& chart : all_charts({1, 2, NAN, 4}, true, text)) charts += chart;
  EXPECT_EQ(occurrences(test::load_in_browser(folder.write("charts.svg", charts + "</svg>")), "role=\"img\""), 3U);
}

}  // namespace
}  // namespace dualis::report
