#include <fmt/format.h>

#include <algorithm>

#include "dualis/offline/model_file.hpp"
#include "dualis/sim/scenario.hpp"
#include "offline/file/option_fields.hpp"
#include "offline/model/checks.hpp"
#include "sim/plant/motion.hpp"
#include "sim/scenario/digest.hpp"
#include "sim/strategy/lookup.hpp"
#include "support/numbers.hpp"
#include "support/text_file.hpp"
#include "support/toml_fields.hpp"

namespace dualis::sim {
namespace {

using checks::max_steps;
using file::TomlField;

// The scenario is valid after every key, so whatever is wrong with it is the fault of the key just read.
class Reader {
 public:
  Reader(const std::filesystem::path& path, const std::vector<Strategy>& own) : own_(own) {
    scenario_.files.push_back(path);
    const TomlField root = TomlField::read(path, {"model", "mjcf", "weights"});
    root.allow({"version", "plant", "cost", "data", "fit", "design", "schedule", "events", "loop", "trials"});
    if (const auto version = root.find("version"); version && version->integer(1, max_steps) > 1) {
      version->refuse("this dualis reads only version 1");
    }
    scenario_.fingerprint = digest(root.canonical());
    read_plant(root.at("plant"));
    if (const auto table = root.find("cost")) read_cost(*table);
    if (const auto table = root.find("data")) read_data(*table);
    if (const auto table = root.find("fit")) read_fit(*table);
    if (const auto table = root.find("design")) read_options(*table, option_table(scenario_.design));
    if (const auto table = root.find("schedule")) read_schedule(*table);
    if (const auto list = root.find("events")) read_events(*list);
    if (scenario_.data.steps == 0 && !scenario_.schedule.next_after(0)) scenario_.strategy = builtin_strategy("rough");
    if (const auto table = root.find("loop")) read_loop(*table);
    if (const auto table = root.find("trials")) read_trials(*table);
  }

  Scenario take() { return std::move(scenario_); }

 private:
  using Field = const TomlField&;

  [[nodiscard]] std::size_t states() const { return scenario_.machine.states.size(); }
  [[nodiscard]] std::size_t inputs() const { return scenario_.machine.inputs.size(); }

  // Reads a key if it is there.
  void key(Field table, std::string_view name, const std::function<void(Field)>& read) {
    const auto field = table.find(name);
    if (!field) return;
    field->blame([&] {
      read(*field);
      validate(scenario_);
    });
  }

  std::filesystem::path file_named_by(Field field) {
    scenario_.files.push_back(scenario_.files.front().parent_path() / field.text());
    return scenario_.files.back();
  }

  // Numbers, and not the text of their files, so that saving a file again changes nothing.
  void add_to_fingerprint(const Matrix& M) {
    for (const double value : M.reshaped())
      scenario_.fingerprint = digest(fmt::format("{} ", value + 0.0), scenario_.fingerprint);
  }

  void read_mujoco(Field table) {
    table.allow({"mjcf", "dt", "position", "input", "force_std", "measure", "start", "envelope_min", "envelope_max",
                 "sensor_std", "sensor_step", "delay", "friction", "friction_state", "dead_band"});
    MujocoOptions options;
    if (const auto dt = table.find("dt")) options.dt = dt->number();
    if (const auto position = table.find("position")) options.position = position->numbers();
    if (const auto input = table.find("input")) options.input = input->numbers();
    if (const auto force = table.find("force_std")) options.force_std = force->numbers();
    key(table, "mjcf", [&](Field field) { scenario_.machine = mujoco_machine(file_named_by(field), options); });
    scenario_.fingerprint = digest(file::read_text_file(scenario_.files.back()), scenario_.fingerprint);
  }

  static std::vector<std::string> names_in(Field field) {
    std::vector<std::string> names;
    for (Field item : field.items()) names.push_back(item.text());
    return names;
  }

  // From the machine outwards.
  void read_actuators(Field table) {
    Machine& machine = scenario_.machine;
    key(table, "friction_state", [&](Field field) {
      machine.driven = field.is_list() ? names_in(field) : std::vector(inputs(), field.text());
      if (machine.driven.size() != inputs())
        field.refuse(fmt::format("must have {} names, one for each input", inputs()));
      for (std::size_t j = 0; j < inputs(); ++j) motion_of(machine, j);
    });
    key(table, "friction",
        [&](Field field) { machine = with_actuators(machine, {.friction = field.numbers(inputs())}); });
    key(table, "dead_band",
        [&](Field field) { machine = with_actuators(machine, {.dead_band = field.numbers(inputs())}); });
    key(table, "delay", [&](Field field) {
      std::vector<std::size_t> steps;
      for (Field item : field.is_list() ? field.items() : std::vector(inputs(), field)) {
        steps.push_back(static_cast<std::size_t>(item.integer(0, max_delay)));
      }
      if (steps.size() != inputs()) field.refuse(fmt::format("must have {} entries, one for each input", inputs()));
      machine = with_actuators(machine, {.delay = steps});
    });
  }

