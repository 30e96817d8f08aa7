#include "rt/file/controller_json.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <nlohmann/json.hpp>
#include <span>

#include "dualis/rt/controller_file.hpp"
#include "dualis/rt/open_loop.hpp"
#include "dualis/support/error.hpp"
#include "rt/control/range.hpp"
#include "rt/file/guide_json.hpp"
#include "rt/file/json_arrays.hpp"
#include "rt/file/protection_json.hpp"
#include "rt/file/range_json.hpp"
#include "rt/file/seal.hpp"
#include "rt/guard/protection.hpp"
#include "rt/guard/thresholds.hpp"
#include "support/numbers.hpp"

namespace dualis::rt {
namespace {

using file::Json;
using file::JsonField;

constexpr const char* format = "dualis-controller";
// No phi_x within the limits of a JSON file is wider, and a short "feedback" must not ask for more memory than one.
constexpr std::size_t most_states = 2000;
constexpr std::int64_t most_lags = 65536;

std::vector<JsonField> taps_of(const JsonField& field) {
  std::vector<JsonField> taps = field.items();
  if (taps.empty()) field.refuse("must hold at least one tap");
  return taps;
}

std::vector<double> read_taps(const std::vector<JsonField>& taps, std::size_t rows, std::size_t columns) {
  std::vector<double> values;
  for (const JsonField& tap : taps) {
    const std::vector<double> entries = tap.matrix(rows, columns).values;
    values.insert(values.end(), entries.begin(), entries.end());
  }
  return values;
}

std::vector<std::string> numbered(char letter, std::size_t count) {
  std::vector<std::string> names;
  for (std::size_t i = 1; i <= count; ++i) names.push_back(letter + std::to_string(i));
  return names;
}

// A tap of phi_u that is a flat list is one row, unless there is only one column.
std::size_t rows_of(const JsonField& tap, std::size_t columns) { return tap.matrix().values.size() / columns; }

// The names, the period and the limits.
OpenLoop read_machine(const JsonField& root, std::size_t design_states, const JsonField& first_input_tap) {
  OpenLoop machine;
  const auto states = root.find("states");
  const auto inputs = root.find("inputs");
  machine.states = states ? states->names() : numbered('x', design_states);
  machine.inputs =
      inputs ? inputs->names() : numbered('u', std::max<std::size_t>(rows_of(first_input_tap, design_states), 1));
  const std::size_t nu = machine.inputs.size();
  if (const auto dt = root.find("dt")) machine.dt = dt->number();
  if (const auto min = root.find("input_min")) machine.input_min = min->numbers(nu, -infinity);
  if (const auto max = root.find("input_max")) machine.input_max = max->numbers(nu, infinity);
  if (const auto safe = root.find("safe_input")) machine.safe_input = safe->numbers(nu);
  return machine;
}

void read_operating_point(const JsonField& root, ControlLaw& law) {
  const std::size_t ny = law.states.size();
  const std::size_t nu = law.inputs.size();
  if (const auto setpoint = root.find("setpoint")) law.setpoint = setpoint->numbers(ny);
  const auto input = root.find("setpoint_input");
  law.setpoint_input = input ? input->numbers(nu) : std::vector<double>(nu);
  if (const auto map = root.find("input_map")) law.input_map = map->matrix(nu, ny).values;
}

// The taps of a file, before the sizes of its signals are known.
struct TapFields {
  std::size_t states;         // Of the design.
  JsonField sized_by;         // The field that says so.
  std::vector<double> phi_x;  // Empty for a static gain.
  std::vector<JsonField> phi_u;
};

TapFields find_taps(const JsonField& root) {
  if (const auto feedback = root.find("feedback"); feedback && !root.find("phi_u")) {
    const std::vector<JsonField> rows = feedback->items();
    const std::size_t n = rows.empty() ? 0 : feedback->matrix(rows.size()).cols;
    if (n == 0) feedback->refuse("must hold a row for each input");
    return {n, *feedback, {}, {*feedback}};
  }
  const std::vector<JsonField> phi_x = taps_of(root.at("phi_x"));
  std::vector<JsonField> phi_u = taps_of(root.at("phi_u"));
  if (phi_u.size() != phi_x.size()) {
    root.at("phi_u").refuse("must have as many taps as phi_x, " + std::to_string(phi_x.size()));
  }
  const std::size_t n = phi_x.front().matrix().rows;
  if (n == 0) phi_x.front().refuse("must be the identity");
  return {n, phi_x.front(), read_taps(phi_x, n, n), std::move(phi_u)};
}

// [A B] of a model in the file, unless it has another shape.
std::vector<double> read_coefficients(const JsonField& model, const Layout& layout) {
  const std::vector<double> A = model.at("A").matrix().values;
  const std::vector<double> B = model.at("B").matrix().values;
  if (A.size() != layout.ny * layout.lagged() || B.size() != layout.ny * layout.nu) return {};
  std::vector<double> rows;
  for (std::size_t i = 0; i < layout.ny; ++i) {
    std::copy_n(&A[i * layout.lagged()], layout.lagged(), std::back_inserter(rows));
    std::copy_n(&B[i * layout.nu], layout.nu, std::back_inserter(rows));
  }
  return rows;
}

std::optional<Dynamics> read_dynamics(const std::optional<JsonField>& model, const ControlLaw& law) {
  const auto noise = model ? model->find("noise_covariance") : std::nullopt;
  if (!model || !noise) return std::nullopt;
  const std::size_t ny = law.states.size();
  Layout layout{ny, law.inputs.size()};
  if (const auto lags = model->find("lags")) layout.lags = static_cast<std::size_t>(lags->integer(1, most_lags));
  std::vector<double> coefficients = read_coefficients(*model, layout);
  if (coefficients.empty()) return std::nullopt;
  return Dynamics{layout, std::move(coefficients), noise->matrix(ny, ny).values};
}

std::optional<Guard> guard_on(const JsonField& model, ControlLaw& law) {
  const std::optional<Dynamics> supported = read_dynamics(model.find("long_model").value_or(model), law);
  if (!supported) return std::nullopt;
  if (const auto log = model.find("log")) law.coverage = coverage_from_json(*log, law.states.size(), law.inputs.size());
  return guard_for(law, *supported, read_dynamics(model.find("frictionless"), law));
}

// No file stores a guard. It follows from the model that the log supports, so older files have one too.
void read_guard(const JsonField& root, const JsonField& model, ControlLaw& law) {
  law.guard = guard_on(model, law);
  const auto design = root.find("design");
  const auto refused = design ? design->find("no_guard") : std::nullopt;
  if (refused && refused->boolean()) law.guard.reset();
  const auto knots = model.find("knots");
  if (!law.guard || !law.range || !knots || knots->items().size() != law.range->knots.size()) return;
  for (std::size_t k = 0; const JsonField& there : knots->items()) {
    ControlLaw local = at_knot(law, k);
    law.range->knots[k++].guard = guard_on(there, local);
  }
}

// The proof that the file claims, whether or not it suffices.
Proof claimed_proof(const JsonField& root) {
  Proof proof;
  if (const auto gain = root.find("gain")) proof.gain = gain->number();
  const auto certificate = root.find("certificate");
  if (!certificate || certificate->at("kind").text() != name(Evidence::Kind::risk)) return proof;
  return {proof.gain, certificate->at("bound").number(), certificate->at("limit").number()};
}

std::vector<Derivative> read_derivatives(const JsonField& list, const Signals& signals) {
  std::vector<Derivative> derivatives;
  for (const JsonField& one : list.items()) {
    derivatives.push_back({index_in(one.at("state"), signals.states, "state"),
                           index_in(one.at("input"), signals.inputs, "input"), one.at("gain").number(),
                           one.at("filter").number()});
  }
  return derivatives;
}

Compensation read_compensation(const JsonField& object, const Signals& signals) {
  const std::size_t count = signals.disturbances.size();
  Compensation found{object.at("level").numbers(count), object.at("reach").numbers(count)};
  if (const auto shares = object.find("shares")) found.shares = shares->numbers(shares->items().size());
  found.gains = object.at("gains").matrix(signals.inputs.size() * count, found.stages()).values;
  return found;
}

// Runs a check that knows nothing of files, and puts the file's name before its complaint.
template <class Check>
auto naming_the_file(const JsonField& root, const Check& check) {
  try {
    return check();
  } catch (const InputError& error) {
    throw InputError(root.place() + ": " + error.what());
  }
}

Json taps(std::span<const double> values, std::size_t rows, std::size_t columns) {
  Json json = Json::array();
  const std::size_t size = rows * columns;
  for (std::size_t i = 0; i < values.size(); i += size) json.push_back(matrix(values.subspan(i, size), columns));
  return json;
}

}  // namespace

ControlLaw law_from_json(const JsonField& root) {
  root.check_format(format, sealed_version);
  TapFields taps = find_taps(root);
  const std::size_t n = taps.states;

  // The names are counted against the taps first, so that a long list of them cannot ask for a huge matrix.
  const OpenLoop machine = read_machine(root, n, taps.phi_u.front());
  if (machine.states.size() > n) root.at("states").refuse("must have no more names than the taps have columns");
  if (n > most_states) {
    taps.sized_by.refuse("must have at most " + std::to_string(most_states) + " columns");
  }
  std::vector<double> input_taps = read_taps(taps.phi_u, machine.inputs.size(), n);

  ControlLaw law = naming_the_file(root, [&] { return open_loop_law(machine); });
  if (const auto lags = root.find("lags")) law.lags = static_cast<std::size_t>(lags->integer(1, most_lags));
  if (const auto integrators = root.find("integrators"))
    law.integrators = indices_in(*integrators, law.states, "state");
  if (law.design_states() != n) {
    taps.sized_by.refuse("must have " + std::to_string(law.design_states()) +
                         (taps.phi_x.empty() ? " columns" : " rows") +
                         ", to match the states, inputs, lags and integrators");
  }
  law.taps = taps.phi_u.size();
  law.phi_x = std::move(taps.phi_x);
  law.phi_u = std::move(input_taps);
  if (const auto list = root.find("derivatives")) law.derivatives = read_derivatives(*list, law);
  if (const auto wrap = root.find("wrap")) law.wrap = wrap->numbers(law.states.size());
  if (const auto names = root.find("disturbances")) law.disturbances = names->names();
  if (const auto object = root.find("feedforward")) law.compensation = read_compensation(*object, law);
  read_operating_point(root, law);
  if (const auto cost = root.find("cost")) law.cost = cost->number();
  const auto model = root.find("model");
  if (model && law.lags > 1) law.predictor = read_coefficients(*model, law.layout().regressors());
  if (const auto rough = root.find("rough")) law.rough = rough_from_json(*rough, law);
  if (const auto governor = root.find("governor")) law.guide = guide_from_json(*governor, law);
  if (const auto friction = root.find("friction")) law.friction = friction_from_json(*friction, law);
  if (const auto range = root.find("range")) law.range = range_from_json(*range, law);
  law.carry(claimed_proof(root));
  naming_the_file(root, [&] { validate(law); });
  if (model) read_guard(root, *model, law);
  naming_the_file(root, [&] { validate_protection(law); });
  return law;
}

Json law_to_json(const ControlLaw& law) {
  validate(law);
  const std::size_t n = law.design_states();
  Json json;
  json["format"] = format;
  // A reader of version 1 knows only the small-gain proof and whole taps, and would pass over a governor's limits.
  json["version"] = law.risk_limit || law.phi_x.empty() || law.guide ? 2 : 1;
  json["states"] = law.states;
  json["inputs"] = law.inputs;
  if (!law.disturbances.empty()) json["disturbances"] = law.disturbances;
  json["dt"] = law.dt ? Json(*law.dt) : Json();
  if (!law.wrap.empty()) json["wrap"] = list(law.wrap);
  json["lags"] = law.lags;
  json["integrators"] = names_at(law.integrators, law.states);
  if (law.phi_x.empty()) {
    json["feedback"] = matrix(law.phi_u, n);
  } else {
    json["phi_x"] = taps(law.phi_x, n, n);
    json["phi_u"] = taps(law.phi_u, law.inputs.size(), n);
  }
  for (const auto& [state, input, gain, filter] : law.derivatives) {
    json["derivatives"].push_back(
        {{"state", law.states[state]}, {"input", law.inputs[input]}, {"gain", gain}, {"filter", filter}});
  }
  json["setpoint"] = list(law.setpoint);
  json["setpoint_input"] = list(law.setpoint_input);
  json["input_map"] = matrix(law.input_map, law.states.size());
  json["input_min"] = list(law.input_min);
  json["input_max"] = list(law.input_max);
  json["safe_input"] = list(law.safe_input);
  json["cost"] = law.cost;
  json["gain"] = law.gain < 1 ? Json(law.gain) : Json();
  if (law.risk_limit) {
    json["certificate"] = {
        {"kind", name(Evidence::Kind::risk)}, {"bound", law.risk.value()}, {"limit", *law.risk_limit}};
  }
  if (law.rough) json["rough"] = rough_to_json(*law.rough, law);
  if (law.guide) json["governor"] = guide_to_json(law);
  if (!law.friction.empty()) json["friction"] = friction_to_json(law.friction, law);
  if (const auto& [level, reach, shares, gains] = law.compensation; !level.empty()) {
    json["feedforward"] = {
        {"level", list(level)}, {"reach", list(reach)}, {"gains", matrix(gains, law.compensation.stages())}};
    if (!shares.empty()) json["feedforward"]["shares"] = list(shares);
  }
  if (law.range) json["range"] = range_to_json(law);
  return json;
}

ControlLaw load_controller(const std::filesystem::path& path) {
  const JsonField root = file::read_json(path);
  ControlLaw law = law_from_json(root);
  require_unbroken_seal(root);
  if (const auto gain = root.find("gain"); gain && law.evidence().kind == Evidence::Kind::none) {
    gain->refuse("must be at least 0 and below 1 for a certified controller");
  }
  naming_the_file(root, [&] { require_certified(claimed_proof(root), "run"); });
  return law;
}

}  // namespace dualis::rt
