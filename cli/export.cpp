#include "tasks/export.hpp"

#include <memory>

#include "cli/command.hpp"
#include "cli/option_flags.hpp"
#include "cli/output.hpp"
#include "cli/vigil.hpp"

namespace dualis::cli {
namespace {

struct ExportFlags {
  std::string controller;
  std::string folder;
  tasks::ExportOptions options;
  bool json = false;
};

Exit run_export(const ExportFlags& flags) {
  const auto [files, summary] =
      tasks::prepare_export(read_controller(flags.controller), flags.controller, flags.folder, flags.options,
                            Vigil("checking", flags.options.time_limit).tell());
  Outputs outputs({flags.controller}, flags.json);
  for (const file::Contents& contents : files) {
    std::string path = contents.path;
    outputs.add(path);
  }
  file::write_files(files);
  outputs.print(summary);
  return Exit::done;
}

}  // namespace

Action declare_export(Flags& flags) {
  const auto given = std::make_shared<ExportFlags>();
  flags.add("CONTROLLER", "FILE", given->controller, "A file that `dualis design` wrote").required();
  flags.add("-o,--output", "DIR", given->folder, "The folder for NAME.h and NAME.c, or for NAME.json").required();
  add_options(flags, option_table(given->options));
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_export(*given); };
}

}  // namespace dualis::cli
