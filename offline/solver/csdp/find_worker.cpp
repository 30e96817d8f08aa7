#include <unistd.h>

#include <atomic>
#include <cstdlib>
#include <sstream>

#include "dualis/offline/worker_hint.hpp"
#include "offline/solver/csdp/worker.hpp"

namespace dualis {
namespace {

constinit std::atomic<const char*> hinted{nullptr};

}  // namespace

bool detail::hint_worker(const char* path) noexcept {
  hinted = path;
  return true;
}

std::filesystem::path csdp::find_worker() {
  namespace fs = std::filesystem;
  constexpr const char* worker_name = "dualis-csdp-worker";
  if (const char* chosen = std::getenv("DUALIS_CSDP_WORKER")) return chosen;

  std::error_code ignored;
  const fs::path folder = fs::read_symlink("/proc/self/exe", ignored).parent_path();
  std::vector<fs::path> places{folder / worker_name, folder / DUALIS_BIN_TO_WORKER / worker_name};
  if (const char* hint = hinted) places.emplace_back(hint);
  // Beside any installed command.
  const char* path = std::getenv("PATH");
  std::istringstream folders(path != nullptr ? path : "");
  for (std::string bin; std::getline(folders, bin, ':');) {
    if (bin.starts_with('/')) places.push_back(fs::path(bin) / DUALIS_BIN_TO_WORKER / worker_name);
  }
  for (const fs::path& place : places) {
    if (access(place.c_str(), X_OK) == 0) return place;
  }
  throw WorkerLost("cannot find dualis-csdp-worker: put it beside this program, or name it in DUALIS_CSDP_WORKER");
}

}  // namespace dualis
