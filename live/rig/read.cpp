#include "live/rig/read.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "dualis/live/rig.hpp"
#include "live/rig/pid_fields.hpp"
#include "live/rig/sections.hpp"
#include "offline/model/checks.hpp"

namespace dualis::live {
namespace {

class RigReader {
 public:
  RigReader(const file::TomlField& root, const std::filesystem::path& path) {
    rig_.files.push_back(path);
    if (!root.find("machine") && root.find("plant")) root.refuse("is a scenario, which `dualis run` simulates");
    root.allow({"version", "machine", "rough", "cost", "fit", "design", "schedule", "loop"});
    version_of(root, 1);
    read_machine(root.at("machine"));
    if (const auto table = root.find("rough")) read_rough(*table);
    if (const auto table = root.find("cost")) sections_.read_cost(*table, rig_.weights);
    if (const auto table = root.find("fit")) sections_.read_fit(*table, rig_.fit, rig_.decimate);
    if (const auto table = root.find("design")) read_design(*table);
    if (const auto table = root.find("schedule")) sections_.read_schedule(*table, rig_.schedule, rig_.relearn_dither);
    if (const auto table = root.find("loop")) read_loop(*table);
  }

  Rig take() { return std::move(rig_); }

 private:
  using Field = Sections::Field;

  // The system would take a text as far as its first NUL, and so open something else.
  static std::string system_text(Field field) {
    std::string text = field.text();
    if (text.find('\0') != std::string::npos) field.refuse("must hold no NUL");
    return text;
  }

  Address address_in(Field field, std::string_view kind) {
    if (kind == "udp") return Udp{system_text(field)};
    if (kind == "serial") return Serial{rig_.files.front().parent_path() / system_text(field)};
    if (kind == "plugin") {
      if (system_text(field).empty()) field.refuse("must name a shared library");
      return Plugin{sections_.file_named_by(field)};
    }
    if (field.is_text()) field.refuse(R"(must be a list, such as ["python3", "plant.py"], since no shell splits it)");
    Command command{.folder = rig_.files.front().parent_path()};
    for (Field item : field.items()) command.arguments.push_back(system_text(item));
    return command;
  }

  // Reads a key that only one kind of link has.
  template <class Kind>
  void link_key(Field table, std::string_view name, const char* kind, const std::function<void(Field, Kind&)>& read) {
    const auto field = table.find(name);
    if (!field) return;
    if (!std::holds_alternative<Kind>(rig_.address)) field->refuse(fmt::format("is only for a {} link", kind));
    read(*field, std::get<Kind>(rig_.address));
    field->blame([&] { validate(rig_.address); });
  }

  void read_address(Field table) {
    std::string_view found;
    for (const std::string_view kind : {"udp", "serial", "command", "plugin"}) {
      const auto field = table.find(kind);
      if (!field) continue;
      if (!found.empty()) field->refuse(fmt::format("cannot stand beside {}: a machine has one link", found));
      found = kind;
      rig_.address = address_in(*field, kind);
      field->blame([&] { validate(rig_.address); });
    }
    if (found.empty()) table.refuse(R"(needs a link: "udp", "serial", "command" or "plugin")");
    link_key<Udp>(table, "peer", "udp", [](Field field, Udp& udp) { udp.peer = system_text(field); });
    link_key<Serial>(table, "baud", "serial",
                     [](Field field, Serial& serial) { serial.baud = field.integer(1, checks::max_steps); });
    link_key<Plugin>(table, "plugin_argument", "plugin",
                     [](Field field, Plugin& plugin) { plugin.argument = system_text(field); });
  }

  void read_signals(Field table) {
    rig_.states = names_in(table.at("states"));
    rig_.inputs = names_in(table.at("inputs"));
    table.at("states").blame([&] {
      checks::sizes(std::ssize(rig_.states), 1, 1);
      checks::names(rig_.states, {});
    });
    table.at("inputs").blame([&] {
      checks::sizes(std::ssize(rig_.states), std::ssize(rig_.inputs), 1);
      checks::names(rig_.states, rig_.inputs);
    });
  }

