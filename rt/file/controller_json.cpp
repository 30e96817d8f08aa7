#include "rt/file/controller_json.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>
#include <span>

#include "dualis/rt/controller_file.hpp"
#include "dualis/rt/error.hpp"
#include "dualis/rt/open_loop.hpp"

namespace dualis::rt {
namespace {

using file::Json;
using file::JsonField;

constexpr const char* format = "dualis-controller";
constexpr std::int64_t version = 1;
constexpr double infinity = std::numeric_limits<double>::infinity();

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

std::vector<std::size_t> read_integrators(const JsonField& field, const std::vector<std::string>& states) {
  std::vector<std::size_t> indices;
  for (const JsonField& item : field.items()) {
    const auto found = std::ranges::find(states, item.text());
    if (found == states.end()) item.refuse("must be the name of a state");
    indices.push_back(static_cast<std::size_t>(found - states.begin()));
  }
  return indices;
}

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

// Runs a check that knows nothing of files, and puts the file's name before its complaint.
template <class Check>
auto naming_the_file(const JsonField& root, const Check& check) {
  try {
    return check();
  } catch (const InputError& error) {
    throw InputError(root.place() + ": " + error.what());
  }
}

Json list(std::span<const double> values) {
  Json json = Json::array();
  for (const double value : values) json.push_back(std::isfinite(value) ? Json(value) : Json());
  return json;
}

Json matrix(std::span<const double> values, std::size_t columns) {
  Json json = Json::array();
  for (std::size_t i = 0; i < values.size(); i += columns) json.push_back(list(values.subspan(i, columns)));
  return json;
}

Json taps(std::span<const double> values, std::size_t rows, std::size_t columns) {
  Json json = Json::array();
  const std::size_t size = rows * columns;
  for (std::size_t i = 0; i < values.size(); i += size) json.push_back(matrix(values.subspan(i, size), columns));
  return json;
}

}  // namespace

ControlLaw law_from_json(const JsonField& root) {
  root.check_format(format, version);
  const std::vector<JsonField> phi_x = taps_of(root.at("phi_x"));
  const std::vector<JsonField> phi_u = taps_of(root.at("phi_u"));
  if (phi_u.size() != phi_x.size()) {
    root.at("phi_u").refuse("must have as many taps as phi_x, " + std::to_string(phi_x.size()));
  }
  const std::size_t n = phi_x.front().matrix().rows;
  if (n == 0) phi_x.front().refuse("must be the identity");
  std::vector<double> state_taps = read_taps(phi_x, n, n);

  // The names are counted against the taps first, so that a long list of them cannot ask for a huge matrix.
  const OpenLoop machine = read_machine(root, n, phi_u.front());
  if (machine.states.size() > n) root.at("states").refuse("must have no more names than phi_x has rows");
  std::vector<double> input_taps = read_taps(phi_u, machine.inputs.size(), n);

  ControlLaw law = naming_the_file(root, [&] { return open_loop_law(machine); });
  if (const auto lags = root.find("lags")) law.lags = static_cast<std::size_t>(lags->integer(1, 65536));
  if (const auto integrators = root.find("integrators")) law.integrators = read_integrators(*integrators, law.states);
  if (law.design_states() != n) {
    phi_x.front().refuse("must have " + std::to_string(law.design_states()) +
                         " rows, to match the states, inputs, lags and integrators");
  }
  law.taps = phi_x.size();
  law.phi_x = std::move(state_taps);
  law.phi_u = std::move(input_taps);
  read_operating_point(root, law);
  if (const auto cost = root.find("cost")) law.cost = cost->number();
  if (const auto gain = root.find("gain"); gain && gain->number() >= 0 && gain->number() < 1) law.gain = gain->number();
  naming_the_file(root, [&] { validate(law); });
  return law;
}

Json law_to_json(const ControlLaw& law) {
  validate(law);
  const std::size_t n = law.design_states();
  Json json;
  json["format"] = format;
  json["version"] = version;
  json["states"] = law.states;
  json["inputs"] = law.inputs;
  json["dt"] = law.dt ? Json(*law.dt) : Json();
  json["lags"] = law.lags;
  json["integrators"] = Json::array();
  for (const std::size_t state : law.integrators) json["integrators"].push_back(law.states[state]);
  json["phi_x"] = taps(law.phi_x, n, n);
  json["phi_u"] = taps(law.phi_u, law.inputs.size(), n);
  json["setpoint"] = list(law.setpoint);
  json["setpoint_input"] = list(law.setpoint_input);
  json["input_map"] = matrix(law.input_map, law.states.size());
  json["input_min"] = list(law.input_min);
  json["input_max"] = list(law.input_max);
  json["safe_input"] = list(law.safe_input);
  json["cost"] = law.cost;
  json["gain"] = law.gain ? Json(*law.gain) : Json();
  return json;
}

ControlLaw load_controller(const std::filesystem::path& path) {
  const JsonField root = file::read_json(path);
  ControlLaw law = law_from_json(root);
  if (law.gain) return law;
  if (const auto gain = root.find("gain")) gain->refuse("must be at least 0 and below 1 for a certified controller");
  throw InputError(root.place() +
                   ": there is no gain, but only a controller that `dualis design` certified may be run");
}

}  // namespace dualis::rt
