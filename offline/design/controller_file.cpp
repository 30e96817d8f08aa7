#include "dualis/offline/controller_file.hpp"

#include <limits>
#include <nlohmann/json.hpp>

#include "dualis/rt/error.hpp"
#include "offline/design/controller_json.hpp"
#include "offline/file/atomic_file.hpp"
#include "offline/file/model_json.hpp"
#include "offline/file/words.hpp"
#include "rt/file/controller_json.hpp"

namespace dualis {
namespace {

Plan plan_from_json(const file::JsonField& object) {
  constexpr std::int64_t kMost = std::numeric_limits<std::int64_t>::max() / 2;
  Plan plan{object.at("objective").number(), object.at("explore_steps").integer(1, kMost), {}};
  for (const file::JsonField& point : object.at("grid").items()) {
    const auto objective = point.find("objective");
    plan.grid.push_back({point.at("lambda").number(), objective ? std::optional(objective->number()) : std::nullopt});
  }
  if (const auto epochs = object.find("epochs")) {
    for (const file::JsonField& epoch : epochs->items()) {
      plan.steps.push_back(epoch.at("steps").integer(1, kMost));
      plan.lambdas.push_back(epoch.at("lambda").number());
    }
  }
  return plan;
}

// The part of a request that the law itself does not show.
file::Json request_to_json(const DesignOptions& options, const rt::ControlLaw& law) {
  file::Json named = file::Json::array();
  for (const auto& [state, value] : options.setpoint) named.push_back({{"state", state}, {"value", value}});
  file::Json request{{"tail", file::word_for(options.tail)},
                     {"gain_limit", options.gain_limit},
                     {"objective", file::word_for(options.objective)},
                     {"setpoint", named}};
  if (static_cast<std::size_t>(options.taps) != law.taps) request["taps"] = options.taps;
  if (law.risk) request["risk"] = law.risk->limit;
  if (options.trust_model) request["trust_model"] = true;
  return request;
}

DesignOptions successor_options(const ControllerFile& file, const std::optional<file::JsonField>& request) {
  const rt::ControlLaw& law = file.controller;
  DesignOptions options{.taps = static_cast<int>(law.taps),
                        .input_min = law.input_min,
                        .input_max = law.input_max,
                        .safe_input = law.safe_input};
  for (std::size_t i = 0; i < file.integral_weights.size(); ++i) {
    options.integral.push_back({law.states[law.integrators[i]], file.integral_weights[i]});
  }
  if (law.risk) options.risk = law.risk->limit;
  if (!request) {
    for (std::size_t i = 0; i < law.states.size(); ++i) options.setpoint.push_back({law.states[i], law.setpoint[i]});
    return options;
  }
  options.tail = file::read_word<TailMode>(request->at("tail"));
  if (const auto taps = request->find("taps")) options.taps = static_cast<int>(taps->integer(1, max_taps));
  if (const auto risk = request->find("risk")) options.risk = risk->number();
  if (const auto trust = request->find("trust_model")) options.trust_model = trust->boolean();
  options.gain_limit = request->at("gain_limit").number();
  options.objective = file::read_word<Objective>(request->at("objective"));
  for (const file::JsonField& named : request->at("setpoint").items()) {
    options.setpoint.push_back({named.at("state").text(), named.at("value").number()});
  }
  return options;
}

}  // namespace

file::Json file::grid_to_json(const std::vector<GridPoint>& grid) {
  Json list = Json::array();
  for (const GridPoint& point : grid) {
    list.push_back({{"lambda", point.lambda}, {"objective", point.objective ? Json(*point.objective) : Json()}});
  }
  return list;
}

file::Json file::plan_to_json(const Plan& plan) {
  Json object = {
      {"objective", plan.objective}, {"explore_steps", plan.explore_steps}, {"grid", grid_to_json(plan.grid)}};
  for (std::size_t i = 0; i < plan.steps.size(); ++i) {
    object["epochs"].push_back({{"steps", plan.steps[i]}, {"lambda", plan.lambdas[i]}});
  }
  return object;
}

ControllerFile read_controller(const std::filesystem::path& path) {
  const file::JsonField root = file::read_json(path);
  ControllerFile result;
  result.controller = rt::law_from_json(root);
  if (const auto model = root.find("model")) result.model = file::model_from_json(*model);
  if (const auto plan = root.find("plan")) result.plan = plan_from_json(*plan);
  if (const auto weights = root.find("weights")) {
    const Index ny = std::ssize(result.controller.states);
    const Model shape = exact_model(Matrix::Zero(ny, ny), Matrix::Zero(ny, std::ssize(result.controller.inputs)));
    result.weights = file::weights_from_json(*weights, shape);
    if (const auto integral = weights->find("integral")) {
      result.integral_weights = integral->numbers(result.controller.integrators.size());
      for (const double weight : result.integral_weights) {
        if (weight < 0) integral->refuse("must hold no negative weight");
      }
    }
  }
  result.options = successor_options(result, root.find("design"));
  return result;
}

std::string file::controller_text(const Model& model, const Weights& weights, const DesignOptions& options,
                                  const Design& design) {
  if (design.status != Status::certified)
    throw InputError("there is no certified controller to write: " + design.message);
  // The design is plain data, so it may have been changed, or be for another model.
  const Certificate certificate =
      check(model, weights, design.controller, design.integral_weights,
            {.risk = options.risk, .trust_model = options.trust_model, .report_risk = false});
  if (!certificate.certified()) throw InputError("the controller is not written, because " + explain(certificate));
  rt::ControlLaw law = design.controller;
  attach(certificate, law);

  file::Json root = rt::law_to_json(law);
  root["model"] = file::model_to_json(model);
  root["weights"] = file::weights_to_json(weights);
  if (!design.integral_weights.empty()) root["weights"]["integral"] = design.integral_weights;
  root["design"] = request_to_json(options, law);
  if (design.plan) root["plan"] = file::plan_to_json(*design.plan);
  return file::json_text(root);
}

void write_controller(const std::filesystem::path& path, const Model& model, const Weights& weights,
                      const DesignOptions& options, const Design& design) {
  file::write_file(path, file::controller_text(model, weights, options, design));
}

Certificate check(const Model& model, const ControllerFile& file) { return check(model, file, {}); }

Certificate check(const Model& model, const ControllerFile& file, CheckOptions options) {
  if (!options.risk) options.risk = file.options.risk;
  require_compatible(model, file.controller);
  const Weights identities{Matrix::Identity(model.A.rows(), model.A.rows()),
                           Matrix::Identity(model.B.cols(), model.B.cols())};
  return check(model, file.weights.value_or(identities), file.controller, file.integral_weights, options);
}

Certificate certificate_of(const ControllerFile& file) {
  if (file.model) return check(*file.model, file, {.trust_model = file.options.trust_model});
  const rt::ControlLaw& law = file.controller;
  if (!law.evidence().suffices()) {
    throw InputError("the controller has no \"gain\" and no \"model\", so nothing certifies it");
  }
  Certificate claimed{.stable = true, .cost = law.cost};
  if (law.gain) claimed.gain = *law.gain;
  if (law.risk) {
    claimed.risk = law.risk->bound;
    claimed.risk_limit = law.risk->limit;
  }
  return claimed;
}

}  // namespace dualis
