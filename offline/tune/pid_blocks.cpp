// Each block's equation is that of its source, which docs/pid.md names. In feedback they differ only in the integral's
// share of the present error, which adds to a rig's kp, and in the derivative's filter.
#include "offline/tune/pid_blocks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "dualis/support/error.hpp"

namespace dualis {
namespace {

// The filter ratios that process controllers commonly take.
constexpr double least_ratio = 1;
constexpr double most_ratio = 30;
// SimpleFOC takes a longer period for an overflow of its clock.
constexpr double longest_simplefoc_period = 0.5;
// Both printers' firmwares count full power as this, and sample at a period of their own.
constexpr double full_power = 255;
constexpr double klipper_period = 0.3;
constexpr double marlin_period = 0.164;
// A heater is so slow that gains for a period within this factor of theirs still suit it.
constexpr double period_latitude = 3.5;
// Their defaults.
constexpr double klipper_smooth_time = 1;
constexpr double marlin_k1 = 0.95;
// A gain is rounded to so many digits, and a period or a limit printed with so many.
constexpr int gain_digits = 4;
constexpr int exact_digits = 9;

bool is_printer(PidBlock block) { return block == PidBlock::klipper || block == PidBlock::marlin; }
double own_period(PidBlock block) { return block == PidBlock::klipper ? klipper_period : marlin_period; }

[[noreturn]] void refuse(PidBlock block, const std::string& why) {
  throw InputError(fmt::format("--pid {} {}", name(block), why));
}

// With a point and no exponent, which YAML and G-code need, and with this many digits at least.
std::string decimal(double value, int digits = gain_digits) {
  const int before = value == 0 ? digits : static_cast<int>(std::floor(std::log10(std::abs(value)))) + 1;
  std::string text = fmt::format("{:.{}f}", value + 0.0, std::max(digits - before, 1));
  text.erase(std::max(text.find_last_not_of('0'), text.find('.') + 1) + 1);
  return text;
}

double rounded(double value) { return nlohmann::json::parse(decimal(value)).get<double>(); }

void require_period(PidBlock block, double dt) {
  const double milliseconds = 1000 * dt;
  constexpr double clock_error = 0.005;  // Of a period that was found from a log's stamps.
  if (block == PidBlock::arduino &&
      !(std::abs(milliseconds - std::round(milliseconds)) <= clock_error * milliseconds)) {
    refuse(
        block,
        fmt::format("counts its period in whole milliseconds, but this one is {:g} ms. Choose another with --decimate",
                    milliseconds));
  }
  if (block == PidBlock::simplefoc && dt > longest_simplefoc_period) {
    refuse(block, fmt::format("takes a period of at most {} s, but this one is {:g} s", longest_simplefoc_period, dt));
  }
  if (is_printer(block) && std::max(dt / own_period(block), own_period(block) / dt) > period_latitude) {
    refuse(block,
           fmt::format(
               "runs at a period of about {} s, but this one is {:g} s. Record the log near that, or give --decimate",
               own_period(block), dt));
  }
}

// A block's settings, and the lines that they go into.
class Sheet {
 public:
  Sheet(PidBlock block, const rt::ControlLaw& law)
      : pid{block}, dt(law.dt.value()), low(law.input_min[0]), high(law.input_max[0]) {}

  void set(const char* key, double value) { pid.settings.emplace_back(key, value); }
  template <class... Numbers>
  void line(std::string_view pattern, Numbers... values) {
    pid.lines.push_back(fmt::format(fmt::runtime(pattern), decimal(values, exact_digits)...));
  }
  [[nodiscard]] bool limited() const { return std::isfinite(high - low); }

