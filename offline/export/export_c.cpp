#include "dualis/offline/export_c.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "dualis/rt/controller.hpp"
#include "dualis/support/error.hpp"
#include "offline/export/c_templates.hpp"
#include "offline/export/c_text.hpp"
#include "offline/export/export_governor.hpp"
#include "rt/control/load_gain.hpp"
#include "support/text_file.hpp"

namespace dualis {
namespace {

constexpr std::size_t longest_name = 32;

void check_request(const rt::ControlLaw& law, std::string_view name, Precision precision) {
  require_export_name(name);
  rt::validate(law);
  rt::require_certified(law, "exported");
  if (precision == Precision::float64) return;
  rt::ControlLaw rounded = rounded_to_float(law);
  rounded.gain = law.gain;
  rounded.risk = law.risk;
  if (rounded != law) {
    throw InputError("the controller must be rounded to single precision and certified again before it is exported");
  }
}

bool bridges(const rt::ControlLaw& law) { return law.lags > 1 && !law.predictor.empty(); }

std::string certificate_text(const rt::ControlLaw& law) {
  const rt::Evidence evidence = law.evidence();
  if (evidence.kind == rt::Evidence::Kind::small_gain) return fmt::format("Certified gain: {}.", evidence.bound);
  return fmt::format("Certified risk: the probability of an unstable loop is at most {:.3g}, for a limit of {:g}.",
                     evidence.bound, evidence.limit);
}

// Taps 2 to `count`, each as [Φx; Φu].
std::vector<double> later_taps(const rt::ControlLaw& law, std::size_t count) {
  std::vector<double> values;
  for (std::size_t k = 1; k < count; ++k) {
    for (const std::span<const double> phi : {std::span(law.phi_x), std::span(law.phi_u)}) {
      const auto tap = phi.subspan(k * phi.size() / law.taps, phi.size() / law.taps);
      values.insert(values.end(), tap.begin(), tap.end());
    }
  }
  return values;
}

std::string integrator_tables(const rt::ControlLaw& law, Precision precision) {
  std::string states;
  for (const std::size_t state : law.integrators) states += fmt::format("{}{}", states.empty() ? "" : ", ", state);
  return fmt::format(
      "\n/* The state that each integrator sums, and the steady input that one unit of it holds. */\n"
      "static const unsigned integrated[NQ] IN_FLASH = {{{}}};\n#define INTEGRATOR_STEP {}\n{}",
      states, c_text::literal(law.dt.value_or(1), precision),
      c_text::table("load_gain", {law.inputs.size(), law.integrators.size()}, rt::load_gain(law), precision));
}

std::string tables(const rt::ControlLaw& law, Precision precision) {
  const std::size_t ny = law.states.size();
  const std::size_t nu = law.inputs.size();
  const std::size_t n = law.design_states();
  std::string text =
      "/* The operating point. The equilibrium y is held by design_input + input_map (y - design_point). */\n";
  text += c_text::table("design_point", {ny}, law.setpoint, precision);
  text += c_text::table("design_input", {nu}, law.setpoint_input, precision);
  if (!law.guide) text += c_text::table("input_map", {nu, ny}, law.input_map, precision);
  text += "\n/* The largest number stands for no limit. */\n";
  text += c_text::table("input_min", {nu}, law.input_min, precision);
  text += c_text::table("input_max", {nu}, law.input_max, precision);
  text += c_text::table("safe_input", {nu}, law.safe_input, precision);
  if (!law.integrators.empty()) text += integrator_tables(law, precision);
  text += "\n/* The first tap of phi_u, then each later tap of phi_x above that of phi_u. */\n";
  text += c_text::table("first_tap", {nu, n}, std::span(law.phi_u).first(nu * n), precision);
  if (const std::size_t taps = rt::live_taps(law); taps > 1) {
    text += c_text::table("later_taps", {taps - 1, n + nu, n}, later_taps(law, taps), precision);
  }
  if (bridges(law)) {
    text += "\n/* The model's A, then its B. */\n";
    text += c_text::table("predictor", {ny, law.layout().regressors().size()}, law.predictor, precision);
  }
  text.pop_back();
  return text;
}

}  // namespace

void require_export_name(std::string_view name) {
  if (!c_text::is_identifier(name) || name.size() > longest_name) {
    throw InputError(fmt::format(
        "the name is \"{}\", but must be a letter followed by letters, digits and underscores, {} characters at most",
        file::excerpt(name), longest_name));
  }
}

ExportedC export_c(const rt::ControlLaw& law, std::string_view name, Precision precision,
                   const std::vector<std::string>& warnings) {
  check_request(law, name, precision);
  const rt::Layout layout = law.layout();
  const std::size_t taps = rt::live_taps(law);
  std::string warned;
  for (const std::string& warning : warnings) warned += " *\n" + c_text::comment_lines("Warning: " + warning);
  const bool single = precision == Precision::float32;
  const std::string macro = c_text::macro_name(name);
  std::map<std::string_view, std::string> values{
      {"name", std::string(name)},
      {"NAME", macro},
      {"real", single ? "float" : "double"},
      {"precision_check", single ? "" : c_text::fill_in(c_templates::double_check, {{"name", std::string(name)}})},
      {"largest", c_text::literal(std::numeric_limits<double>::infinity(), precision)},
      {"negligible", single ? "1e-30f" : "1e-120"},
      {"certificate", certificate_text(law)},
      {"warnings", warned},
      {"period", law.dt ? fmt::format("#define {}_PERIOD {} /* Seconds. */", macro, c_text::literal(*law.dt, precision))
                        : "/* The period is that of the log, which did not state it. */"},
      {"states", std::to_string(law.states.size())},
      {"inputs", std::to_string(law.inputs.size())},
      {"integrators", std::to_string(law.integrators.size())},
      {"design_states", std::to_string(law.design_states())},
      {"lags", std::to_string(law.lags)},
      {"past_inputs", std::to_string(layout.input(1))},
      {"first_integrator", std::to_string(layout.integrator())},
      {"taps", std::to_string(taps)},
      {"bridged", std::to_string(bridges(law) ? rt::max_bridged_periods : 0)},
      {"longest_gap", std::to_string(rt::max_bridged_periods)},
      {"state_places", c_text::enumerators(macro + "_Y_", law.states)},
      {"input_places", c_text::enumerators(macro + "_U_", law.inputs)},
      {"tables", tables(law, precision)},
  };
  add_governor_values(law, precision, values);
  return {c_text::fill_in(c_templates::header, values), c_text::fill_in(c_templates::source, values)};
}

}  // namespace dualis
