#include "dualis/offline/learner_state.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "dualis/support/error.hpp"
#include "files/controller_json.hpp"
#include "files/model_json.hpp"
#include "offline/model/checks.hpp"
#include "support/atomic_file.hpp"

namespace dualis {
namespace {

constexpr std::string_view learner_format = "dualis-learner";
constexpr std::int64_t learner_version = 1;

std::optional<Model> fit_in(const file::JsonField& root, const char* key, const LearnerState& state) {
  const auto field = root.find(key);
  if (!field) return std::nullopt;
  Model model = file::model_from_json(*field);
  if (!model.region || model.states != state.states || model.inputs != state.inputs || model.dt != state.dt) {
    field->refuse("must be a fitted model with the file's states, inputs and dt");
  }
  return model;
}

file::Json proved_json(const ControllerFile& proved) {
  if (!proved.model || !proved.weights) throw InputError("a learner's controller needs its model and its weights");
  const Design design{
      .status = Status::certified, .controller = proved.controller, .integral_weights = proved.integral_weights};
  return file::Json::parse(controller_text(*proved.model, *proved.weights, proved.options, design));
}

}  // namespace

LearnerState read_learner_state(const std::filesystem::path& path) {
  const file::JsonField root = file::read_json(path);
  root.check_format(learner_format, learner_version);
  LearnerState state{root.at("states").names(), root.at("inputs").names()};
  if (const auto dt = root.find("dt")) state.dt = dt->number();
  if (const auto controller = root.find("controller")) state.controller = file::controller_from_json(*controller);
  if (const auto peak = root.find("peak_sensitivity")) state.peak_sensitivity = peak->number();
  if (const auto origin = root.find("origin")) state.origin = origin->text();
  state.model = fit_in(root, "model", state);
  state.floor = fit_in(root, "floor", state);
  state.offset_samples = root.at("offset_samples").number();
  if (state.offset_samples < 0) root.at("offset_samples").refuse("must not be negative");
  state.first_log = root.at("first_log").integer(0, checks::max_steps);
  state.relearning = root.at("relearning").boolean();
  const Index signals = std::ssize(state.states) + std::ssize(state.inputs);
  const Index count = root.at("sample_count").integer(0, file::max_json_values);
  const std::vector<double> values = root.at("samples").numbers(static_cast<std::size_t>(signals * count), NAN);
  state.samples = as_vector(values).reshaped(signals, count);
  return state;
}

std::optional<LearnerState> saved_state(const std::optional<std::filesystem::path>& path) {
  std::error_code error;
  if (!path || !std::filesystem::exists(*path, error)) return std::nullopt;
  return read_learner_state(*path);
}

void write_learner_state(const std::filesystem::path& path, const LearnerState& state) {
  file::Json root{{"format", learner_format},
                  {"version", learner_version},
                  {"states", state.states},
                  {"inputs", state.inputs},
                  {"dt", file::or_null(state.dt)},
                  {"first_log", state.first_log},
                  {"relearning", state.relearning},
                  {"offset_samples", state.offset_samples},
                  {"sample_count", state.samples.cols()}};
  root["samples"] = file::vector_to_json(state.samples.reshaped());
  if (state.model) root["model"] = file::model_to_json(*state.model);
  if (state.floor) root["floor"] = file::model_to_json(*state.floor);
  if (state.controller) root["controller"] = proved_json(*state.controller);
  if (!state.origin.empty()) root["origin"] = state.origin;
  root["peak_sensitivity"] = file::or_null(state.peak_sensitivity);
  std::string text = file::json_text(root);
  if (!file::readable(root, text)) throw InputError("the learner's state would be too large to read back");
  file::write_file(path, std::move(text));
}

}  // namespace dualis