  void read_plant(Field table) {
    Machine& machine = scenario_.machine;
    if (table.find("mjcf")) {
      read_mujoco(table);
    } else {
      table.allow({"model", "mjcf", "measure", "start", "envelope_min", "envelope_max", "sensor_std", "sensor_step",
                   "delay", "friction", "friction_state", "dead_band"});
      if (!table.find("model")) table.refuse(R"(needs a "model" file or an "mjcf" file)");
      key(table, "model", [&](Field field) {
        const Model model = read_model(file_named_by(field));
        for (const Matrix& M :
             {model.A, model.B, Matrix(model.offset), model.noise_covariance, Matrix{{model.dt.value_or(0)}}})
          add_to_fingerprint(M);
        if (model.region && model.region->mean) add_to_fingerprint(*model.region->mean);
        machine = linear_machine(model);
      });
    }
    read_actuators(table);
    key(table, "measure", [&](Field field) { machine = measuring(machine, names_in(field)); });
    key(table, "sensor_std",
        [&](Field field) { machine = with_sensors(machine, {.std_dev = field.numbers(states())}); });
    key(table, "sensor_step", [&](Field field) { machine = with_sensors(machine, {.step = field.numbers(states())}); });
    scenario_.fit.offset = !as_vector(machine.rest_state).isZero(0) || !as_vector(machine.rest_input).isZero(0);
    key(table, "start", [&](Field field) { scenario_.start = field.numbers(states()); });
    const auto envelope = [&]() -> rt::Envelope& {
      if (scenario_.envelope) return *scenario_.envelope;
      return scenario_.envelope.emplace(
          rt::Envelope{std::vector(states(), -infinity), std::vector(states(), infinity)});
    };
    key(table, "envelope_min", [&](Field field) { envelope().min = field.numbers(states(), true); });
    key(table, "envelope_max", [&](Field field) { envelope().max = field.numbers(states(), true); });
  }

  void read_cost(Field table) {
    table.allow({"weights", "q", "r"});
    if (table.find("weights").has_value() == (table.find("q") || table.find("r"))) {
      table.refuse(R"(needs either a "weights" file, or the diagonals "q" and "r")");
    }
    key(table, "weights", [&](Field field) {
      const Model shape = Estimator(scenario_.machine.states, scenario_.machine.inputs, {}).shape();
      const Weights& weights = scenario_.weights.emplace(read_weights(file_named_by(field), shape));
      add_to_fingerprint(weights.Q);
      add_to_fingerprint(weights.R);
    });
    if (scenario_.weights) return;
    const std::vector<double> q = table.at("q").numbers(states());
    const std::vector<double> r = table.at("r").numbers(inputs());
    key(table, "q", [&](Field) { scenario_.weights = diagonal_weights(q, std::vector<double>(inputs())); });
    key(table, "r", [&](Field) { scenario_.weights = diagonal_weights(q, r); });
  }

  void read_data(Field table) {
    table.allow({"runs", "steps", "input_std", "hold", "gain"});
    Gathering& data = scenario_.data;
    key(table, "input_std", [&](Field field) { data.input_std = field.numbers(inputs()); });
    key(table, "runs", [&](Field field) { data.runs = field.integer(1, max_steps); });
    key(table, "steps", [&](Field field) { data.steps = field.integer(0, max_steps); });
    key(table, "hold", [&](Field field) { data.hold = field.integer(1, max_steps); });
    key(table, "gain", [&](Field field) {
      const std::vector<TomlField> rows = field.items();
      if (rows.size() != inputs()) field.refuse(fmt::format("must have {} rows, one for each input", inputs()));
      Matrix& gain = data.gain.emplace(inputs(), states());
      for (std::size_t i = 0; i < rows.size(); ++i)
        gain.row(static_cast<Index>(i)) = as_vector(rows[i].numbers(states()));
    });
  }

  void read_fit(Field table) {
    read_options(table, option_table(scenario_.fit), {"decimate"});
    key(table, "decimate",
        [&](Field field) { scenario_.decimate = static_cast<int>(field.integer(1, max_decimation)); });
  }

