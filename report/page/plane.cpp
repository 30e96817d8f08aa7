#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "report/page/chart.hpp"
#include "report/page/frame.hpp"

namespace dualis::report {
namespace {

constexpr double plane_height = 420;
// Points of a curve nearer than this many pixels to the last are left out.
constexpr double least_move = 1.5;
// A curve ends at this many times the reach. Points out there can be so far apart that their chord crosses the chart.
constexpr double farthest = 6;

Scale scale_about(const char* name, double centre, double reach) {
  return {Extent({.name = name, .min = centre - reach, .max = centre + reach}), 0};
}

std::string locus_path(const Frame& frame, const PlaneChart& chart, const Locus& locus) {
  std::string path;
  std::complex<double> last = NAN;
  for (const std::complex<double> point : locus.points) {
    if (std::abs(point - chart.centre) > farthest * chart.reach) {
      last = NAN;
      continue;
    }
    const std::complex<double> at(frame.x(point.real()), frame.y(point.imag()));
    if (std::abs(at - last) < least_move) continue;
    const bool joins = std::isfinite(std::abs(last));
    last = at;
    if (!std::isfinite(std::abs(at))) continue;
    if (locus.style == Locus::Style::dots) {
      path += fmt::format("M{:.1f} {:.1f}h0", at.real(), at.imag());
    } else if (locus.style == Locus::Style::crosses) {
      path += fmt::format("M{:.1f} {:.1f}m-4-4l8 8m0-8l-8 8", at.real(), at.imag());
    } else {
      path += fmt::format("{}{:.1f} {:.1f}", joins ? 'L' : 'M', at.real(), at.imag());
    }
  }
  return path;
}

}  // namespace

Locus circle(std::string name, double centre, double radius) {
  constexpr int sides = 180;
  Locus locus{.name = std::move(name), .style = Locus::Style::guide};
  for (int i = 0; i <= sides; ++i)
    locus.points.push_back(centre + std::polar(radius, 2 * std::numbers::pi * i / sides));
  return locus;
}

std::string svg(const PlaneChart& chart) {
  const Scale y = scale_about("imaginary part", 0, chart.reach);
  const double aspect = Frame(chart.title, y, y).plot_width() / plane_height;
  Frame frame(chart.title, scale_about("real part", chart.centre, aspect * chart.reach), y, plane_height);
  std::size_t colours = 0;
  std::size_t guides = 0;
  for (const Locus& locus : chart.loci) {
    std::string style;
    std::string swatch;
    switch (locus.style) {
      case Locus::Style::curve:
      case Locus::Style::crosses:
        style = stroke_style(colours++);
        break;
      case Locus::Style::mirrored:
        style = stroke_style(colours - 1, true) + R"( stroke-opacity="0.5")";
        break;
      case Locus::Style::cloud:
        style = fmt::format(R"(stroke="{}" stroke-width="5" stroke-opacity="0.04")", colour(0));
        swatch = fmt::format(R"(stroke="{}" stroke-width="10" stroke-opacity="0.2")", colour(0));
        break;
      case Locus::Style::guide:
        style = fmt::format(R"(stroke="#555" stroke-dasharray="{}")", guides++ % 2 == 0 ? "6 4" : "2 4");
        break;
      case Locus::Style::dots:
        style = fmt::format(R"(stroke="{}" stroke-width="7" stroke-linecap="round")", colour(colours++));
        swatch = style + R"( stroke-dasharray="0 11")";
        break;
    }
    frame.draw(locus_path(frame, chart, locus), style);
    frame.explain(locus.name, swatch.empty() ? style : swatch);
  }
  return frame.svg();
}

}  // namespace dualis::report
