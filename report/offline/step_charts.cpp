// The sections of a design review that lie in the time domain.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "offline/analysis/steps.hpp"
#include "report/offline/loop_charts.hpp"
#include "report/page/markup.hpp"

namespace dualis::report {
namespace {

// A plot runs for this many settling times, and for no fewer steps than this.
constexpr double plotted_settlings = 1.6;
constexpr Index fewest_plotted = 20;
// Gaussian noise stays within this many standard deviations for 99.7% of the time.
constexpr double noise_reach = 3;

const std::string& name_at(const std::vector<std::string>& names, Index index) {
  return names[static_cast<std::size_t>(index)];
}

Line over_time(std::string name, const Vector& signal, const StepResponse& response, const Model& model) {
  const auto settled = static_cast<double>(response.settling.value_or(signal.size()));
  const Index steps =
      std::min(signal.size(), std::max(fewest_plotted, static_cast<Index>(plotted_settlings * settled)));
  Line line{std::move(name), {}, {signal.begin(), signal.begin() + steps}};
  for (Index t = 0; t < steps; ++t) line.x.push_back(static_cast<double>(t) * model.dt.value_or(1));
  return line;
}

void add_step_charts(const Model& model, const StepResponse& response, const std::string& cause, double target,
                     Page& page) {
  const Axis time{"time", model.dt ? "s" : "steps"};
  const std::string& watched = name_at(model.states, response.watched);
  LineChart measured{cause,
                     time,
                     {watched, "change"},
                     {over_time(watched, response.measurements.row(response.watched), response, model)},
                     {},
                     {{target, "setpoint"}}};
  if (response.settling)
    measured.markers = {{static_cast<double>(*response.settling) * model.dt.value_or(1), "settled"}};
  page.chart(measured);
  LineChart commanded{"The commands meanwhile", time, {"command", "change"}};
  for (Index i = 0; i < std::min<Index>(response.commands.rows(), most_charted_inputs); ++i) {
    commanded.lines.push_back(over_time(name_at(model.inputs, i), response.commands.row(i), response, model));
  }
  page.chart(commanded);
}

std::string settling_text(const Model& model, const StepResponse& response) {
  const auto steps = static_cast<double>(response.settling.value_or(response.commands.cols() / 2));
  return (response.settling ? "" : "over ") + (model.dt ? duration(steps * *model.dt) : number(steps) + " steps");
}

// The largest change of any command, and whether some command leaves its limits.
std::string peak_input_text(const rt::ControlLaw& law, const StepResponse& response) {
  Index input = 0;
  Index step = 0;
  response.commands.cwiseAbs().maxCoeff(&input, &step);
  const Eigen::ArrayXd held = as_vector(law.setpoint_input);
  const bool within =
      (held + response.commands.rowwise().maxCoeff().array() <= as_vector(law.input_max).array()).all() &&
      (held + response.commands.rowwise().minCoeff().array() >= as_vector(law.input_min).array()).all();
  return fmt::format("{}{}{}", number(response.commands(input, step), 3),
                     law.inputs.size() > 1 ? " on " + name_at(law.inputs, input) : "",
                     within ? "" : ", beyond a limit");
}

std::string in_percent(double share) { return fmt::format("{:.1f}%", 100 * share); }

}  // namespace

void add_steps(const Model& model, const rt::ControlLaw& controller, const LoopPoles& poles, Page& page) {
  const double slowest = poles.closed.empty() ? 0 : std::min(1.0, std::abs(poles.closed.front()));
  const Steps steps = step_responses(model, controller, slowest, most_charted_inputs);
  const auto last = [](const StepResponse& one) { return one.measurements(one.watched, one.measurements.cols() - 1); };

  page.section("A step of the setpoint");
  page.paragraph(
      steps.setpoints.empty()
          ? "The inputs can hold no measurement at another value."
          : fmt::format("On the model, with no noise and no limits, so the response grows in proportion to the step. "
                        "Settled means within {:g}% of the step from the final value.",
                        100 * settled_band));
  Table setpoints{{"setpoint", "step", "overshoot", "settling time", "final error", "peak input"}};
  for (const StepResponse& one : steps.setpoints) {
    setpoints.rows.push_back({name_at(model.states, one.stepped), number(one.size), in_percent(one.overshoot),
                              settling_text(model, one), in_percent(std::abs(1 - last(one) / one.size)),
                              peak_input_text(controller, one)});
  }
  page.table(setpoints);
  for (const StepResponse& one : steps.setpoints) {
    add_step_charts(model, one, "A step in the setpoint of " + name_at(model.states, one.stepped), one.size, page);
  }

  page.section("A step of the load");
  page.paragraph(
      "A constant push on one input, which the controller does not see. The table follows the measurement that "
      "moves most. The overshoot is that of the command which answers the load.");
  Table loads{{"load on", "step", "moves", "by at most", "and finally", "overshoot", "settling time", "peak input"}};
  for (const StepResponse& one : steps.loads) {
    const double peak = one.measurements.row(one.watched).cwiseAbs().maxCoeff();
    constexpr double gone = 1e-4;  // Of the peak: what is left of an error that an integrator is removing.
    loads.rows.push_back({name_at(model.inputs, one.stepped), number(one.size), name_at(model.states, one.watched),
                          number(peak, 3), number(std::abs(last(one)) < gone * peak ? 0 : last(one), 3),
                          in_percent(one.overshoot), settling_text(model, one), peak_input_text(controller, one)});
  }
  page.table(loads);
  for (const StepResponse& one : steps.loads) {
    add_step_charts(model, one, "A load on " + name_at(model.inputs, one.stepped), 0, page);
  }
}

void add_command_noise(const Model& model, const rt::ControlLaw& controller, Page& page) {
  const Vector noise = command_noise(model, controller);
  page.section("Noise on the inputs");
  Table table{{"input", "held at", "noise (standard deviation)", "lower limit", "upper limit", "steps at a limit"}};
  BarChart chart{.title = "Noise against the nearer limit",
                 .y = {.name = "3 standard deviations", .unit = "% of the room", .min = 0},
                 .series = {{}},
                 .limits = {{100, "the limit"}}};
  for (Index i = 0; i < noise.size(); ++i) {
    const auto at = static_cast<std::size_t>(i);
    const double below = controller.setpoint_input[at] - controller.input_min[at];
    const double above = controller.input_max[at] - controller.setpoint_input[at];
    const auto beyond = [&](double room) {
      return noise[i] > 0 ? std::erfc(room / noise[i] / std::numbers::sqrt2) / 2 : 0;
    };
    table.rows.push_back({model.inputs[at], number(controller.setpoint_input[at]), number(noise[i], 3),
                          number(controller.input_min[at]), number(controller.input_max[at]),
                          in_percent(beyond(below) + beyond(above))});
    if (std::isinf(std::min(below, above))) continue;
    chart.groups.push_back(model.inputs[at]);
    chart.series.front().values.push_back(100 * noise_reach * noise[i] / std::min(below, above));
  }
  page.paragraph(fmt::format(
      "How much the model's noise alone moves each command. The certificate does not cover steps at a limit.{}",
      chart.groups.empty() ? " This controller has no limits: give them with --input-min and --input-max." : ""));
  page.table(table);
  if (!chart.groups.empty()) page.chart(chart);
}

}  // namespace dualis::report