  // {name = value, ...}, or a value for each state.
  [[nodiscard]] std::vector<StateValue> state_values(Field field) const {
    std::vector<StateValue> values;
    if (field.is_table()) {
      for (const std::string& name : field.keys()) values.push_back({name, field.at(name).number()});
    } else {
      for (const double value : field.numbers(states()))
        values.push_back({scenario_.machine.states[values.size()], value});
    }
    return values;
  }

  void read_option(Field field, const Option& option) const {
    const auto* count = std::get_if<Option::Count>(&option.value);
    if (count != nullptr && count->automatic != nullptr && field.is_text()) {
      if (field.text() != "auto") field.refuse(R"(must be a whole number or "auto")");
      *count->automatic = true;
    } else if (const auto* list = std::get_if<Option::PerInput>(&option.value)) {
      *list->field = field.numbers(inputs(), list->infinite);
    } else if (const auto* values = std::get_if<Option::PerState>(&option.value)) {
      **values = state_values(field);
    } else {
      file::read_single(field, option);
    }
  }

  // The table may hold the options that reach scenarios, and the keys that the caller will read.
  void read_options(Field table, OptionTable options, std::vector<std::string_view> keys = {}) {
    std::erase_if(options, [](const Option& option) { return option.reach < Option::Reach::scenario; });
    for (const Option& option : options) keys.emplace_back(option.name);
    table.allow(keys);
    for (const Option& option : options) key(table, option.name, [&](Field field) { read_option(field, option); });
  }

  void read_schedule(Field table) {
    table.allow({"horizon", "explore", "replan_every", "epochs"});
    Schedule& schedule = scenario_.schedule;
    key(table, "horizon", [&](Field field) { schedule.horizon = field.integer(1, max_steps); });
    key(table, "replan_every", [&](Field field) { schedule.replan_every = field.integer(1, max_steps); });
    key(table, "explore", [&](Field field) { schedule.explore = field.integer(1, max_steps); });
    key(table, "epochs", [&](Field field) { schedule.epochs = static_cast<int>(field.integer(2, max_epochs)); });
  }

  void read_events(Field list) {
    constexpr std::size_t most_events = 200;
    if (list.items().size() > most_events) list.refuse(fmt::format("must have at most {} entries", most_events));
    for (Field table : list.items()) {
      table.allow({"step", "setpoint", "load"});
      scenario_.events.push_back({table.at("step").integer(0, max_steps)});
      key(table, "step", [](Field) {});
      key(table, "setpoint", [&](Field field) { scenario_.events.back().setpoint = state_values(field); });
      key(table, "load", [&](Field field) { scenario_.events.back().load = field.numbers(inputs()); });
    }
  }

  [[nodiscard]] Strategy strategy(Field field) const {
    Strategy found;
    field.blame([&] {
      found = find_strategy(field.text(), own_);
      // A built-in one refuses here a plant that it cannot work with.
      if (scenario_.weights && std::ranges::count(own_, found.name, &Strategy::name) == 0) found.start(scenario_, {});
    });
    return found;
  }

  void read_loop(Field table) {
    table.allow({"rate_hz", "strategy", "priority", "core", "lock_memory", "hold_dma_latency", "spin"});
    rt::SchedulingRequest& scheduling = scenario_.scheduling;
    key(table, "rate_hz", [&](Field field) { scenario_.rate_hz = field.number(); });
    key(table, "strategy", [&](Field field) { scenario_.strategy = strategy(field); });
    key(table, "priority", [&](Field field) { scheduling.priority = static_cast<int>(field.integer(0, 99)); });
    key(table, "core", [&](Field field) { scheduling.core = static_cast<int>(field.integer(0, 1023)); });
    key(table, "lock_memory", [&](Field field) { scheduling.lock_memory = field.boolean(); });
    key(table, "hold_dma_latency", [&](Field field) { scheduling.hold_dma_latency = field.boolean(); });
    key(table, "spin", [&](Field field) { scenario_.spin = field.number(); });
  }

  void read_trials(Field table) {
    table.allow({"strategies"});
    key(table, "strategies", [&](Field field) {
      scenario_.strategies.clear();
      for (Field item : field.items()) scenario_.strategies.push_back(strategy(item));
    });
  }

  const std::vector<Strategy>& own_;
  Scenario scenario_;
};

}  // namespace

Scenario read_scenario(const std::filesystem::path& path, const std::vector<Strategy>& own) {
  return Reader(path, own).take();
}

}  // namespace dualis::sim
