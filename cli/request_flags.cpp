#include "cli/request_flags.hpp"

#include <algorithm>

#include "cli/output.hpp"
#include "support/cells.hpp"

namespace dualis::cli {
namespace {

std::vector<std::string> names_in(const std::vector<std::string>& lists) {
  std::vector<std::string> names;
  for (const std::string& list : lists) {
    for (std::string& name : file::split_names(list)) names.push_back(std::move(name));
  }
  return names;
}

}  // namespace

void ColumnFlags::declare(Flags& flags, bool required) {
  auto states =
      flags.repeated("--states", "A,B", state_lists, R"(The measured columns. Quote a name with a comma: '"x, m",v')");
  auto inputs =
      flags.repeated("--inputs", "C,D", input_lists, "The input columns, each applied after the states in its row");
  flags.repeated("--disturbances", "E,F", disturbance_lists,
                 "Columns that are measured and cannot be set, to feed forward");
  if (required) {
    states.required();
    inputs.required();
  }
}

void ColumnFlags::resolve(LogOptions& options) const {
  options.states = names_in(state_lists);
  options.inputs = names_in(input_lists);
  options.disturbances = names_in(disturbance_lists);
}

std::vector<std::filesystem::path> files_of(const std::vector<std::string>& logs) {
  std::vector<std::filesystem::path> files(logs.begin(), logs.end());
  std::ranges::replace(files, "-", "/dev/stdin");
  return files;
}

void add_cost_flags(Flags& flags, tasks::Cost& cost) {
  const auto whole = flags.add("--weights", "FILE", cost.file, R"(The cost, as {"Q": [[...]], "R": [[...]]})");
  auto on_states = flags.add("--q", "Q1,Q2", cost.q, "Or the weight on each state's square").excludes(whole);
  on_states.needs(flags.add("--r", "R1,R2", cost.r, "And the weight on each input's square").needs(on_states));
}

void attend(DesignOptions& options, Vigil& vigil) {
  options.cancel = &catch_interrupts();
  options.progress = [&](const char* search, std::size_t done, std::size_t total) { vigil.show(search, done, total); };
}

}  // namespace dualis::cli
