#include "cli/request_flags.hpp"

#include <algorithm>

#include "cli/output.hpp"
#include "dualis/offline/model_file.hpp"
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
  if (required) {
    states.required();
    inputs.required();
  }
  add_options(flags, option_table(options));
}

LogOptions ColumnFlags::resolved() const {
  LogOptions named = options;
  named.states = names_in(state_lists);
  named.inputs = names_in(input_lists);
  return named;
}

std::vector<std::filesystem::path> files_of(const std::vector<std::string>& logs) {
  std::vector<std::filesystem::path> files(logs.begin(), logs.end());
  std::ranges::replace(files, "-", "/dev/stdin");
  return files;
}

void CostFlags::declare(Flags& flags) {
  const auto whole = flags.add("--weights", "FILE", file, R"(The cost, as {"Q": [[...]], "R": [[...]]})");
  auto on_states = flags.add("--q", "Q1,Q2", q, "Or the weight on each state's square").excludes(whole);
  on_states.needs(flags.add("--r", "R1,R2", r, "And the weight on each input's square").needs(on_states));
}

std::optional<Weights> CostFlags::weights_for(const Model& model) const {
  if (file) return read_weights(*file, model);
  if (q.empty()) return std::nullopt;
  require_count("--q", q.size(), model.states);
  require_count("--r", r.size(), model.inputs);
  return diagonal_weights(q, r);
}

void attend(DesignOptions& options, Progress& progress) {
  options.cancel = &catch_interrupts();
  options.progress = [&](const char* search, std::size_t done, std::size_t total) {
    progress.show(search, done, total);
  };
}

Exit report_failure(const Design& design, bool json) {
  print_summary(summarise_failure(design), json);
  if (design.status == Status::cancelled) return fail(Exit::interrupted, design.message);
  return fail(design.status == Status::infeasible ? Exit::not_certified : Exit::failed, design.message);
}

}  // namespace dualis::cli
