#include "sim/scenario/read.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <iterator>

#include "dualis/offline/model_file.hpp"
#include "live/rig/read.hpp"
#include "live/rig/sections.hpp"
#include "offline/model/checks.hpp"
#include "sim/plant/motion.hpp"
#include "sim/scenario/recipe.hpp"
#include "sim/strategy/builtin.hpp"
#include "support/digest.hpp"
#include "support/numbers.hpp"
#include "support/text_file.hpp"
#include "support/toml_fields.hpp"

namespace dualis::sim {
namespace {

using checks::max_steps;
using file::TomlField;
using live::names_in;

constexpr std::int64_t newest_version = 2;

// The scenario is valid after every key, so whatever is wrong with it is the fault of the key just read.
class Reader {
 public:
  Reader(const TomlField& root, const std::filesystem::path& path, const std::vector<Strategy>& own, bool as_stored)
      : own_(own) {
    scenario_.files.push_back(path);
    root.allow({"version", "plant", "cost", "data", "fit", "design", "schedule", "events", "loop", "trials",
                "tolerance", "pass", "disturbances"});
    const bool papers_defaults = live::version_of(root, newest_version) == 1 && as_stored;
    if (papers_defaults) start_from_the_papers_method();
    scenario_.fingerprint = digest(root.canonical());
    read_plant(root.at("plant"));
    if (const auto table = root.find("tolerance")) read_tolerances(*table, recipe_, scenario_);
    if (recipe_.posterior || !recipe_.slots.empty()) {
      scenario_.draw = [recipe = std::make_shared<const Recipe>(recipe_)](const Noise& noise, auto values) {
        return recipe->drawn(noise, values);
      };
    }
    if (const auto table = root.find("cost")) read_cost(*table);
    if (const auto table = root.find("data")) read_data(*table);
    if (const auto table = root.find("fit")) sections_.read_fit(*table, scenario_.fit, scenario_.decimate);
    if (const auto table = root.find("design")) read_design(*table, papers_defaults);
    if (const auto table = root.find("schedule"))
      sections_.read_schedule(*table, scenario_.schedule, scenario_.relearn_dither);
    if (const auto list = root.find("events")) read_events(*list);
    if (const auto list = root.find("disturbances")) read_measured_loads(*list);
    if (scenario_.data.steps == 0 && !scenario_.schedule.next_after(0)) scenario_.strategy = builtin_strategy("rough");
    if (const auto table = root.find("loop")) read_loop(*table);
    if (const auto table = root.find("trials")) read_trials(*table);
    if (const auto table = root.find("pass")) read_criteria(*table);
    add_parts_to_fingerprint();
  }

  Scenario take() { return std::move(scenario_); }

 private:
  using Field = const TomlField&;

  [[nodiscard]] std::size_t states() const { return scenario_.machine.states.size(); }
  [[nodiscard]] std::size_t inputs() const { return scenario_.machine.inputs.size(); }

  void key(Field table, std::string_view name, const std::function<void(Field)>& read) const {
    sections_.key(table, name, read);
  }

  // What version 1 means by a key that is left out.
  void start_from_the_papers_method() {
    scenario_.fit.lags = 1;
    scenario_.design.small_gain = true;
    scenario_.schedule.supervise = false;
    scenario_.schedule.fallback = Fallback::keep;
  }

  // In version 1 a risk takes the place of the small-gain test, and brings no limit on the peak.
  void read_design(Field table, bool papers_defaults) {
    DesignOptions& design = scenario_.design;
    if (papers_defaults && table.find("risk")) {
      design.small_gain = false;
      design.peak_sensitivity = infinity;
    }
    sections_.read_options(table, option_table(design));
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
    plant_key(table, "mjcf", [&](Field field) {
      recipe_.family = mujoco_family(sections_.file_named_by(field), options);
      recipe_.bare = recipe_.family({});
    });
    scenario_.fingerprint = digest(file::read_text_file(scenario_.files.back()), scenario_.fingerprint);
    parts_ = mjcf_parts(scenario_.files.back());
  }

