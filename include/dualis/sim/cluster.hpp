#pragma once

#include <memory>
#include <string>
#include <vector>

namespace dualis::sim {

/// Processes that share one study. Rank 0 hands out the work, and alone gets the results.
class Cluster {
 public:
  virtual ~Cluster() = default;
  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int size() const = 0;
  /// Every rank calls it, and gets the bytes that rank 0 passed.
  virtual std::string broadcast(std::string bytes) = 0;
  /// Every rank calls it. Rank 0 gets what each passed, in order; the others get nothing.
  virtual std::vector<std::string> gather(const std::string& bytes) = 0;
};

/// Whether this build can spread trials over MPI ranks.
bool has_mpi() noexcept;

/// The ranks that `mpirun` or `srun` started with this process, or null if it was started by itself. Call it once.
/// Throws `InputError` under such a launcher if this build has no MPI, or MPI does not join the tasks.
std::unique_ptr<Cluster> join_cluster();

}  // namespace dualis::sim
