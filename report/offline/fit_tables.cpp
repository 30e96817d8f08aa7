#include "report/offline/fit_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numbers>

#include "report/page/markup.hpp"
#include "support/counted.hpp"

namespace dualis::report {
namespace {

// A state that stands still in the held-out data has a fit of any size below zero.
std::string percent(double share) {
  if (share < -9.99) return "< -999%";
  return std::isfinite(share) ? number(100 * share, 3) + "%" : number(share);
}

std::string largest_correlation(const std::vector<double>& correlation) {
  const auto largest = std::max_element(correlation.begin(), correlation.end(),
                                        [](double a, double b) { return std::abs(a) < std::abs(b); });
  if (largest == correlation.end()) return number(NAN);
  return fmt::format("{:.2f} at lag {}", *largest, 1 + (largest - correlation.begin()));
}

std::string pole_text(std::complex<double> pole, const Model& model) {
  const double time_constant = 1 / std::abs(std::log(std::abs(pole)));
  std::string text = pole.imag() == 0 ? number(pole.real(), 6)
                                      : fmt::format("{} ± {}i", number(pole.real(), 6), number(pole.imag(), 3));
  text += time_constant > static_cast<double>(model.region->samples)
              ? " (an integrator, as far as this log can tell"
              : fmt::format(" ({} by a factor of e in {}", std::abs(pole) < 1 ? "decays" : "grows",
                            time_text(time_constant, model));
  if (pole.imag() != 0) text += ", with a period of " + time_text(2 * std::numbers::pi / std::arg(pole), model);
  return text + ")";
}

std::string poles_text(const Dynamics& dynamics, const Model& model) {
  constexpr std::size_t most_listed = 4;
  const auto& unstable = dynamics.unstable_poles;
  std::string text = unstable.empty() ? "No pole is unstable" : "Unstable poles: ";
  for (std::size_t i = 0; i < std::min(unstable.size(), most_listed); ++i) {
    text += (i > 0 ? "; " : "") + pole_text(unstable[i], model);
  }
  if (unstable.size() > most_listed) text += fmt::format("; and {} more", unstable.size() - most_listed);
  if (dynamics.slowest_pole) text += ". The slowest stable pole is " + pole_text(*dynamics.slowest_pole, model);
  return text + ".";
}

std::string disturbance_text(double frequency, const Model& model) {
  return fmt::format(
      "Filtered out {}, which no input reaches, and so is a disturbance.",
      frequency == 0 ? "a step or a drift" : "a cycle of " + time_text(2 * std::numbers::pi / frequency, model));
}

std::string choice_text(const OrderChoice& choice) {
  if (choice.process) {
    return fmt::format(
        "Chose {} and an offset. The log holds a few steps, so a prior keeps the model as near to two lags and a dead "
        "time as the log bears out.",
        counted(choice.lags, "lag"));
  }
  std::string text = fmt::format(
      "Chose {} {} offset. Of the orders up to {}, Akaike's criterion is best at {} and Schwarz's at {}. ",
      counted(choice.lags, "lag"), choice.offset ? "and an" : "and no", choice.longest, choice.aic, choice.bic);
  text += choice.fades ? "The coefficients fade rather than end, as under sensor noise, so a prior lets them fade out."
                       : "No longer model explains the log clearly better.";
  if (choice.redundant > 0) {
    text += fmt::format(" Left out {} that newer samples determine.", counted(choice.redundant, "regressor"));
  }
  return text;
}

std::string delay_text(std::optional<int> delay, const Model& model) {
  if (!delay) return number(NAN);
  return counted(*delay, "step") + (model.dt && *delay > 0 ? ", " + time_text(*delay, model) : "");
}

}  // namespace

std::string time_text(double steps, const Model& model) {
  return model.dt ? duration(steps * *model.dt) : number(steps, 3) + " steps";
}

std::vector<std::string> omissions(const LogSummary& log) {
  std::vector<std::string> lines;
  if (log.stale_rows > 0) {
    lines.push_back(fmt::format("Left out {} where a joined signal was stale, first at {}.",
                                counted(log.stale_rows, "row"), log.first_stale));
  }
  if (log.wild_rows > 0) {
    lines.push_back(fmt::format("Left out {} with a wild reading, first at {}.", counted(log.wild_rows, "row"),
                                log.first_wild.at(0)));
  }
  if (log.incomplete_rows > 0) {
    lines.push_back(fmt::format("Left out {} with a cell that is empty, missing or no number, first at {}.",
                                counted(log.incomplete_rows, "row"), log.first_incomplete));
  }
  if (log.gaps + log.backward_steps > 0) {
    lines.push_back(fmt::format("Left out the pairs across {} and {} in time, first at {}.", counted(log.gaps, "gap"),
                                counted(log.backward_steps, "backward step"), log.first_time_break));
  }
  return lines;
}

std::vector<std::string> fit_overview(const Assessment& assessment) {
  const LogSummary& log = assessment.log;
  const Region& region = *assessment.model.region;
  std::vector<std::string> lines{
      fmt::format("Fitted {} from {} in {}; the period is {}{}.",
                  counted(region.samples - (assessment.choice ? assessment.choice->held : 0), "pair"),
                  counted(log.rows, "row"), counted(log.runs, "run"), log.dt ? number(*log.dt, 6) + " s" : "unknown",
                  log.dt && log.jitter ? fmt::format(", with {:.1f}% jitter", 100 * *log.jitter / *log.dt) : "")};
  lines.insert(lines.end(), log.joins.begin(), log.joins.end());
  std::ranges::move(omissions(log), std::back_inserter(lines));
  if (const auto dt = assessment.model.dt; log.decimate > 1) {
    lines.push_back(fmt::format("Took {} rows as one sample{}.", log.decimate,
                                dt ? ", so the model's period is " + number(*dt, 6) + " s" : ""));
  }
  if (const auto& choice = assessment.choice) {
    for (const double frequency : choice->disturbances) lines.push_back(disturbance_text(frequency, assessment.model));
    lines.push_back(choice_text(*choice));
  }
  lines.push_back(fmt::format("The {} region for {} noise has radius {} at delta = {:g}.",
                              region.kind == RegionKind::chi2 ? "chi2" : "spectral",
                              region.noise_known ? "known" : "estimated", number(region.radius), region.delta));
  if (const Diagnosis& diagnosis = assessment.diagnosis; diagnosis.least_gain) {
    lines.push_back(fmt::format("The least gain of any controller is {}, so the data is {} for the small-gain test.",
                                number(*diagnosis.least_gain, 3), diagnosis.feasible ? "enough" : "not enough"));
  }
  lines.push_back(poles_text(assessment.dynamics, assessment.model));
  return lines;
}

Table state_table(const Assessment& assessment) {
  Table table{{"state", "residual std", "held-out fit", fmt::format("{} steps ahead", prediction_steps), "free run",
               "correlation"},
              {}};
  for (std::size_t i = 0; i < assessment.states.size(); ++i) {
    const StateAssessment& state = assessment.states[i];
    const HeldOutFit fit = state.held_out.value_or(HeldOutFit{NAN, NAN, NAN, NAN});
    table.rows.push_back({assessment.model.states[i], number(state.residual_std, 3), percent(fit.one_step),
                          percent(fit.ahead), percent(fit.free_run), largest_correlation(state.correlation)});
  }
  return table;
}

Table input_table(const Assessment& assessment) {
  Table table{{"input", "mean", "std", "independent", "effect / std error", "delay"}, {}};
  for (std::size_t i = 0; i < assessment.inputs.size(); ++i) {
    const InputAssessment& input = assessment.inputs[i];
    table.rows.push_back({assessment.model.inputs[i], number(input.mean, 3), number(input.deviation, 3),
                          percent(input.independent_share), number(input.effect, 3),
                          delay_text(input.delay, assessment.model)});
  }
  return table;
}

Table steady_gain_table(const Assessment& assessment) {
  const Model& model = assessment.model;
  const Dynamics& dynamics = assessment.dynamics;
  Table table{{"steady gain"}};
  for (const std::string& input : model.inputs) table.header.push_back("from " + input);
  for (Index i = 0; i < dynamics.steady_gain.rows(); ++i) {
    table.rows.push_back({model.states[static_cast<std::size_t>(i)]});
    for (Index j = 0; j < dynamics.steady_gain.cols(); ++j) {
      table.rows.back().push_back(
          fmt::format("{} ± {}", number(dynamics.steady_gain(i, j), 4), number(dynamics.steady_gain_error(i, j), 2)));
    }
  }
  return table;
}

}  // namespace dualis::report
