#include "dualis/offline/export_c.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "dualis/offline/guard.hpp"
#include "dualis/rt/controller.hpp"
#include "dualis/support/error.hpp"
#include "files/export/c_law.hpp"
#include "files/export/c_templates.hpp"
#include "files/export/c_text.hpp"
#include "files/export/core_text.hpp"
#include "support/cells.hpp"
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
  rounded.carry(law);
  if (rounded != law) {
    throw InputError("the controller must be rounded to single precision and certified again before it is exported");
  }
}

std::string certificate_text(const rt::ControlLaw& law) {
  const rt::Evidence evidence = law.evidence();
  if (evidence.kind == rt::Evidence::Kind::small_gain) return fmt::format("Certified gain: {}.", evidence.bound);
  return fmt::format("Certified risk: the probability of an unstable loop is at most {:.3g}, for a limit of {:g}.",
                     evidence.bound, evidence.limit);
}

std::string coverage_comment(const rt::ControlLaw& law) {
  if (law.range) {
    return c_text::comment_lines(
        fmt::format("It is proved for setpoints of {} from {:g} to {:g}, and refuses any other.",
                    law.states[law.range->state], law.range->min, law.range->max));
  }
  const std::string range = coverage_text(law);
  return range.empty() ? "" : c_text::comment_lines("It rests on a log that covered " + range + '.');
}

std::string renamed(std::string text, std::string_view name) {
  file::replace_all(text, "DUALIS_CORE", c_text::macro_name(name));
  file::replace_all(text, "dualis_core", std::string(name));
  return text;
}

// The parts of the core that the law uses, in the order that they rest on one another.
std::string core_source(const rt::ControlLaw& law) {
  std::vector<std::string_view> parts{core_text::phase, core_text::numbers};
  if (!law.wrap.empty()) parts.push_back(core_text::wraps);
  if (!law.disturbances.empty()) parts.push_back(core_text::disturbances);
  if (law.range) parts.push_back(core_text::range);
  if (law.guide) parts.insert(parts.end(), {core_text::reference, core_text::governor});
  if (!law.integrators.empty()) parts.push_back(core_text::integrators);
  if (!law.derivatives.empty()) parts.push_back(core_text::derivatives);
  parts.push_back(core_text::linear);
  if (law.guard) parts.insert(parts.end(), {core_text::guard_rules, core_text::alarms, core_text::response});
  if (law.guard && law.rough) parts.push_back(core_text::rough);
  if (law.guard) parts.insert(parts.end(), {core_text::swings, core_text::guard});
  parts.push_back(core_text::tick);
  return fmt::format("\n{}", fmt::join(parts, "\n"));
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
  const CLaw in_c(law, precision);
  std::string warned;
  for (const std::string& warning : warnings) warned += " *\n" + c_text::comment_lines("Warning: " + warning);
  const bool single = precision == Precision::float32;
  const std::string macro = c_text::macro_name(name);
  std::vector<std::string> readings = law.states;
  readings.insert(readings.end(), law.disturbances.begin(), law.disturbances.end());
  std::map<std::string_view, std::string> values{
      {"name", std::string(name)},
      {"NAME", macro},
      {"real", single ? "float" : "double"},
      {"precision_check", single ? "" : c_text::fill_in(c_templates::double_check, {{"name", std::string(name)}})},
      {"certificate", certificate_text(law)},
      {"warnings", warned},
      {"period", law.dt ? fmt::format("#define {}_PERIOD {} /* Seconds. */", macro, c_text::literal(*law.dt, precision))
                        : "/* The period is that of the log, which did not state it. */"},
      {"states", std::to_string(law.states.size())},
      {"disturbances", std::to_string(law.disturbances.size())},
      {"inputs", std::to_string(law.inputs.size())},
      {"taps", std::to_string(rt::live_taps(law))},
      {"bridged", std::to_string(in_c.predicts() ? rt::max_bridged_periods : 0)},
      {"state_places", c_text::enumerators(macro + "_Y_", readings)},
      {"input_places", c_text::enumerators(macro + "_U_", law.inputs)},
      {"coverage", coverage_comment(law)},
      {"guard_types", law.guard ? renamed('\n' + std::string(core_text::guard_state), name) : ""},
      {"fields", in_c.fields(std::string(name))},
      {"constants", in_c.constants()},
      {"tables", in_c.tables()},
      {"core", renamed(core_source(law), name)},
      {"governor_sizes", ""},
      {"governor_functions", ""},
  };
  if (law.guide) {
    std::vector<std::string> targets;
    for (const std::size_t state : law.guide->states) targets.push_back(law.states[state]);
    values["target_places"] = c_text::enumerators(macro + "_T_", targets);
    values["followed"] = std::to_string(targets.size());
    values["lookahead"] = std::to_string(in_c.lookahead());
    values["governor_sizes"] = c_text::fill_in(c_templates::governor_sizes, values);
    values["governor_functions"] = c_text::fill_in(c_templates::governor_functions, values);
  }
  return {c_text::fill_in(c_templates::header, values), c_text::fill_in(c_templates::source, values)};
}

}  // namespace dualis
