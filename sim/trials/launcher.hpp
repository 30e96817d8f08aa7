#pragma once

#include <fmt/format.h>

#include <charconv>
#include <cstdlib>
#include <initializer_list>
#include <string_view>

#include "dualis/support/error.hpp"

namespace dualis::sim {

/// Whether an MPI launcher started this process. Starting MPI without one takes a third of a second for nothing.
inline bool launched_by_mpi() {
  for (const char* variable : {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_SIZE"}) {
    if (std::getenv(variable) != nullptr) return true;
  }
  return false;
}

/// Throws `InputError` if the launcher started more tasks than have joined this one. Under the launcher of another MPI,
/// or a plain `srun`, each is a world of its own. The innermost launcher is the one that counts.
inline void require_all_tasks(int joined) {
  for (const char* variable : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
    const char* const value = std::getenv(variable);
    if (value == nullptr) continue;
    const std::string_view text = value;
    int tasks = 0;
    std::from_chars(text.data(), text.data() + text.size(), tasks);
    if (joined > 1 || tasks <= 1) return;
    throw InputError(fmt::format(
        "{} tasks were started ({}), but MPI has not joined them, so each would run all the trials. Use the mpirun of "
        "the MPI that dualis was built with, or srun --mpi=pmix, or one task",
        tasks, variable));
  }
}

}  // namespace dualis::sim
