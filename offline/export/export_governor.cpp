#include "offline/export/export_governor.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "offline/export/c_templates.hpp"
#include "offline/export/c_text.hpp"
#include "rt/governor/guide.hpp"
#include "rt/governor/move.hpp"
#include "rt/governor/paces.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

std::string index_table(std::string_view name, const std::vector<std::size_t>& indices) {
  return fmt::format("static const unsigned {}[{}] IN_FLASH = {{{}}};\n", name, indices.size(),
                     fmt::join(indices, ", "));
}

std::string limit_tables(const rt::ControlLaw& law, const rt::Guide& guide, Precision precision) {
  const std::size_t ny = law.states.size();
  std::vector<double> low, high, margin, change;
  std::vector<std::size_t> first_doubt;
  for (std::size_t signal = 0; signal < guide.signals(); ++signal) {
    const rt::Bounds bounds = rt::bounds_of(law, signal);
    low.push_back(bounds.low);
    high.push_back(bounds.high);
    margin.push_back(bounds.margin);
    change.push_back(signal < ny ? infinity : rt::largest_change(law, signal - ny));
    first_doubt.push_back(rt::doubts_of(guide, signal).first);
  }
  return c_text::table("state_min", {ny}, guide.state_min, precision) +
         c_text::table("state_max", {ny}, guide.state_max, precision) +
         "\n/* For each signal: its limits less the reserve, how much further inside it rests, and its most in one "
         "step. */\n" +
         c_text::table("lowest", {low.size()}, low, precision) +
         c_text::table("highest", {low.size()}, high, precision) +
         c_text::table("margin", {low.size()}, margin, precision) +
         c_text::table("largest_change", {low.size()}, change, precision) + index_table("first_doubt", first_doubt);
}

std::string move_tables(const rt::Guide& guide, const rt::Paces& paces, Precision precision) {
  const std::size_t followed = guide.states.size();
  return "\n/* How far one move of each width may go, and how fast a run of them. */\n" +
         index_table("widths", paces.widths) +
         c_text::table("reach", {paces.widths.size(), followed}, paces.reach, precision) +
         c_text::table("speed", {paces.widths.size(), followed}, paces.speed, precision) +
         "\n/* The quickest move of each followed state by 1: where it ends, and its tracks less that. */\n" +
         index_table("followed", guide.states) +
         c_text::table("steady", {followed, guide.signals()}, guide.steady, precision) +
         c_text::table("transient", {followed, guide.tracks(), guide.steps}, guide.transient, precision);
}

}  // namespace

void add_governor_values(const rt::ControlLaw& law, Precision precision,
                         std::map<std::string_view, std::string>& values) {
  values["governed"] = law.guide ? "1" : "0";
  const std::map<std::string_view, std::string_view> pieces{{"governor_sizes", c_templates::governor_sizes},
                                                            {"governor_state", c_templates::governor_state},
                                                            {"governor_functions", c_templates::governor_functions},
                                                            {"governor_source", c_templates::governor_source}};
  for (const auto& [key, piece] : pieces) values[key] = "";
  if (!law.guide) return;

  const rt::Guide& guide = *law.guide;
  const rt::Paces paces = rt::paces_of(law);
  std::vector<std::string> targets;
  targets.reserve(guide.states.size());
  for (const std::size_t state : guide.states) targets.push_back(law.states[state]);
  std::string tables = limit_tables(law, guide, precision) + move_tables(guide, paces, precision);
  tables.pop_back();
  const std::map<std::string_view, std::string> own{
      {"name", values.at("name")},
      {"NAME", values.at("NAME")},
      {"target_places", c_text::enumerators(values.at("NAME") + "_T_", targets)},
      {"followed", std::to_string(guide.states.size())},
      {"lookahead", std::to_string(guide.lead + paces.widths.back())},
      {"signals", std::to_string(guide.signals())},
      {"lagged", std::to_string(law.layout().lagged())},
      {"tracks", std::to_string(guide.tracks())},
      {"doubts", std::to_string(guide.doubts)},
      {"steps", std::to_string(guide.steps)},
      {"lead", std::to_string(guide.lead)},
      {"widths", std::to_string(paces.widths.size())},
      {"capacity", std::to_string(guide.steps + 2 * paces.widths.back())},
      {"narrowing_steps", std::to_string(rt::narrowing_steps)},
      {"fillings", c_text::literal(rt::fillings_per_move, precision)},
      {"build_up", c_text::literal(rt::build_up_share * static_cast<double>(guide.lead), precision)},
      {"lone_move_share", c_text::literal(rt::lone_move_share, precision)},
      {"load_fading", c_text::literal(1 / static_cast<double>(guide.memory), precision)},
      {"largest_target", precision == Precision::float32 ? "1e15f" : c_text::literal(rt::largest_target, precision)},
      {"tables", tables}};
  for (const auto& [key, piece] : pieces) values[key] = c_text::fill_in(piece, own);
}

}  // namespace dualis