  void add_parts_to_fingerprint() {
    if (!parts_.empty()) scenario_.former_fingerprint = scenario_.fingerprint;
    for (const std::filesystem::path& part : parts_) {
      std::ifstream bytes = file::open_file(part);
      scenario_.fingerprint = digest(std::string(std::istreambuf_iterator(bytes), {}), scenario_.fingerprint);
      scenario_.files.push_back(part);
    }
  }

  Model model_in(Field field) {
    Model model = read_model(sections_.file_named_by(field));
    for (const Matrix& M :
         {model.A, model.B, Matrix(model.offset), model.noise_covariance, Matrix{{model.dt.value_or(0)}}})
      add_to_fingerprint(M);
    if (model.region && model.region->mean) add_to_fingerprint(*model.region->mean);
    return model;
  }

  void read_linear(Field table) {
    table.allow({"model", "mjcf", "measure", "start", "envelope_min", "envelope_max", "sensor_std", "sensor_step",
                 "delay", "friction", "friction_state", "dead_band", "draw"});
    if (!table.find("model")) table.refuse(R"(needs a "model" file or an "mjcf" file)");
    Model model;
    plant_key(table, "model", [&](Field field) { recipe_.bare = linear_machine(model = model_in(field)); });
    key(table, "draw", [&](Field field) {
      if (field.text() != "posterior") field.refuse(R"(must be "posterior")");
      const Machine sample = posterior_machine(model, {});
      add_to_fingerprint(coefficients(sample.linear.value()));
      recipe_.posterior = model;
    });
  }

  // The machine is made again after each key.
  void plant_key(Field table, std::string_view name, const std::function<void(Field)>& read) {
    key(table, name, [&](Field field) {
      read(field);
      scenario_.machine = recipe_.nominal();
    });
  }

  void read_actuators(Field table) {
    Actuators& actuators = recipe_.actuators;
    plant_key(table, "friction_state", [&](Field field) {
      recipe_.driven = field.is_list() ? names_in(field) : std::vector(inputs(), field.text());
      if (recipe_.driven.size() != inputs())
        field.refuse(fmt::format("must have {} names, one for each input", inputs()));
      for (std::size_t j = 0; j < inputs(); ++j) motion_of(recipe_.nominal(), j);
    });
    plant_key(table, "friction", [&](Field field) { actuators.friction = field.numbers(inputs()); });
    plant_key(table, "dead_band", [&](Field field) { actuators.dead_band = field.numbers(inputs()); });
    plant_key(table, "delay", [&](Field field) {
      for (Field item : field.is_list() ? field.items() : std::vector(inputs(), field)) {
        actuators.delay.push_back(static_cast<std::size_t>(item.integer(0, max_delay)));
      }
      if (actuators.delay.size() != inputs())
        field.refuse(fmt::format("must have {} entries, one for each input", inputs()));
    });
  }

  void read_plant(Field table) {
    const Machine& machine = scenario_.machine;
    table.find("mjcf") ? read_mujoco(table) : read_linear(table);
    read_actuators(table);
    plant_key(table, "measure", [&](Field field) {
      recipe_.measured = names_in(field);
      checks::sizes(std::ssize(recipe_.measured), std::ssize(machine.inputs), 1);
    });
    plant_key(table, "sensor_std", [&](Field field) { recipe_.sensors.std_dev = field.numbers(states()); });
    plant_key(table, "sensor_step", [&](Field field) { recipe_.sensors.step = field.numbers(states()); });
    scenario_.fit.offset = !as_vector(machine.rest_state).isZero(0) || !as_vector(machine.rest_input).isZero(0);
    key(table, "start", [&](Field field) { scenario_.start = field.numbers(states()); });
    sections_.read_envelope(table, scenario_.envelope);
  }

