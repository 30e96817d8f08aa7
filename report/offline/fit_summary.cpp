#include <nlohmann/json.hpp>

#include "files/model_json.hpp"
#include "report/offline/design_tables.hpp"
#include "report/offline/fit_tables.hpp"
#include "report/offline/plant_view.hpp"
#include "report/page/plain_text.hpp"
#include "report/summary.hpp"
#include "rt/file/guide_json.hpp"

namespace dualis {
namespace {

using file::Json;
using file::or_null;

Json state_json(const std::string& name, const StateAssessment& state) {
  Json object{
      {"name", name}, {"residual_std", state.residual_std}, {"held_out", nullptr}, {"correlation", state.correlation}};
  if (const auto& fit = state.held_out) {
    object["held_out"] = {{"one_step", fit->one_step},
                          {"ahead", fit->ahead},
                          {"error_ratio", fit->error_ratio},
                          {"free_run", fit->free_run}};
  }
  return object;
}

Json pole_json(std::complex<double> pole) { return {{"real", pole.real()}, {"imaginary", pole.imag()}}; }

void add_order_and_dynamics(const Assessment& assessment, Json& object) {
  const Model& model = assessment.model;
  object["lags"] = model.lags;
  object["offset"] = model.region->mean.has_value();
  object["long_model_lags"] = model.long_model ? Json(model.long_model->lags) : Json();
  for (Index k = 0; const std::string& name : model.disturbances.names)
    object["disturbances"].push_back({{"name", name}, {"fitted", !model.disturbances.lasting(k++).isZero(0)}});
  if (model.frictionless) object["friction"] = true;
  if (!model.friction.empty())
    object["friction_sizes"] = rt::friction_to_json(model.friction, {model.states, model.inputs});
  if (const auto& choice = assessment.choice) {
    object["feasible"] = nullptr;
    object["choice"] = {{"longest", choice->longest},
                        {"aic", choice->aic},
                        {"bic", choice->bic},
                        {"fades", choice->fades},
                        {"redundant", choice->redundant},
                        {"process", choice->process},
                        {"disturbances", choice->disturbances}};
  }
  const Dynamics& dynamics = assessment.dynamics;
  object["slowest_pole"] = dynamics.slowest_pole ? pole_json(*dynamics.slowest_pole) : Json();
  object["unstable_poles"] = Json::array();
  for (const std::complex<double> pole : dynamics.unstable_poles) object["unstable_poles"].push_back(pole_json(pole));
  object["steady_gain"] = file::matrix_to_json(dynamics.steady_gain);
  object["steady_gain_error"] = file::matrix_to_json(dynamics.steady_gain_error);
}

Json fit_json(const Assessment& assessment, const Json& processes) {
  const Model& model = assessment.model;
  const LogSummary& log = assessment.log;
  Json object{{"samples", model.region->samples},
              {"rows", log.rows},
              {"runs", log.runs},
              {"left_out",
               {{"incomplete_rows", log.incomplete_rows}, {"gaps", log.gaps}, {"backward_steps", log.backward_steps}}},
              {"dt", or_null(model.dt)},
              {"jitter", or_null(log.jitter)},
              {"radius", model.region->radius},
              {"delta", model.region->delta},
              {"feasible", assessment.diagnosis.feasible},
              {"least_gain", or_null(assessment.diagnosis.least_gain)}};
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    object["states"].push_back(state_json(model.states[i], assessment.states[i]));
  }
  for (std::size_t i = 0; i < model.inputs.size(); ++i) {
    const InputAssessment& input = assessment.inputs[i];
    object["inputs"].push_back({{"name", model.inputs[i]},
                                {"mean", input.mean},
                                {"std", input.deviation},
                                {"independent_share", input.independent_share},
                                {"effect", input.effect},
                                {"delay", input.delay ? Json(*input.delay) : Json()}});
  }
  if (log.wild_rows > 0) object["left_out"]["wild_rows"] = log.wild_rows;
  if (!log.joins.empty()) {
    object["left_out"]["stale_rows"] = log.stale_rows;
    object["joins"] = log.joins;
  }
  add_order_and_dynamics(assessment, object);
  object["decimate"] = model.decimate;
  object["processes"] = processes;
  object["warnings"] = file::warnings_to_json(model.warnings);
  return object;
}

}  // namespace

Summary summarise(const Assessment& assessment) {
  std::vector<std::string> overview = report::fit_overview(assessment);
  if (assessment.model.frictionless)
    overview.emplace_back("The log shows friction, so the file holds the machine without it too.");
  for (const rt::Friction& friction : assessment.model.friction) {
    overview.push_back(report::friction_overview(friction, {assessment.model.states, assessment.model.inputs}));
  }
  const MeasuredDisturbances& measured = assessment.model.disturbances;
  for (Index k = 0; const std::string& name : measured.names) {
    const char* found = measured.spread[k] == 0         ? "never varied, so it will get no feedforward"
                        : measured.lasting(k).isZero(0) ? "shows no clear effect, so it will get no feedforward"
                                                        : "is fitted, and a design will feed it forward";
    overview.push_back("The disturbance " + name + ' ' + found + '.');
    ++k;
  }
  const report::PlantView view = report::plant_view(assessment.model);
  return {report::plain_text(overview, {report::state_table(assessment), report::input_table(assessment),
                                        report::steady_gain_table(assessment), view.table}) +
              report::overlay_text(assessment.model, assessment.overlay),
          file::json_text(fit_json(assessment, view.json))};
}

}  // namespace dualis
