#include "live/rig/sections.hpp"

#include <fmt/format.h>

#include "dualis/offline/design_limits.hpp"
#include "dualis/offline/model_file.hpp"
#include "files/option_fields.hpp"
#include "offline/model/checks.hpp"
#include "support/numbers.hpp"

namespace dualis::live {
namespace {

using checks::max_steps;

void read_option(const Sections& sections, Sections::Field field, const Option& option) {
  if (const auto* list = std::get_if<Option::PerInput>(&option.value)) {
    *list->field = field.numbers(sections.inputs.size(), list->infinite);
    return;
  }
  if (const auto* values = std::get_if<Option::PerState>(&option.value)) {
    **values = sections.state_values(field);
    return;
  }
  if (const auto* range = std::get_if<Option::Span>(&option.value)) {
    const std::vector<std::string> names = field.is_table() ? field.keys() : std::vector<std::string>();
    const std::vector<double> ends =
        names.size() == 1 && field.at(names[0]).is_list() ? field.at(names[0]).numbers() : std::vector<double>();
    if (ends.size() != 2) field.refuse("must be {STATE = [LOW, HIGH]}, for one state");
    **range = {names[0], ends[0], ends[1]};
    return;
  }
  if (const auto* count = std::get_if<Option::Count>(&option.value); count != nullptr && count->automatic != nullptr) {
    if (field.is_text() && field.text() != "auto") field.refuse(R"(must be a whole number or "auto")");
    if (field.is_text()) return count->set_automatic();
  }
  file::read_single(field, option);
}

constexpr Option::Words<Fallback, 4> fallback_words{
    {{"withdraw", Fallback::withdraw}, {"rough", Fallback::rough}, {"stop", Fallback::stop}, {"keep", Fallback::keep}}};

}  // namespace

void Sections::key(Field table, std::string_view name, const std::function<void(Field)>& read) const {
  const auto field = table.find(name);
  if (!field) return;
  field->blame([&] {
    read(*field);
    validate();
  });
}

std::filesystem::path Sections::file_named_by(Field field) const {
  files.push_back(files.front().parent_path() / field.text());
  return files.back();
}

std::vector<StateValue> Sections::state_values(Field field) const {
  std::vector<StateValue> values;
  if (field.is_table()) {
    for (const std::string& name : field.keys()) values.push_back({name, field.at(name).number()});
  } else {
    for (const double value : field.numbers(states.size())) values.push_back({states[values.size()], value});
  }
  return values;
}

Matrix Sections::gain(Field field) const {
  const std::vector<file::TomlField> rows = field.items();
  if (rows.size() != inputs.size()) field.refuse(fmt::format("must have {} rows, one for each input", inputs.size()));
  Matrix K(inputs.size(), states.size());
  for (Index i = 0; Field row : rows) K.row(i++) = as_vector(row.numbers(states.size()));
  return K;
}

void Sections::read_options(Field table, OptionTable options, std::vector<std::string_view> keys) const {
  std::erase_if(options, [](const Option& option) { return option.reach < Option::Reach::scenario; });
  for (const Option& option : options) keys.emplace_back(option.name);
  table.allow(keys);
  for (const Option& option : options) key(table, option.name, [&](Field field) { read_option(*this, field, option); });
}

void Sections::read_cost(Field table, std::optional<Weights>& weights) const {
  table.allow({"weights", "q", "r"});
  if (table.find("weights").has_value() == (table.find("q") || table.find("r"))) {
    table.refuse(R"(needs either a "weights" file, or the diagonals "q" and "r")");
  }
  key(table, "weights",
      [&](Field field) { weights = read_weights(file_named_by(field), Estimator(states, inputs, {}).shape()); });
  if (weights) return;
  const std::vector<double> q = table.at("q").numbers(states.size());
  const std::vector<double> r = table.at("r").numbers(inputs.size());
  key(table, "q", [&](Field) { weights = diagonal_weights(q, std::vector<double>(inputs.size())); });
  key(table, "r", [&](Field) { weights = diagonal_weights(q, r); });
}

void Sections::read_fit(Field table, FitOptions& fit, int& decimate) const {
  read_options(table, option_table(fit), {"decimate"});
  key(table, "decimate", [&](Field field) { decimate = static_cast<int>(field.integer(1, max_decimation)); });
}

void Sections::read_schedule(Field table, Schedule& schedule, std::vector<double>& relearn_dither) const {
  table.allow({"horizon", "explore", "replan_every", "epochs", "memory", "supervise", "fallback", "relearn_dither",
               "relearn_hold"});
  key(table, "horizon", [&](Field field) { schedule.horizon = field.integer(1, max_steps); });
  key(table, "replan_every", [&](Field field) { schedule.replan_every = field.integer(1, max_steps); });
  key(table, "explore", [&](Field field) { schedule.explore = field.integer(1, max_steps); });
  key(table, "epochs", [&](Field field) { schedule.epochs = static_cast<int>(field.integer(2, max_epochs)); });
  key(table, "memory", [&](Field field) {
    if (field.is_text() && field.text() != "auto") field.refuse(R"(must be a whole number of steps or "auto")");
    schedule.auto_memory = field.is_text();
    if (!field.is_text()) schedule.memory = field.integer(1, max_steps);
  });
  key(table, "supervise", [&](Field field) { schedule.supervise = field.boolean(); });
  key(table, "fallback",
      [&](Field field) { file::read_word(field, Option::Word(&schedule.fallback, &fallback_words)); });
  key(table, "relearn_dither", [&](Field field) {
    relearn_dither = field.numbers(inputs.size());
    schedule.relearns = true;
  });
  key(table, "relearn_hold", [&](Field field) { schedule.relearn_hold = field.integer(1, max_steps); });
}

void Sections::read_loop(Field table, rt::SchedulingRequest& scheduling, double& spin,
                         std::optional<Reference>& reference) const {
  table.allow({"rate_hz", "strategy", "priority", "core", "lock_memory", "hold_dma_latency", "spin", "reference"});
  key(table, "reference", [&](Field field) { reference = read_reference(file_named_by(field), states); });
  key(table, "priority", [&](Field field) { scheduling.priority = static_cast<int>(field.integer(0, 99)); });
  key(table, "core", [&](Field field) { scheduling.core = static_cast<int>(field.integer(0, 1023)); });
  key(table, "lock_memory", [&](Field field) { scheduling.lock_memory = field.boolean(); });
  key(table, "hold_dma_latency", [&](Field field) { scheduling.hold_dma_latency = field.boolean(); });
  key(table, "spin", [&](Field field) { spin = field.number(); });
}

void Sections::read_envelope(Field table, std::optional<rt::Envelope>& envelope) const {
  const std::size_t ny = states.size();
  const auto opened = [&]() -> rt::Envelope& {
    return envelope ? *envelope : envelope.emplace(rt::Envelope{std::vector(ny, -infinity), std::vector(ny, infinity)});
  };
  key(table, "envelope_min", [&](Field field) { opened().min = field.numbers(ny, true); });
  key(table, "envelope_max", [&](Field field) { opened().max = field.numbers(ny, true); });
}

std::int64_t version_of(const file::TomlField& root, std::int64_t newest) {
  const auto field = root.find("version");
  const std::int64_t version = field ? field->integer(1, max_steps) : 1;
  if (field && version > newest) field->refuse(fmt::format("this dualis reads no version after {}", newest));
  return version;
}

std::vector<std::string> names_in(const file::TomlField& field) {
  std::vector<std::string> names;
  for (const file::TomlField& item : field.items()) names.push_back(item.text());
  return names;
}

}  // namespace dualis::live