  void read_machine(Field table) {
    table.allow({"udp", "peer", "serial", "baud", "command", "plugin", "plugin_argument", "states", "inputs", "dt",
                 "input_min", "input_max", "safe_input", "envelope_min", "envelope_max", "timeout", "start_timeout",
                 "wrap", "disturbances"});
    read_address(table);
    read_signals(table);
    const std::size_t nu = rig_.inputs.size();
    const std::vector<double> low = table.at("input_min").numbers(nu);
    const std::vector<double> high = table.at("input_max").numbers(nu);
    const std::vector<double> safe = table.at("safe_input").numbers(nu);
    const double dt = table.at("dt").number();
    // Stand-ins keep the rig valid until each of these is read in its turn.
    rig_.input_min = rig_.safe_input = std::vector(nu, 0.0);
    rig_.input_max = std::vector(nu, 1.0);
    sections_.key(table, "dt", [&](Field) { rig_.dt = dt; });
    sections_.key(table, "input_max", [&](Field) {
      rig_.input_min = rig_.safe_input = low;
      rig_.input_max = high;
    });
    sections_.key(table, "safe_input", [&](Field) { rig_.safe_input = safe; });
    sections_.key(table, "disturbances", [&](Field field) {
      if (!field.is_list() || !field.items().empty()) rig_.disturbances = names_in(field);
    });
    sections_.key(table, "wrap", [&](Field field) { rig_.fit.wrap = sections_.state_values(field); });
    sections_.read_envelope(table, rig_.envelope);
    sections_.key(table, "timeout", [&](Field field) { rig_.timeout = field.number(); });
    sections_.key(table, "start_timeout", [&](Field field) { rig_.start_timeout = field.number(); });
  }

  void read_rough(Field table) {
    table.allow({"input", "setpoint", "gain", "pid"});
    Rough& rough = rig_.rough;
    sections_.key(table, "input", [&](Field field) { rough.input = field.numbers(rig_.inputs.size()); });
    sections_.key(table, "setpoint", [&](Field field) { rough.setpoint = sections_.state_values(field); });
    sections_.key(table, "gain", [&](Field field) { rough.gain = sections_.gain(field); });
    sections_.key(table, "pid", [&](Field field) {
      const std::vector<file::TomlField> loops = field.is_list() ? field.items() : std::vector{field};
      const std::size_t most = rig_.states.size() * rig_.inputs.size();
      if (loops.size() > most) field.refuse(fmt::format("must have at most {} entries", most));
      for (Field one : loops) {
        one.allow({pid_keys.begin(), pid_keys.end()});
        rough.pids.push_back(pid_in(one, rig_));
      }
    });
  }

  void read_design(Field table) {
    if (const auto safe = table.find("safe_input"); safe && safe->numbers(rig_.inputs.size()) != rig_.safe_input) {
      safe->refuse("must be that of [machine], which binds");
    }
    sections_.read_options(table, option_table(rig_.design));
  }

  void read_loop(Field table) {
    if (const auto rate = table.find("rate_hz")) rate->refuse("is not for a rig, whose pace is its dt");
    sections_.read_loop(table, rig_.scheduling, rig_.spin, rig_.reference);
    sections_.key(table, "strategy", [&](Field field) {
      constexpr Option::Words<RigStrategy, 3> known{
          {{"dual", RigStrategy::dual}, {"nominal", RigStrategy::nominal}, {"rough", RigStrategy::rough}}};
      for (const auto& [word, strategy] : known) {
        if (field.text() == word) rig_.strategy = strategy;
      }
      if (rig_.strategy) return;
      field.refuse(R"(must be "dual", "nominal" or "rough": the others give no certificate, or need the true plant)");
    });
  }

  Rig rig_;
  Sections sections_{rig_.states, rig_.inputs, rig_.files, [this] { validate(rig_); }};
};

}  // namespace

file::TomlField read_toml(const std::filesystem::path& path) {
  return file::TomlField::read(path, {"model", "mjcf", "plugin", "weights", "reference"});
}

Rig rig_in(const file::TomlField& root, const std::filesystem::path& path) { return RigReader(root, path).take(); }

Rig read_rig(const std::filesystem::path& path) { return rig_in(read_toml(path), path); }

}  // namespace dualis::live
