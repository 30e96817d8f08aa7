#include "sim/scenario/recipe.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace dualis::sim {
namespace {

constexpr std::array<std::string_view, 4> input_keys{"input_gain", "delay", "friction", "dead_band"};
constexpr std::array<std::string_view, 2> sensor_keys{"sensor_std", "sensor_step"};
constexpr std::size_t most_tolerances = 200;

// From the machine outwards.
Machine assembled(Machine machine, const Recipe& recipe) {
  if (!recipe.driven.empty()) machine.driven = recipe.driven;
  if (!recipe.input_gain.empty()) machine = with_input_gain(std::move(machine), recipe.input_gain);
  if (const auto& [delay, dead_band, friction] = recipe.actuators;
      !delay.empty() || !dead_band.empty() || !friction.empty()) {
    machine = with_actuators(std::move(machine), recipe.actuators);
  }
  if (!recipe.measured.empty()) machine = measuring(std::move(machine), recipe.measured);
  if (!recipe.sensors.std_dev.empty() || !recipe.sensors.step.empty()) {
    machine = with_sensors(std::move(machine), recipe.sensors);
  }
  return machine;
}

template <class Number>
void set_entry(std::vector<Number>& list, std::size_t size, Number usual, std::size_t index, double value) {
  list.resize(size, usual);
  list[index] = static_cast<Number>(value);
}

void set_slot(Recipe& recipe, const Recipe::Slot& slot, double value) {
  const std::size_t nu = recipe.bare.inputs.size();
  const std::size_t ny = recipe.measured.empty() ? recipe.bare.states.size() : recipe.measured.size();
  if (slot.key == "input_gain") return set_entry(recipe.input_gain, nu, 1.0, slot.index, value);
  if (slot.key == "delay") return set_entry(recipe.actuators.delay, nu, std::size_t{0}, slot.index, value);
  if (slot.key == "friction") return set_entry(recipe.actuators.friction, nu, 0.0, slot.index, value);
  if (slot.key == "dead_band") return set_entry(recipe.actuators.dead_band, nu, 0.0, slot.index, value);
  if (slot.key == "sensor_std") return set_entry(recipe.sensors.std_dev, ny, 0.0, slot.index, value);
  if (slot.key == "sensor_step") return set_entry(recipe.sensors.step, ny, 0.0, slot.index, value);
  recipe.parameters.push_back({slot.key, value});
}

class ToleranceReader {
 public:
  using Field = const file::TomlField&;

  ToleranceReader(Recipe& recipe, Scenario& scenario) : recipe_(recipe), scenario_(scenario) {}

  void read(const std::string& key, Field field) {
    if (std::ranges::count(input_keys, key) > 0) return read_signals(key, field, scenario_.machine.inputs);
    if (std::ranges::count(sensor_keys, key) > 0) return read_signals(key, field, scenario_.machine.states);
    if (!field.is_table()) return add(key, {key}, field);
    for (const std::string& name : field.keys()) {
      const std::string path = fmt::format("{}.{}", key, name);
      add(path, {path}, field.at(name));
    }
  }

 private:
  // One range for all the signals, a range for each, or a table of ranges by name. Each signal has its own draw.
  void read_signals(const std::string& key, Field field, const std::vector<std::string>& names) {
    if (field.is_table()) field.allow({names.begin(), names.end()});
    const bool listed = field.is_list() && !field.items().empty() && field.items().front().is_list();
    if (listed && field.items().size() != names.size()) {
      field.refuse(fmt::format("must be [least, most], or have {} of those", names.size()));
    }
    for (std::size_t i = 0; i < names.size(); ++i) {
      const auto range = field.is_table() ? field.find(names[i]) : std::optional(listed ? field.items()[i] : field);
      if (range) add(names.size() > 1 ? fmt::format("{}.{}", key, names[i]) : key, {key, i}, *range);
    }
  }

  void add(std::string name, const Recipe::Slot& slot, Field field) {
    const bool whole = slot.key == "delay";
    const std::vector<double> range = field.is_list() ? field.numbers() : std::vector<double>();
    if (range.size() != 2 || !(range[0] <= range[1])) field.refuse("must be [least, most]");
    if (recipe_.slots.size() == most_tolerances) field.refuse(fmt::format("is past the most, {}", most_tolerances));
    for (Field end : field.items()) {
      Recipe extreme = recipe_;
      set_slot(extreme, slot, whole ? static_cast<double>(end.integer(0, max_delay)) : end.number());
      if (!extreme.parameters.empty() && !extreme.family) {
        field.refuse("is not one of input_gain, delay, friction, dead_band, sensor_std and sensor_step");
      }
      field.blame(
          [&] { assembled(extreme.parameters.empty() ? extreme.bare : extreme.family(extreme.parameters), extreme); });
    }
    recipe_.slots.push_back(slot);
    scenario_.tolerances.push_back({std::move(name), range[0], range[1], whole});
  }

  Recipe& recipe_;
  Scenario& scenario_;
};

}  // namespace

Machine Recipe::nominal() const { return assembled(bare, *this); }

Machine Recipe::drawn(const Noise& noise, std::span<const double> values) const {
  // The rest of a recipe is large, and only its names are read.
  Recipe varied{
      {.states = bare.states, .inputs = bare.inputs}, {}, {}, {}, driven, input_gain, actuators, measured, sensors};
  for (std::size_t i = 0; i < slots.size(); ++i) set_slot(varied, slots[i], values[i]);
  if (posterior) return assembled(posterior_machine(*posterior, noise), varied);
  return assembled(varied.parameters.empty() ? bare : family(varied.parameters), varied);
}

void read_tolerances(const file::TomlField& table, Recipe& recipe, Scenario& scenario) {
  for (const std::string& key : table.keys()) ToleranceReader(recipe, scenario).read(key, table.at(key));
}

std::vector<double> tolerance_values(const Scenario& scenario, const Noise& noise) {
  std::vector<double> values(scenario.tolerances.size());
  noise.uniform(Purpose::tolerance, 0, values);
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto& [name, least, most, whole] = scenario.tolerances[i];
    values[i] = whole ? std::floor(std::lerp(least, most + 1, values[i])) : std::lerp(least, most, values[i]);
  }
  return values;
}

}  // namespace dualis::sim
