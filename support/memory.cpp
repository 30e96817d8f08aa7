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

// What the two versions of control groups call the same things. The page cache is given back on demand, so only
// anonymous memory counts as used.
struct GroupFiles {
  std::string_view limit;
  std::string_view used;  // A key in memory.stat, which includes the groups below.
};
constexpr GroupFiles version_1{"memory.limit_in_bytes", "total_rss"};
constexpr GroupFiles version_2{"memory.max", "anon"};

// The least room in a group and in those above it. A container may see its own group at the mount, and none below.
double room_in_group(std::filesystem::path folder, const std::filesystem::path& group, const GroupFiles& files) {
  const auto room = [&] {
    return kernel_figure(folder / files.limit).value_or(infinity) -
           kernel_figure(folder / "memory.stat", files.used).value_or(0);
  };
  double bytes = room();
  for (const std::filesystem::path& name : group.relative_path()) {
    folder /= name;
    bytes = std::min(bytes, room());
  }
  return bytes;
}

// Each line is "number:controllers:group". Version 2 names no controller, and version 1 has a mount for each line.
double room_in_groups(const std::filesystem::path& root) {
  const std::filesystem::path mounts = root / "sys/fs/cgroup";
  double bytes = infinity;
  std::ifstream lines(root / "proc/self/cgroup");
  for (std::string number, controllers, group;
       std::getline(lines, number, ':') && std::getline(lines, controllers, ':') && std::getline(lines, group);) {
    if (controllers.empty()) {
      bytes = std::min(bytes, room_in_group(mounts, group, version_2));
    } else if (fmt::format(",{},", controllers).find(",memory,") != std::string::npos) {
      bytes = std::min(bytes, room_in_group(mounts / controllers, group, version_1));
    }
  }
  return bytes;
}

}  // namespace

double memory_at_hand(const std::filesystem::path& root) {
  double bytes = 1024 * kernel_figure(root / "proc/meminfo", "MemAvailable:").value_or(infinity);
  bytes = std::min(bytes, room_in_groups(root));

  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    const double mapped = 1024 * kernel_figure(root / "proc/self/status", "VmSize:").value_or(0);
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur) - mapped);
  }
  return bytes;
}

void require_memory(double bytes, std::string_view what, std::string_view advice) {
  constexpr double always_there = 32e6;  // Asking the kernel takes longer than a small design.
  if (bytes < always_there) return;
  const double available = memory_at_hand();
  if (bytes <= available) return;
  throw InputError(fmt::format("{} needs about {:.3g} GB of memory, and {:.3g} GB is at hand: {}", what, bytes / 1e9,
                               available / 1e9, advice));
}

}  // namespace dualis
