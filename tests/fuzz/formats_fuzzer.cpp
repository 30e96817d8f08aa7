// Any bytes must give finite samples or an InputError, as one log in any format, or as two that may be joined. The
// first byte chooses the options, and "\n@\n" starts the second log.
#include <sys/mman.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <sstream>

#include "dualis/offline/log.hpp"
#include "dualis/support/error.hpp"
#include "logs/arrays/mat_check.hpp"
#include "support/descriptor.hpp"

namespace {

// What dualis reads of a MAT-file before it lets matio in.
void check_as_mat_file(std::string_view bytes) {
  const auto memory = dualis::file::Descriptor::adopt(memfd_create("log", MFD_CLOEXEC));
  if (dualis::file::write_all(memory.number(), bytes) != 0) std::abort();
  dualis::logs::check_mat_file("/proc/self/fd/" + std::to_string(memory.number()));
}

void read_all(dualis::LogReader reader) {
  const auto finite = [](double value) { return std::isfinite(value); };
  std::int64_t samples = 0;
  while (const auto sample = reader.next()) {
    if (!std::ranges::all_of(sample->measurement, finite) || !std::ranges::all_of(sample->input, finite)) std::abort();
    ++samples;
  }
  if (samples > reader.summary().rows) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const auto bit = [choice = data[0]](unsigned index) { return ((choice >> index) & 1U) != 0; };
  dualis::LogOptions columns{.states = {bit(0) ? "2" : "x"}, .inputs = {bit(0) ? "3" : "u"}, .inputs_first = bit(6)};
  if (bit(1)) columns.time.emplace(bit(0) ? "1" : "t");
  if (!bit(1)) columns.dt = 1;
  if (bit(2)) columns.run.emplace("r");
  if (bit(3)) columns.states.emplace_back(bit(4) ? "y:2" : "y");
  if (bit(5)) columns.inputs = {"second:2"};

  const std::string bytes(data + 1, data + size);
  const std::size_t cut = bytes.find("\n@\n");
  std::istringstream first(bytes.substr(0, cut));
  std::istringstream second(cut == std::string::npos ? "" : bytes.substr(cut + 3));
  std::vector<dualis::LogSource> sources{{"first", &first}};
  if (cut != std::string::npos) sources.push_back({"second", &second});
  try {
    if (bytes.starts_with("MATLAB")) check_as_mat_file(bytes);
    read_all({sources, columns});
  } catch (const dualis::InputError&) {
    return 0;
  }
  return 0;
}
