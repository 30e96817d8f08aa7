#include "report/offline/design_tables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "dualis/offline/guard.hpp"
#include "report/offline/range_view.hpp"
#include "report/page/markup.hpp"
#include "support/counted.hpp"

namespace dualis::report {
namespace {

// The rows of a table with remarks that say what a certificate proves.
std::vector<std::vector<std::string>> proof_rows(const Certificate& certificate, double guaranteed_cost) {
  const bool small_gain = certificate.gain < 1;
  std::vector<std::vector<std::string>> rows{
      {"risk", number(certificate.risk.value_or(NAN), 3), "proved: the loop is unstable with at most this probability"},
      {"gain", number(certificate.gain, 5),
       small_gain ? "proved: below 1, every plant in the region is stable" : "not below 1, so no cost is guaranteed"}};
  if (small_gain)
    rows.push_back({"guaranteed cost", number(guaranteed_cost, 6), "per step, on any plant in the region"});
  if (certificate.peak_sensitivity) {
    rows.push_back(
        {"peak sensitivity", number(*certificate.peak_sensitivity), "proved: no input's is higher on the model"});
  }
  return rows;
}

std::string compensation_overview(const rt::ControlLaw& law, std::size_t disturbance) {
  const std::string& name = law.disturbances[disturbance];
  std::vector<std::string> gains;
  for (std::size_t j = 0; j < law.inputs.size(); ++j) {
    if (const double gain = law.compensation.steady_gain(j, disturbance); gain != 0)
      gains.push_back(fmt::format("{} to {}", number(gain, 3), law.inputs[j]));
  }
  if (gains.empty()) {
    const bool varied = !law.compensation.reach.empty() && law.compensation.reach[disturbance] > 0;
    return fmt::format(
        "The disturbance {} gets no feedforward: it {}.", name,
        varied ? "shows no clear effect in the log" : "never varied in the log, or shows no clear effect there");
  }
  return fmt::format("The disturbance {} is fed forward: each unit above {} adds {}{}.", name,
                     number(law.compensation.level[disturbance], 3), fmt::join(gains, " and "),
                     law.compensation.shares.empty() ? "" : " in the end");
}

}  // namespace

std::string friction_overview(const rt::Friction& friction, const rt::Signals& signals) {
  const std::string& input = signals.inputs[friction.input];
  return fmt::format(
      "Friction on {} takes {} of {}{}.", signals.states[friction.state], number(std::abs(friction.force), 2), input,
      friction.dead_band > 0 ? fmt::format(", which has a dead band of ±{}", number(friction.dead_band, 2)) : "");
}

std::vector<std::string> protection_overview(const Design& design) {
  const rt::ControlLaw& law = design.controller;
  std::vector<std::string> lines;
  if (law.range) {
    lines.push_back(range_overview(design));
  } else if (const std::string range = coverage_text(law); !range.empty()) {
    lines.push_back(fmt::format("Its risk is proved from a log that covered {}.", range));
  }
  for (const rt::Friction& friction : law.friction) {
    std::string& line = lines.emplace_back(friction_overview(friction, law));
    if (law.guide) line += " That is fed forward.";
    if (friction.is_position && std::ranges::count(law.integrators, friction.state) > 0) {
      line += fmt::format(" The integrator rests within {} of its target.", number(friction.rest_band, 2));
    }
  }
  for (std::size_t k = 0; k < law.disturbances.size(); ++k) lines.push_back(compensation_overview(law, k));
  if (!law.guard) {
    lines.emplace_back("It has no guard.");
    return lines;
  }
  std::vector<std::string> times;
  for (std::size_t i = 0; i < law.states.size(); ++i) {
    const auto steps = static_cast<double>(law.guard->response_steps[i]);
    if (steps > 0)
      times.push_back(law.states[i] + ' ' + (law.dt ? duration(steps * *law.dt) : number(steps) + " steps"));
  }
  lines.push_back(fmt::format(
      "{} An oscillation {}.",
      times.empty() ? "Without an input's limits, or a clear answer to it, its guard cannot tell a loose sensor."
                    : fmt::format("Its guard expects an answer to a full command within: {}.", fmt::join(times, ", ")),
      law.rough ? "hands over to the rough controller" : "latches the safe input"));
  return lines;
}

std::string design_overview(const Design& design) {
  const char* how = design.closed_form              ? "with no solver needed,"
                    : design.solver == Solver::csdp ? "by CSDP"
                                                    : "by the native solver";
  const rt::ControlLaw& law = design.controller;
  if (law.phi_x.empty()) {
    return fmt::format("Certified {} by {}, in {}.{}",
                       design.origin == Origin::pid ? (law.derivatives.empty() ? "a PI" : "a PID")
                                                    : "a gain on " + counted(law.lags, "lag"),
                       law.risk ? "its risk" : "the small-gain test", duration(design.seconds),
                       design.plan ? " No plan that explores was found to be cheaper." : "");
  }
  const std::string made =
      fmt::format("{}, {} in {}", counted(design.controller.taps, "tap"), how, duration(design.seconds));
  if (!design.plan) return fmt::format("Certified a robust controller with {}.", made);
  const Plan& plan = *design.plan;
  return fmt::format("Certified a dual controller with {}. It explores for {} steps, in a plan with epochs of {}.",
                     made, plan.explore_steps, fmt::join(plan.steps, " + "));
}

Table design_table(const Design& design, const Review& review) {
  const rt::ControlLaw& law = design.controller;
  Table table{.remarks = true};
  const bool has_cost = design.origin == Origin::weights;
  if (has_cost) table.rows.push_back({"cost", number(law.cost, 6), "per step, on the model"});
  if (review.lqr_cost && has_cost)
    table.rows.push_back({"LQR's cost", number(*review.lqr_cost, 6), "the least possible, with no guarantee"});
  Certificate proved = design.certificate;
  proved.gain = std::min(law.gain, proved.gain);
  proved.risk = review.risk;
  for (auto& row : proof_rows(proved, review.guaranteed_cost)) {
    if (has_cost || !law.risk || row.front() == "risk" || row.front() == "peak sensitivity")
      table.rows.push_back(std::move(row));
  }
  if (!has_cost) return table;
  table.rows.push_back(
      {"steady error", number(review.steady_error.maxCoeff()), "the largest to expect, which no cost above includes"});
  if (design.plan) table.rows.push_back({"plan's objective", number(design.plan->objective, 6), "over the horizon"});
  if (law.risk && law.phi_x.empty()) return table;  // No program minimised a cost.
  const double reached = design.plan ? design.plan->objective : law.cost;
  table.rows.push_back(
      {"lower bound", number(design.lower_bound, 6),
       fmt::format("the {} is within {:.2g}% of its program's optimum", design.plan ? "plan" : "cost",
                   reached > 0 ? std::ceil(1e5 * (1 - design.lower_bound / reached) + 1e-6) / 1e3 : 0.0)});
  return table;
}

Table operating_table(const Design& design, const Review& review) {
  const rt::ControlLaw& law = design.controller;
  if (as_vector(law.setpoint).isZero(0) && as_vector(law.setpoint_input).isZero(0) && review.steady_error.isZero(0))
    return {};
  Table table{{"signal", "held at", "steady error"}};
  for (std::size_t i = 0; i < law.states.size(); ++i) {
    table.rows.push_back(
        {law.states[i], number(law.setpoint[i], 6), number(review.steady_error[static_cast<Index>(i)], 3)});
  }
  for (std::size_t i = 0; i < law.inputs.size(); ++i)
    table.rows.push_back({law.inputs[i], number(law.setpoint_input[i], 6), ""});
  return table;
}

std::string reserves_overview(const std::vector<StateValue>& reserves) {
  std::vector<std::string> parts;
  parts.reserve(reserves.size());
  for (const auto& [signal, reserve] : reserves) parts.push_back(fmt::format("{} {}", signal, number(reserve, 3)));
  return fmt::format("The governor's reserves for noise: {}.", fmt::join(parts, ", "));
}

Table governor_table(const rt::ControlLaw& law) {
  if (!law.guide) return {};
  const rt::Guide& guide = *law.guide;
  const std::size_t ny = law.states.size();
  Table table{{"governed", "from", "to", "reserve for noise"}};
  for (std::size_t s = 0; s < guide.signals(); ++s) {
    const double min = s < ny ? guide.state_min[s] : law.input_min[s - ny];
    const double max = s < ny ? guide.state_max[s] : law.input_max[s - ny];
    const std::string& name = s < ny ? law.states[s] : law.inputs[s - ny];
    const bool limited = std::isfinite(min) || std::isfinite(max);
    const bool followed = std::ranges::count(guide.states, s) > 0;
    const auto limit = [](double value) { return std::isfinite(value) ? number(value, 6) : "any"; };
    if (limited || followed) {
      table.rows.push_back({followed ? name + " (takes targets)" : name, limit(min), limit(max),
                            number(limited ? guide.reserve[s] : NAN, 3)});
    }
    if (s < ny || std::isinf(guide.input_rate[s - ny])) continue;
    const double rate = guide.input_rate[s - ny];
    table.rows.push_back({"rate of " + name, limit(-rate), limit(rate), number(guide.rate_reserve[s - ny], 3)});
  }
  return table;
}

Table check_table(const Certificate& certificate) {
  Table table{.rows = proof_rows(certificate, certificate.guaranteed_cost()), .remarks = true};
  table.rows.insert(table.rows.begin(), {"cost", number(certificate.cost, 6), "per step, on the model"});
  return table;
}

Table margins_table(const std::vector<Margins>& margins, bool timed) {
  Table table{{"input", "peak sensitivity", "gain may be times", "phase margin", "delay margin", "crossover"}};
  for (const Margins& one : margins) {
    if (!one.peak_sensitivity) continue;
    const std::string none = "any";
    const auto delay = [&](double value) { return timed ? duration(value) : number(value, 3) + " steps"; };
    table.rows.push_back(
        {one.input, number(*one.peak_sensitivity, 3),
         number(one.gain_low.value_or(0), 3) + " to " + (one.gain_high ? number(*one.gain_high, 3) : none),
         one.phase_deg ? number(*one.phase_deg, 3) + "°" : none, one.delay_s ? delay(*one.delay_s) : none,
         one.crossover_hz ? number(*one.crossover_hz, 3) + (timed ? " Hz" : " per step") : "none"});
  }
  return table;
}

// Under a risk, the limit that λ scales is the search's own, so its share is shown.
Table grid_table(const Design& design, const DesignOptions& options) {
  const double gain_limit = options.risk ? 1 : options.most_gain();
  Table table{{design.plan ? "last margin λ" : "margin λ", options.risk ? "share of the gain limit" : "gain at most",
               "objective", ""},
              {},
              true};
  if (design.curve.size() < 2) return table;
  double least = INFINITY;
  for (const GridPoint& point : design.curve) least = std::min(least, point.objective.value_or(INFINITY));
  for (const GridPoint& point : design.curve) {
    // A bar grows by eight marks for each doubling.
    const double doublings = point.objective && least > 0 ? std::log2(*point.objective / least) : 0;
    const auto marks = static_cast<std::size_t>(std::min(40.0, 1.5 + 8 * doublings));
    table.rows.push_back({number(point.lambda), number(gain_limit * std::sqrt(point.lambda), 3),
                          point.objective ? number(*point.objective, 6) : "infeasible",
                          std::string(point.objective ? marks : 0, '#')});
  }
  return table;
}

}  // namespace dualis::report
