#include "cli/output.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "dualis/support/error.hpp"
#include "support/counted.hpp"
#include "support/output_file.hpp"
#include "support/text_file.hpp"

namespace dualis::cli {

void tell(const char* kind, const std::string& message) {
  file::print_error(fmt::format("{}: {}\n", kind, file::printable(message)));
}

Exit fail(Exit status, const std::string& message) {
  tell("error", message);
  return status;
}

Exit status_of(const std::optional<tasks::Failure>& failure) {
  using enum tasks::Failure::Kind;
  if (!failure) return Exit::done;
  if (failure->kind() == interrupted) return fail(Exit::interrupted, failure->what());
  return fail(failure->kind() == not_certified ? Exit::not_certified : Exit::failed, failure->what());
}

void remark(tasks::Remark kind, const std::string& message) {
  tell(kind == tasks::Remark::note ? "note" : "warning", message);
}

void print_summary(const Summary& summary, bool json) { fmt::print("{}", json ? summary.json : summary.text); }

void Outputs::add(std::string& path) {
  if (path == "-") path = "/dev/stdout";
  file::check_writable(path, taken_);
  if (path != "/dev/null" && file::is_standard_output(path) && ++streamed_ > 1) {
    throw InputError("only one of the output files and --json can go to standard output");
  }
  taken_.emplace_back(path);
  written_.push_back(path);
}

void Outputs::print(const Summary& summary) const {
  if (json_) return print_summary(summary, true);
  std::string text = summary.text;
  if (!written_.empty()) {
    text += fmt::format("\n{}\n", file::printable(fmt::format("Wrote {}.", in_words(written_))));
  }
  if (streamed_ > 0) return file::print_error(text);
  fmt::print("{}", text);
}

}  // namespace dualis::cli
