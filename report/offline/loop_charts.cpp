// The sections of a design review that lie in the frequency domain.
#include "report/offline/loop_charts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "offline/analysis/judged.hpp"
#include "report/page/markup.hpp"

namespace dualis::report {
namespace {

using Complex = std::complex<double>;
using std::numbers::pi;

// A band leaves out this share of the plants on each side.
constexpr double band_tail = 0.05;
// The Bode plot stays within these, since a zero or a pole on the circle and a long delay would flatten the rest.
constexpr double widest_decibels = 80;
constexpr double lowest_phase = -450;
constexpr double highest_phase = 180;

double decibels(double gain) { return 20 * std::log10(gain); }
double degrees(double radians) { return radians * 180 / pi; }

// The charts of one loop share their axis of frequency.
class ShapeCharts {
 public:
  ShapeCharts(const Model& model, const rt::ControlLaw& controller, const std::vector<Margins>& margins)
      : shape_(loop_shape(model, controller, margins)),
        margins_(margins),
        axis_{"frequency", model.dt ? "Hz" : "cycles per step", true},
        hertz_(shape_.frequencies) {
    for (double& frequency : hertz_) frequency /= 2 * pi * period_of(model, controller);
  }

  [[nodiscard]] bool banded() const { return shape_.sensitivities.size() > 1; }

  [[nodiscard]] LineChart gain(Index input) const {
    Line line =
        with_band("loop gain", [&](std::size_t plant, Index k) { return decibels(std::abs(loop(plant, k, input))); });
    LineChart chart{"Bode plot at " + of(input).input + ": gain",
                    axis_,
                    bounded({"loop gain", "dB"}, line, -widest_decibels, widest_decibels),
                    {std::move(line)},
                    {},
                    {{0, "0 dB"}}};
    mark(of(input), chart);
    return chart;
  }

  // Unwrapped, on the turn that holds the crossover between -360° and 0.
  [[nodiscard]] LineChart phase(Index input) const {
    std::vector<double> unwrapped{degrees(std::arg(loop(0, 0, input)))};
    for (Index k = 1; k < std::ssize(hertz_); ++k) {
      unwrapped.push_back(unwrapped.back() +
                          std::remainder(degrees(std::arg(loop(0, k, input))) - unwrapped.back(), 360));
    }
    const double turns =
        std::ceil(unwrapped[static_cast<std::size_t>(nearest(of(input).crossover_hz.value_or(0)))] / 360 - 0.01);
    Line line = with_band("loop phase", [&](std::size_t plant, Index k) {
      return unwrapped[static_cast<std::size_t>(k)] - 360 * turns +
             degrees(std::arg(loop(plant, k, input) / loop(0, k, input)));
    });
    LineChart chart{"Bode plot at " + of(input).input + ": phase",
                    axis_,
                    bounded({"loop phase", "degrees"}, line, lowest_phase, highest_phase),
                    {std::move(line)},
                    {},
                    {{-180, "-180°"}}};
    mark(of(input), chart);
    return chart;
  }

  [[nodiscard]] PlaneChart nyquist(Index input) const {
    const Margins& margins = of(input);
    PlaneChart chart{"Nyquist plot at " + margins.input, -0.75, 1.6, {circle("unit circle", 0, 1)}};
    if (const auto peak = margins.peak_sensitivity) {
      chart.loci.push_back(circle(fmt::format("peak sensitivity {}", number(*peak, 3)), -1, 1 / *peak));
    }
    for (std::size_t plant = shape_.sensitivities.size(); plant-- > 0;) {
      Locus& locus =
          chart.loci.emplace_back(plant > 0 ? Locus{"plausible plants", {}, Locus::Style::cloud} : Locus{"loop gain"});
      for (Index k = 0; k < std::ssize(hertz_); ++k) locus.points.push_back(loop(plant, k, input));
    }
    Locus mirror{"negative frequencies", chart.loci.back().points, Locus::Style::mirrored};
    for (Complex& point : mirror.points) point = std::conj(point);
    chart.loci.push_back(std::move(mirror));
    chart.loci.push_back({"-1", {-1.0}, Locus::Style::dots});
    if (margins.phase_deg && margins.crossover_hz) {
      chart.loci.push_back(
          {phase_label(*margins.phase_deg), {loop(0, nearest(*margins.crossover_hz), input)}, Locus::Style::dots});
    }
    for (const auto& factor : {margins.gain_high, margins.gain_low}) {
      if (factor) chart.loci.push_back({gain_label(*factor), {-1 / *factor}, Locus::Style::dots});
    }
    return chart;
  }

  [[nodiscard]] LineChart sensitivity(Index inputs, std::optional<double> limit) const {
    LineChart chart{"Sensitivity", axis_, {.name = "sensitivity", .unit = "ratio", .min = 0}};
    for (Index input = 0; input < inputs; ++input) {
      chart.lines.push_back(with_band(of(input).input, [&](std::size_t plant, Index k) {
        return std::abs(shape_.sensitivities[plant](k, input));
      }));
    }
    chart.limits = {{1, "no feedback"}, {limit.value_or(2), limit ? "the design's limit" : "a usual limit"}};
    return chart;
  }

 private:
  [[nodiscard]] const Margins& of(Index input) const { return margins_[static_cast<std::size_t>(input)]; }
  [[nodiscard]] Complex loop(std::size_t plant, Index k, Index input) const {
    return 1.0 / shape_.sensitivities[plant](k, input) - 1.0;
  }
  [[nodiscard]] Index nearest(double hertz) const {
    return std::ranges::min_element(hertz_, {}, [&](double one) { return std::abs(one - hertz); }) - hertz_.begin();
  }

