#include "dualis/sim/cluster.hpp"
#include "dualis/support/error.hpp"
#include "sim/trials/launcher.hpp"

namespace dualis::sim {

bool has_mpi() noexcept { return false; }

std::unique_ptr<Cluster> join_cluster() {
  if (!launched_by_mpi()) {
    require_all_tasks(1);
    return nullptr;
  }
  throw InputError(
      "this dualis was built without MPI, so every rank would run all the trials. Install libopenmpi-dev and build it "
      "again.");
}

}  // namespace dualis::sim
