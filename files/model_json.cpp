#include "files/model_json.hpp"

#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>

#include "dualis/offline/log.hpp"
#include "dualis/support/error.hpp"
#include "files/option_fields.hpp"
#include "offline/model/checks.hpp"
#include "offline/model/continuous.hpp"
#include "offline/statistics/distributions.hpp"
#include "rt/file/guide_json.hpp"
#include "rt/file/protection_json.hpp"

namespace dualis::file {
namespace {

constexpr std::string_view model_format = "dualis-model";
constexpr int newest_version = 3;

// Version 2 has the same fields. It marks a model beyond the sizes that a reader of version 1 takes. Version 3 marks
// one that wraps, which an older reader would pass over.
int version_of(const Model& model) {
  if (!model.wrap.empty()) return 3;
  return model.lags > 64 || model.layout().size() > 512 ? 2 : 1;
}

Matrix read_matrix(const JsonField& field, Index rows, Index cols) {
  return to_matrix(field.matrix(static_cast<std::size_t>(rows), static_cast<std::size_t>(cols)));
}

Vector read_vector(const JsonField& field, Index size) {
  const std::vector<double> values = field.numbers(static_cast<std::size_t>(size));
  return Vector::Map(values.data(), size);
}

// Runs a check that knows nothing of files, and adds the place to its error.
template <typename Check>
void check_at(const JsonField& object, const Check& check) {
  try {
    check();
  } catch (const InputError& error) {
    throw InputError(object.place() + ": " + error.what());
  }
}

// With lags A is wide, so one that is written as a flat list is its only row.
Model read_dynamics(const JsonField& object) {
  const auto lags_field = object.find("lags");
  const int lags = lags_field ? static_cast<int>(lags_field->integer(1, max_lags)) : 1;
  JsonMatrix A = object.at("A").matrix();
  if (lags > 1 && A.cols == 1) std::swap(A.rows, A.cols);
  const JsonMatrix B = object.at("B").matrix(A.rows);
  Model model;
  check_at(object, [&] { model = exact_model(to_matrix(A), to_matrix(B)); });
  model.lags = lags;
  return model;
}

RegionKind read_kind(const JsonField& object, const Region& region, Index unknowns) {
  if (const auto field = object.find("region")) {
    RegionKind kind{};
    read_word(*field, Option::Word(&kind, &region_words));
    return kind;
  }
  const double chi2 = stats::chi2_quantile(static_cast<double>(unknowns), region.delta);
  return std::abs(region.radius - chi2) < 1e-3 * chi2 ? RegionKind::chi2 : RegionKind::spectral;
}

// An estimate is never exactly a multiple of the identity, unless it is 1 x 1.
bool looks_given(const Matrix& covariance) {
  const double variance = covariance.rows() > 1 ? covariance(0, 0) : 1.0;
  return covariance == variance * Matrix::Identity(covariance.rows(), covariance.cols());
}

Region read_region(const JsonField& object, const Model& model) {
  const Index nz = model.A.cols() + model.B.cols();
  Region region;
  region.gram = read_matrix(object.at("gram"), nz, nz);
  region.radius = object.at("radius").number();
  if (const auto delta = object.find("delta")) {
    region.delta = delta->number();
    check_at(object, [&] { checks::probability("delta", region.delta); });
  }
  if (const auto samples = object.find("samples")) {
    region.samples = samples->integer(0, std::numeric_limits<std::int64_t>::max());
  }
  if (const auto mean = object.find("mean")) region.mean = read_vector(*mean, nz);
  region.kind = read_kind(object, region, model.A.rows() * nz);
  const auto known = object.find("noise_known");
  region.noise_known = known ? known->boolean() : looks_given(model.noise_covariance);
  return region;
}

// A model's measurements are its states. The rest of a state-space system still opens, but not in silence.
void warn_of_outputs(const JsonField& object, Model& model) {
  const auto C = object.find("C");
  const auto D = object.find("D");
  const Index n = model.A.rows();
  const Matrix outputs = C ? to_matrix(C->matrix()) : Matrix::Identity(n, n);
  const bool all_measured = outputs.rows() == n && outputs.cols() == n && outputs.isIdentity(0);
  if (all_measured && (!D || to_matrix(D->matrix()).isZero(0))) return;
  model.warnings.push_back(
      {Finding::outputs_ignored,
       R"(the model's "C" and "D" are not used: a controller for it needs every state of "A" to be measured, in that )"
       "order and those units. If the machine measures only C x + D u, fit a log of that"});
}

}  // namespace

Json warnings_to_json(const std::vector<Warning>& warnings) {
  Json list = Json::array();
  for (const Warning& warning : warnings) list.push_back({{"code", name(warning.code)}, {"message", warning.message}});
  return list;
}

Json model_to_json(const Model& model) {
  Json object;
  object["format"] = model_format;
  object["version"] = version_of(model);
  object["states"] = model.states;
  object["inputs"] = model.inputs;
  object["dt"] = model.dt ? Json(*model.dt) : Json();
  if (model.decimate > 1) object["decimate"] = model.decimate;
  if (!model.wrap.empty()) object["wrap"] = model.wrap;
  object["lags"] = model.lags;
  object["A"] = matrix_to_json(model.A);
  object["B"] = matrix_to_json(model.B);
  object["offset"] = vector_to_json(model.offset);
  object["noise_covariance"] = matrix_to_json(model.noise_covariance);
  if (const auto& region = model.region) {
    object["noise_known"] = region->noise_known;
    object["gram"] = matrix_to_json(region->gram);
    object["region"] =
        std::ranges::find(region_words, region->kind, &std::pair<std::string_view, RegionKind>::second)->first;
    object["radius"] = region->radius;
    object["delta"] = region->delta;
    object["samples"] = region->samples;
    if (region->mean) object["mean"] = vector_to_json(*region->mean);
  }
  if (!model.coverage.low.empty()) object["log"] = rt::coverage_to_json(model.coverage);
  object["warnings"] = warnings_to_json(model.warnings);
  if (!model.undithered.empty()) object["undithered"] = model.undithered;
  if (!model.objection.empty()) object["objection"] = model.objection;
  if (model.long_model) object["long_model"] = model_to_json(*model.long_model);
  if (model.frictionless) object["frictionless"] = model_to_json(*model.frictionless);
  if (!model.friction.empty()) object["friction"] = rt::friction_to_json(model.friction, {model.states, model.inputs});
  if (const auto& [names, level, spread, effect] = model.disturbances; !names.empty()) {
    object["disturbances"] = {{"names", names},
                              {"level", vector_to_json(level)},
                              {"spread", vector_to_json(spread)},
                              {"effect", matrix_to_json(effect)}};
  }
  for (const Model& knot : model.knots) object["knots"].push_back(model_to_json(knot));
  return object;
}

Model model_from_json(const JsonField& object) {
  object.check_format(model_format, newest_version);
  Model model = read_dynamics(object);
  const Index ny = model.A.rows();
  if (const auto states = object.find("states")) model.states = states->names();
  if (const auto inputs = object.find("inputs")) model.inputs = inputs->names();
  if (const auto dt = object.find("dt")) model.dt = dt->number();
  if (const auto wrap = object.find("wrap")) {
    model.wrap = wrap->numbers(static_cast<std::size_t>(ny));
    if (std::ranges::min(model.wrap) < 0) wrap->refuse("must hold no period below 0");
  }
  if (const auto offset = object.find("offset")) model.offset = read_vector(*offset, ny);
  if (const auto noise = object.find("noise_covariance")) model.noise_covariance = read_matrix(*noise, ny, ny);
  if (const auto log = object.find("log")) {
    model.coverage = rt::coverage_from_json(*log, model.states.size(), model.inputs.size());
  }
  // Checked before the region, whose sizes follow from these.
  check_at(object, [&] { validate(model); });
  // A radius without a Gram matrix is refused: taking that model as exact would certify anything.
  if (object.find("gram") || object.find("radius")) {
    model.region = read_region(object, model);
    check_at(object, [&] { validate(model); });
  }
  if (const auto continuous = object.find("continuous"); continuous && continuous->boolean()) {
    check_at(object, [&] { model = sampled(model); });
  }
  warn_of_outputs(object, model);
  if (const auto warnings = object.find("warnings")) {
    for (const JsonField& warning : warnings->items()) {
      model.warnings.push_back({finding_named(warning.at("code").text()), warning.at("message").text()});
    }
  }
  if (const auto inputs = object.find("undithered")) model.undithered = inputs->names();
  if (const auto objection = object.find("objection")) model.objection = objection->text();
  if (const auto factor = object.find("decimate"))
    model.decimate = static_cast<int>(factor->integer(1, max_decimation));
  for (const auto& [key, other] : {std::pair{"long_model", &model.long_model}, {"frictionless", &model.frictionless}}) {
    const auto field = object.find(key);
    if (!field) continue;
    *other = std::make_shared<const Model>(model_from_json(*field));
  }
  if (const auto list = object.find("friction"))
    model.friction = rt::friction_from_json(*list, {model.states, model.inputs});
  if (const auto measured = object.find("disturbances")) {
    const std::vector<std::string> names = measured->at("names").names();
    const Index count = std::ssize(names);
    model.disturbances = {names, read_vector(measured->at("level"), count), read_vector(measured->at("spread"), count),
                          read_matrix(measured->at("effect"), ny, model.lags * count)};
  }
  if (const auto knots = object.find("knots")) {
    for (const JsonField& knot : knots->items()) model.knots.push_back(model_from_json(knot));
  }
  check_at(object, [&] { validate(model); });
  return model;
}

Json weights_to_json(const Weights& weights) {
  Json object;
  object["Q"] = matrix_to_json(weights.Q);
  object["R"] = matrix_to_json(weights.R);
  return object;
}

Weights weights_from_json(const JsonField& object, const Model& model) {
  object.check_format("dualis-weights", 1);
  Weights weights{to_matrix(object.at("Q").matrix()), to_matrix(object.at("R").matrix())};
  check_at(object, [&] { validate(weights, model); });
  return weights;
}

}  // namespace dualis::file
