#pragma once

#include <cstdlib>
#include <initializer_list>

namespace dualis::sim {

/// Whether an MPI launcher started this process. Starting MPI without one takes a third of a second for nothing.
inline bool launched_by_mpi() {
  for (const char* variable : {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_SIZE"}) {
    if (std::getenv(variable) != nullptr) return true;
  }
  return false;
}

}  // namespace dualis::sim
