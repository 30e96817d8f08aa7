#include "support/memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <optional>
#include <string>

#include "dualis/support/error.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// The word after `key` in one of the kernel's files, or the first word if the key is empty.
std::optional<double> kernel_figure(const std::filesystem::path& path, std::string_view key = {}) {
  std::ifstream file(path);
  file.imbue(std::locale::classic());
  for (std::string word; !key.empty() && file >> word && word != key;) {
  }
  double value = 0;
  if (file >> value) return value;
  return std::nullopt;
}

double memory_at_hand() {
  double bytes = 1024 * kernel_figure("/proc/meminfo", "MemAvailable:").value_or(infinity);

  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (!line.starts_with("0::/")) continue;
    for (auto group = std::filesystem::path("/sys/fs/cgroup") / line.substr(4); group != "/sys/fs";
         group = group.parent_path()) {
      const double used = kernel_figure(group / "memory.stat", "anon").value_or(0);
      bytes = std::min(bytes, kernel_figure(group / "memory.max").value_or(infinity) - used);
    }
  }

  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    const double mapped = 1024 * kernel_figure("/proc/self/status", "VmSize:").value_or(0);
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur) - mapped);
  }
  return bytes;
}

}  // namespace

void require_memory(double bytes, std::string_view what, std::string_view advice) {
  constexpr double always_there = 32e6;  // Asking the kernel takes longer than a small design.
  if (bytes < always_there) return;
  const double available = memory_at_hand();
  if (bytes <= available) return;
  throw InputError(fmt::format("{} needs about {:.3g} GB of memory, and {:.3g} GB is at hand: {}", what, bytes / 1e9,
                               available / 1e9, advice));
}

}  // namespace dualis
