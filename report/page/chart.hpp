#pragma once

#include <complex>
#include <optional>
#include <span>
#include <string>
#include <vector>

// Charts as SVG text that works both inside a `Page` and as a file of its own. All text is escaped here. Values that
// are not finite, or not positive on a log axis, are left out.
namespace dualis::report {

/// An axis. Its range follows the data unless an end is given.
struct Axis {
  std::string name{};
  std::string unit{};  ///< Shown in brackets after the name.
  bool log = false;
  std::optional<double> min{};
  std::optional<double> max{};
};

/// A straight line across a chart. Marks with the same label share one entry of the legend.
struct Mark {
  double at = 0;
  std::string label{};
};

/// How the values of a `Line` are drawn.
enum class Stroke { solid, dashed, dots, solid_with_dots };

/// One series. It may have millions of points: the extremes within each pixel are kept.
struct Line {
  std::string name{};  ///< For the legend; empty for no entry.
  std::vector<double> x{};
  std::vector<double> y{};    ///< One for each x, or none for a band alone.
  std::vector<double> low{};  ///< With `high`, a shaded band: one for each x, or none.
  std::vector<double> high{};
  Stroke stroke = Stroke::solid;
};

/// Lines and bands over a numeric axis.
struct LineChart {
  std::string title{};
  Axis x{};
  Axis y{};
  std::vector<Line> lines{};
  std::vector<Mark> markers{};  ///< Vertical.
  std::vector<Mark> limits{};   ///< Horizontal.
};

/// One bar in each group.
struct Bars {
  std::string name{};
  std::vector<double> values{};  ///< One for each group.
  std::vector<double> errors{};  ///< Half the length of each error bar: one for each group, or none.
};

/// Groups of bars side by side.
struct BarChart {
  std::string title{};
  Axis x{};  ///< Only its name and unit are used.
  Axis y{};
  std::vector<std::string> groups{};
  std::vector<Bars> series{};
  double baseline = 0;  ///< Where the bars start: 1 suits ratios.
  std::vector<Mark> limits{};
};

/// Counts in adjacent bins.
struct Bins {
  std::string name{};
  std::vector<double> edges{};  ///< Ascending, and one more than `counts`.
  std::vector<double> counts{};
};

/// Distributions laid over one another.
struct Histogram {
  std::string title{};
  Axis x{};
  Axis y{.name = "count"};
  std::vector<Bins> series{};
  std::vector<Mark> markers{};
};

/// Points of the complex plane, in order.
struct Locus {
  enum class Style {
    curve,
    mirrored,  ///< A dashed curve in the colour of the locus before it.
    cloud,     ///< A wide, faint curve in the first colour. Many of them make a band.
    guide,     ///< A thin grey curve.
    dots,
    crosses,
  };
  std::string name{};
  std::vector<std::complex<double>> points{};
  Style style = Style::curve;
};

/// The complex plane about a centre, at one scale on both axes.
struct PlaneChart {
  std::string title{};
  double centre = 0;  ///< On the real axis.
  double reach = 1;   ///< Up and down from it. The chart is wider than high.
  std::vector<Locus> loci{};
};

/// A circle about a point of the real axis, as a guide.
Locus circle(std::string name, double centre, double radius);

/// Counts values into `count` bins that are equally wide on `axis`, over its range or else theirs. Values beyond a
/// given end count towards the bin at that end.
Bins bin(std::string name, std::span<const double> values, const Axis& axis = {}, std::size_t count = 40);

/// The chart as one `<svg>` element. Throws `std::invalid_argument` if the lengths of a series disagree.
std::string svg(const LineChart& chart);
/// The same for bars.
std::string svg(const BarChart& chart);
/// The same for a histogram.
std::string svg(const Histogram& chart);
/// The same for the complex plane.
std::string svg(const PlaneChart& chart);

}  // namespace dualis::report