  TunedPid pid;
  double dt, low, high;
};

void add_wpilib_feedforward(const Inverse& inverse, Sheet& sheet) {
  const double kV = rounded(inverse.speed);
  const double kA = rounded(inverse.acceleration);
  if (!(kV >= 0 && kA >= 0)) return;
  sheet.set("kV", kV);
  sheet.set("kA", kA);
  sheet.line("var feedforward = new SimpleMotorFeedforward(0.0, {}, {});", kV, kA);
  sheet.pid.lines.back() +=
      inverse.integrates ? "  // The measurement is a position." : "  // The measurement is a speed.";
}

void fill_ros2(const rt::Pid& own, const std::optional<Inverse>& inverse, Sheet& sheet) {
  sheet.pid.settings = {{"p", own.kp}, {"i", own.ki}, {"d", own.kd}};
  if (inverse) sheet.set("feedforward_gain", rounded(inverse->speed));
  for (const auto& [key, value] : sheet.pid.settings) sheet.line(key + ": {}", value);
  if (inverse && inverse->integrates)
    sheet.pid.lines.back() += "  # Of the reference's rate, so only with two interfaces.";
  if (sheet.limited()) sheet.line("u_clamp_min: {}", sheet.low);
  if (sheet.limited()) sheet.line("u_clamp_max: {}", sheet.high);
  sheet.line("antiwindup_strategy: back_calculation");
  sheet.line("# The controller's update_rate must be {} Hz.", 1 / sheet.dt);
}

// `own` has the rounded gains in the block's units.
void fill(const rt::Pid& own, const std::optional<Inverse>& inverse, Sheet& sheet) {
  const auto [kp, ki, kd, filter, state, input] = own;
  auto& settings = sheet.pid.settings;
  switch (sheet.pid.block) {
    case PidBlock::arduino:
      settings = {{"Kp", std::abs(kp)},
                  {"Ki", std::abs(ki)},
                  {"Kd", std::abs(kd)},
                  {"SampleTime", std::round(1000 * sheet.dt)},
                  {"ControllerDirection", ki < 0 ? 1 : 0}};
      sheet.line("PID pid(&input, &output, &setpoint, {}, {}, {}, ", std::abs(kp), std::abs(ki), std::abs(kd));
      sheet.pid.lines.back() += ki < 0 ? "REVERSE);" : "DIRECT);";
      sheet.pid.lines.push_back(fmt::format("pid.SetSampleTime({:.0f});", 1000 * sheet.dt));
      if (sheet.limited()) sheet.line("pid.SetOutputLimits({}, {});", sheet.low, sheet.high);
      return;
    case PidBlock::simplefoc:
      settings = {{"P", kp}, {"I", ki}, {"D", kd}};
      sheet.line("pid.P = {}; pid.I = {}; pid.D = {};", kp, ki, kd);
      if (sheet.limited()) sheet.line("pid.limit = {};", std::max(-sheet.low, sheet.high));
      sheet.line("pid.output_ramp = 0;  // It must run every {} s, with no filter before it.", sheet.dt);
      return;
    case PidBlock::wpilib:
      settings = {{"kp", kp}, {"ki", ki}, {"kd", kd}, {"period", sheet.dt}};
      sheet.line("var pid = new PIDController({}, {}, {}, {});", kp, ki, kd, sheet.dt);
      if (sheet.limited()) sheet.line("pid.setIntegratorRange({}, {});", sheet.low, sheet.high);
      if (inverse) add_wpilib_feedforward(*inverse, sheet);
      return;
    case PidBlock::ros2:
      return fill_ros2(own, inverse, sheet);
    case PidBlock::klipper:
      settings = {{"pid_Kp", kp}, {"pid_Ki", ki}, {"pid_Kd", kd}, {"smooth_time", klipper_smooth_time}};
      sheet.line("control: pid");
      for (const auto& [key, value] : settings) sheet.line(key + ": {}", value);
      return;
    case PidBlock::marlin:
      settings = {{"Kp", kp}, {"Ki", ki}, {"Kd", kd}, {"PID_K1", marlin_k1}};
      sheet.line("M301 P{} I{} D{} ; M304 for a bed", kp, ki, kd);
      return;
    default:
      settings = {{"kp", kp}, {"ki", ki}, {"kd", kd}, {"filter", filter}};
      sheet.line("kp = {}, ki = {}, kd = {}, filter = {}}}", kp, ki, kd, filter);
  }
}

// Returns the gains of the rounded times.
rt::Pid fill_ideal(rt::Pid gains, Sheet& sheet) {
  const double K = rounded(gains.kp);
  const double Ti = rounded(gains.kp / gains.ki);
  const double Td = rounded(gains.kd / gains.kp);
  const double N = Td > 0 ? rounded(Td / gains.filter) : most_ratio;
  sheet.pid.settings = {{"K", K}, {"Ti", Ti}, {"Td", Td}, {"N", N}};
  sheet.line("K = {}, Ti = {} s, Td = {} s, N = {}, every {} s", K, Ti, Td, N, sheet.dt);
  return {K, K / Ti, K * Td, Td / N, gains.state, gains.input};
}

}  // namespace

PidForm form_of(PidBlock block, std::optional<double> dt, double input_min, double input_max) {
  if (!dt) refuse(block, "has its gains in seconds, so the model needs a period. Give --dt or --time");
  require_period(block, *dt);
  if (is_printer(block) && !(input_min == 0 && std::isfinite(input_max))) {
    refuse(block, "drives a heater from off to full power, so give --input-min 0, and that power as --input-max");
  }
  switch (block) {
    case PidBlock::parallel:
      return {};
    case PidBlock::ideal:
      return {.by_ratio = true};
    case PidBlock::simplefoc:
      return {0.5, 0};
    case PidBlock::ros2:
      return {0, 0};
    case PidBlock::klipper:
      return {1, std::max(klipper_smooth_time - *dt, 0.0)};
    case PidBlock::marlin:
      return {1, *dt * marlin_k1 / (1 - marlin_k1)};
    default:
      return {1, 0};
  }
}

rt::Pid within_form(rt::Pid gains, const PidForm& form) {
  const double derivative_time = gains.kd / gains.kp;
  if (form.by_ratio)
    gains.filter = std::clamp(gains.filter, derivative_time / most_ratio, derivative_time / least_ratio);
  gains.filter = gains.kd == 0 ? 0 : form.filter.value_or(gains.filter);
  return gains;
}

TunedPid settle(PidBlock block, const rt::Pid& gains, const rt::ControlLaw& law,
                const std::optional<Inverse>& inverse) {
  if (gains.ki < 0 && (is_printer(block) || block == PidBlock::wpilib)) {
    refuse(block,
           fmt::format(R"(takes no negative gains, but "{}" falls as "{}" rises. Reverse the sign of one of them)",
                       law.states[gains.state], law.inputs[gains.input]));
  }
  Sheet sheet(block, law);
  const PidForm form = form_of(block, law.dt, sheet.low, sheet.high);
  rt::Pid terms = gains;
  if (form.by_ratio) {
    terms = fill_ideal(gains, sheet);
  } else {
    const double unit = is_printer(block) ? full_power / sheet.high : 1;
    for (double* gain : {&terms.kp, &terms.ki, &terms.kd}) *gain = rounded(unit * *gain);
    constexpr double idle_filter = 0.01;  // Of a period.
    if (!form.filter) terms.filter = terms.filter < idle_filter * sheet.dt ? 0 : rounded(terms.filter);
    fill(terms, inverse, sheet);
    for (double* gain : {&terms.kp, &terms.ki, &terms.kd}) *gain /= unit;
  }
  if (block == PidBlock::parallel) {
    // A string of JSON is one of TOML too.
    sheet.pid.lines[0].insert(
        0, fmt::format("pid = {{state = {}, input = {}, ", nlohmann::json(law.states[gains.state]).dump(),
                       nlohmann::json(law.inputs[gains.input]).dump()));
  }
  terms.kp += form.present_share * terms.ki * sheet.dt;
  sheet.pid.terms = terms;
  return sheet.pid;
}

std::optional<std::string> block_note(PidBlock block, double dt) {
  constexpr double like_period = 0.05;
  if (!is_printer(block) || std::abs(dt / own_period(block) - 1) < like_period) return std::nullopt;
  return fmt::format(
      "the gains are certified at the model's period of {:g} s, and {} usually runs at {} s. Record the log at the "
      "printer's own period to certify that",
      dt, name(block), own_period(block));
}

}  // namespace dualis