  static std::string phase_label(double margin) { return fmt::format("phase margin {}°", number(margin, 3)); }
  static std::string gain_label(double factor) {
    return fmt::format("gain margin ×{} ({} dB)", number(factor, 3), number(decibels(factor), 3));
  }

  static Axis bounded(Axis axis, const Line& line, double least, double most) {
    for (const auto* values : {&line.y, &line.low, &line.high}) {
      if (std::ranges::any_of(*values, [&](double value) { return value < least; })) axis.min = least;
      if (std::ranges::any_of(*values, [&](double value) { return value > most; })) axis.max = most;
    }
    return axis;
  }

  // A margin at frequency zero stands at the left edge.
  void mark(const Margins& margins, LineChart& chart) const {
    const auto add = [&](std::optional<double> hertz, std::string label) {
      chart.markers.push_back({std::max(hertz.value_or(0), hertz_.front()), std::move(label)});
    };
    if (margins.phase_deg) add(margins.crossover_hz, phase_label(*margins.phase_deg));
    if (margins.gain_high) add(margins.gain_high_hz, gain_label(*margins.gain_high));
    if (margins.gain_low) add(margins.gain_low_hz, gain_label(*margins.gain_low));
  }

  template <class Value>
  [[nodiscard]] Line with_band(std::string name, Value value) const {
    Line line{std::move(name), hertz_};
    std::vector<double> others;
    for (Index k = 0; k < std::ssize(hertz_); ++k) {
      line.y.push_back(value(0, k));
      if (!banded()) continue;
      others.clear();
      for (std::size_t plant = 1; plant < shape_.sensitivities.size(); ++plant) {
        if (const double other = value(plant, k); !std::isnan(other)) others.push_back(other);
      }
      std::ranges::sort(others);
      const auto left_out = static_cast<std::size_t>(band_tail * static_cast<double>(others.size()));
      line.low.push_back(others.empty() ? NAN : others[left_out]);
      line.high.push_back(others.empty() ? NAN : others[others.size() - 1 - left_out]);
    }
    return line;
  }

  LoopShape shape_;
  const std::vector<Margins>& margins_;
  Axis axis_;
  std::vector<double> hertz_;
};

Locus with_conjugates(std::string name, const std::vector<Complex>& poles, Locus::Style style) {
  Locus locus{std::move(name), poles, style};
  for (const Complex pole : poles) {
    if (pole.imag() > 0) locus.points.push_back(std::conj(pole));
  }
  return locus;
}

}  // namespace

void add_loop_shape(const Model& model, const rt::ControlLaw& controller, const std::vector<Margins>& margins,
                    std::optional<double> peak_limit, Page& page) {
  const ShapeCharts charts(model, controller, margins);
  const auto inputs = static_cast<Index>(std::min(margins.size(), most_charted_inputs));
  page.section("The loop");
  const char* band = charts.banded() ? "The band holds 90% of the plants that the log leaves plausible."
                     : model.region  ? "The model is too large or too ill-conditioned for a band."
                                     : "The model is exact, so there is no band.";
  page.paragraph(fmt::format("The loop gain at an input, with any other inputs' loops closed. {}{}", band,
                             inputs < std::ssize(margins) ? " Only the first inputs are plotted." : ""));
  for (Index input = 0; input < inputs; ++input) {
    page.chart(charts.gain(input));
    page.chart(charts.phase(input));
    page.chart(charts.nyquist(input));
  }
  page.section("Sensitivity");
  page.paragraph(
      "What is left of a load on an input once the controller has answered it. Above 1, feedback makes it worse.");
  page.chart(charts.sensitivity(inputs, peak_limit));
}

void add_poles(const Model& model, const LoopPoles& poles, Page& page) {
  constexpr std::size_t listed = 5;
  constexpr double widest_reach = 3;
  constexpr double room_around = 1.1;
  constexpr double at_rest = 0.1;  // Rounding scatters the poles at the origin into a ring of up to this size.
  page.section("Poles");
  page.paragraph(
      model.lags > 1
          ? "Most poles of a model with lags describe its noise, and lie in a ring. The table has the loop's slowest."
          : "The table has the loop's slowest.");
  double reach = 1;
  for (const auto* list : {&poles.open, &poles.closed}) {
    if (!list->empty()) reach = std::clamp(std::abs(list->front()), reach, widest_reach);
  }
  page.chart(PlaneChart{"Poles",
                        0,
                        room_around * reach,
                        {circle("unit circle", 0, 1), with_conjugates("closed loop", poles.closed, Locus::Style::dots),
                         with_conjugates("machine alone (crosses)", poles.open, Locus::Style::crosses)}});
  Table table{{"pole", "modulus", "time constant", model.dt ? "frequency (Hz)" : "cycles per step", "damping"}};
  const double period = model.dt.value_or(1);
  for (const Complex pole : poles.closed) {
    if (table.rows.size() == listed || std::abs(pole) < at_rest) break;
    const Complex rate = std::log(pole) / period;
    const std::string decay = model.dt ? duration(-1 / rate.real()) : number(-1 / rate.real(), 3) + " steps";
    table.rows.push_back({number(pole.real(), 5) + (pole.imag() > 0 ? " ± " + number(pole.imag()) + "i" : ""),
                          number(std::abs(pole), 6), rate.real() < 0 ? decay : "unstable",
                          number(std::abs(rate.imag()) / (2 * pi), 3), number(-rate.real() / std::abs(rate), 3)});
  }
  page.table(table);
}

}  // namespace dualis::report
