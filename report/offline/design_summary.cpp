#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "dualis/offline/guide.hpp"
#include "files/matrix_json.hpp"
#include "files/plan_json.hpp"
#include "report/offline/design_tables.hpp"
#include "report/offline/range_view.hpp"
#include "report/page/markup.hpp"
#include "report/page/plain_text.hpp"
#include "report/summary.hpp"
#include "rt/file/guide_json.hpp"

namespace dualis {
namespace {

using file::Json;

Json outcome_json(const Design& design) {
  return {{"status", name(design.status)},
          {"cost", nullptr},
          {"gain", nullptr},
          {"solver", name(design.solver)},
          {"seconds", design.seconds},
          {"fallbacks", design.fallbacks},
          {"risk", nullptr}};
}

Json margins_json(const std::vector<Margins>& margins) {
  Json list = Json::array();
  for (const Margins& one : margins) {
    list.push_back({{"input", one.input},
                    {"peak_sensitivity", file::or_null(one.peak_sensitivity)},
                    {"gain_low", file::or_null(one.gain_low)},
                    {"gain_high", file::or_null(one.gain_high)},
                    {"phase_deg", file::or_null(one.phase_deg)},
                    {"delay_s", file::or_null(one.delay_s)},
                    {"crossover_hz", file::or_null(one.crossover_hz)}});
  }
  return list;
}

Json coverage_json(const rt::ControlLaw& law) {
  Json range;
  const std::size_t ny = law.states.size();
  for (std::size_t k = 0; k < law.coverage.low.size(); ++k) {
    range[k < ny ? law.states[k] : law.inputs[k - ny]] = {law.coverage.low[k], law.coverage.high[k]};
  }
  return range;
}

Json certified_json(const Model& model, const Design& design, const Review& review) {
  Json object = outcome_json(design);
  object["cost"] = design.controller.cost;
  object["gain"] = design.certificate.gain;
  object["risk"] = review.risk;
  object["certificate"] = name(design.controller.evidence().kind);
  object["range"] = coverage_json(design.controller);
  if (design.controller.range) object["working_range"] = report::range_json(design);
  if (!design.controller.friction.empty())
    object["friction_sizes"] = rt::friction_to_json(design.controller.friction, design.controller);
  const rt::ControlLaw& law = design.controller;
  for (std::size_t k = 0; k < law.disturbances.size(); ++k) {
    for (std::size_t j = 0; j < law.inputs.size(); ++j)
      object["feedforward"][law.disturbances[k]][law.inputs[j]] = law.compensation.steady_gain(j, k);
  }
  object["guard"] = nullptr;
  if (const auto& guard = design.controller.guard) {
    object["guard"] = {{"response_steps", guard->response_steps}, {"rough", design.controller.rough.has_value()}};
  }
  object["margins"] = margins_json(review.margins);
  object["lqr_cost"] = file::or_null(review.lqr_cost);
  object["guaranteed_cost"] = review.guaranteed_cost;
  object["lower_bound"] = design.lower_bound;
  object["setpoint"] = design.controller.setpoint;
  object["setpoint_input"] = design.controller.setpoint_input;
  object["steady_error"] = file::vector_to_json(review.steady_error);
  for (const auto& [signal, reserve] : reserves_of(design.controller)) object["reserves"][signal] = reserve;
  if (design.plan) object["plan"] = file::plan_to_json(*design.plan);
  if (!design.plan && !design.curve.empty()) object["curve"] = file::grid_to_json(design.curve);
  object["warnings"] = review.warnings;
  for (const Warning& warning : model.warnings) object["warnings"].push_back(warning.message);
  return object;
}

Json failure_json(const Design& design) {
  Json object = outcome_json(design);
  object["message"] = design.message;
  if (design.status == Status::infeasible) {
    const Diagnosis& diagnosis = design.diagnosis;
    object["least_gain"] = file::or_null(diagnosis.least_gain);
    if (diagnosis.least_peak_sensitivity) object["least_peak_sensitivity"] = *diagnosis.least_peak_sensitivity;
    if (diagnosis.least_risk) object["least_risk"] = *diagnosis.least_risk;
    if (diagnosis.cause == Diagnosis::Cause::contradicted) object["risk"] = file::or_null(design.certificate.risk);
    if (diagnosis.cause == Diagnosis::Cause::too_little_data) {
      object["data_factor"] = diagnosis.data_factor;
      object["more_samples"] = diagnosis.more_samples;
      object["excite"] = diagnosis.excite;
    }
  }
  return object;
}

}  // namespace

Summary summarise(const Model& model, const DesignOptions& options, const Design& design, const Review& review) {
  std::vector<std::string> overview = report::protection_overview(design);
  overview.insert(overview.begin(), report::design_overview(design));
  return {
      report::plain_text(
          overview, {report::design_table(design, review), report::margins_table(review.margins, model.dt.has_value()),
                     report::range_table(model, design), report::operating_table(design, review),
                     report::governor_table(design.controller), report::grid_table(design, options)}),
      file::json_text(certified_json(model, design, review))};
}

Summary summarise_failure(const Design& design) { return {.json = file::json_text(failure_json(design))}; }

Summary summarise(const Model& model, const Certificate& certificate, const std::vector<Margins>& margins) {
  const bool certified = certificate.certified();
  Summary summary{.json = file::json_text(
                      {{"certified", certified},
                       {"stable", certificate.stable},
                       {"cost", certificate.cost},
                       {"gain", certificate.gain},
                       {"guaranteed_cost", certificate.guaranteed_cost()},
                       {"risk", file::or_null(certificate.risk)},
                       {"certificate", name(certified ? certificate.evidence().kind : rt::Evidence::Kind::none)},
                       {"margins", margins_json(margins)}})};
  const report::Table margins_table = report::margins_table(margins, model.dt.has_value());
  if (certified) {
    summary.text = report::plain_text({"Certified: " + explain(certificate) + "."},
                                      {report::check_table(certificate), margins_table});
  } else if (!margins_table.rows.empty()) {
    summary.text = report::plain_text({"Not certified."}, {margins_table});
  }
  return summary;
}

Summary summarise_export(const std::vector<std::pair<std::string, std::string>>& files, Precision precision,
                         const Certificate& certificate, const std::vector<std::string>& warnings) {
  const char* type = precision == Precision::float32 ? "float" : "double";
  Json object;
  for (const auto& [role, path] : files) object[role] = path;
  object.update({{"precision", type},
                 {"cost", certificate.cost},
                 {"gain", certificate.gain},
                 {"risk", file::or_null(certificate.risk)},
                 {"warnings", warnings}});
  return {fmt::format(
              "Certified the taps in {}: the gain is {:.5g}, the risk at most {:.3g}, and the cost {:.6g} per step.\n",
              type, certificate.gain, certificate.risk.value_or(1), certificate.cost),
          file::json_text(object)};
}

}  // namespace dualis