  void read_cost(Field table) {
    sections_.read_cost(table, scenario_.weights);
    if (!table.find("weights")) return;
    add_to_fingerprint(scenario_.weights->Q);
    add_to_fingerprint(scenario_.weights->R);
  }

  void read_data(Field table) {
    table.allow({"runs", "steps", "input_std", "hold", "gain"});
    Gathering& data = scenario_.data;
    key(table, "input_std", [&](Field field) { data.input_std = field.numbers(inputs()); });
    key(table, "runs", [&](Field field) { data.runs = field.integer(1, max_steps); });
    key(table, "steps", [&](Field field) { data.steps = field.integer(0, max_steps); });
    key(table, "hold", [&](Field field) { data.hold = field.integer(1, max_steps); });
    key(table, "gain", [&](Field field) { data.gain = sections_.gain(field); });
  }

  void read_events(Field list) {
    constexpr std::size_t most_events = 200;
    if (list.items().size() > most_events) list.refuse(fmt::format("must have at most {} entries", most_events));
    for (Field table : list.items()) {
      table.allow({"step", "setpoint", "load", "model", "input_gain", "ramp"});
      scenario_.events.push_back({table.at("step").integer(0, max_steps)});
      key(table, "step", [](Field) {});
      key(table, "setpoint", [&](Field field) { scenario_.events.back().setpoint = sections_.state_values(field); });
      key(table, "load", [&](Field field) { scenario_.events.back().load = field.numbers(inputs()); });
      key(table, "model", [&](Field field) { scenario_.events.back().model = model_in(field); });
      key(table, "input_gain", [&](Field field) { scenario_.events.back().input_gain = field.numbers(inputs()); });
      key(table, "ramp", [&](Field field) { scenario_.events.back().ramp = field.integer(0, max_steps); });
    }
  }

  void read_measured_loads(Field list) {
    if (std::ssize(list.items()) > max_states) list.refuse(fmt::format("must have at most {} entries", max_states));
    for (Field table : list.items()) {
      table.allow({"name", "load", "levels", "dwell"});
      scenario_.disturbances.push_back({table.at("name").text(), table.at("load").numbers(inputs()),
                                        table.at("levels").numbers(), table.at("dwell").integer(1, max_steps)});
      key(table, "name", [](Field) {});
    }
  }

  void read_criteria(Field table) {
    table.allow({"state", "overshoot", "settling_time", "tracking_error", "saturation"});
    Criteria& criteria = scenario_.criteria;
    key(table, "state", [&](Field field) { criteria.state = field.text(); });
    key(table, "overshoot", [&](Field field) { criteria.overshoot = field.number(); });
    key(table, "settling_time", [&](Field field) { criteria.settling_time = field.number(); });
    key(table, "tracking_error", [&](Field field) { criteria.tracking_error = field.number(); });
    key(table, "saturation", [&](Field field) { criteria.saturation = field.number(); });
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
    sections_.read_loop(table, scenario_.scheduling, scenario_.spin, scenario_.reference);
    if (const auto& reference = scenario_.reference) {
      add_to_fingerprint(as_vector(reference->times));
      add_to_fingerprint(reference->values);
      for (const std::string& state : reference->states) scenario_.fingerprint = digest(state, scenario_.fingerprint);
    }
    key(table, "rate_hz", [&](Field field) { scenario_.rate_hz = field.number(); });
    key(table, "strategy", [&](Field field) { scenario_.strategy = strategy(field); });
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
  Recipe recipe_;
  std::vector<std::filesystem::path> parts_;  // Of an MJCF file.
  live::Sections sections_{scenario_.machine.states, scenario_.machine.inputs, scenario_.files,
                           [this] { validate(scenario_); }};
};

}  // namespace

Scenario read_scenario(const std::filesystem::path& path, const std::vector<Strategy>& own) {
  return Reader(live::read_toml(path), path, own, true).take();
}

Scenario read_with_todays_defaults(const TomlField& root, const std::filesystem::path& path) {
  return Reader(root, path, {}, false).take();
}

}  // namespace dualis::sim
