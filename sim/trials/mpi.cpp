#include <mpi.h>

#include <numeric>

#include "dualis/sim/cluster.hpp"
#include "sim/trials/launcher.hpp"

namespace dualis::sim {
namespace {

// MPI's default handler aborts all ranks on an error, so no call returns one.
class MpiCluster final : public Cluster {
 public:
  MpiCluster() {
    int started = 0;
    MPI_Initialized(&started);
    owns_mpi_ = started == 0;
    int granted = 0;
    if (owns_mpi_) MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &granted);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
  }
  MpiCluster(const MpiCluster&) = delete;
  MpiCluster& operator=(const MpiCluster&) = delete;
  ~MpiCluster() override {
    if (owns_mpi_) MPI_Finalize();
  }

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }

  std::string broadcast(std::string bytes) override {
    int length = static_cast<int>(bytes.size());
    MPI_Bcast(&length, 1, MPI_INT, 0, MPI_COMM_WORLD);
    bytes.resize(static_cast<std::size_t>(length));
    MPI_Bcast(bytes.data(), length, MPI_BYTE, 0, MPI_COMM_WORLD);
    return bytes;
  }

  std::vector<std::string> gather(const std::string& bytes) override {
    const int length = static_cast<int>(bytes.size());
    std::vector<int> lengths(static_cast<std::size_t>(size_));
    MPI_Gather(&length, 1, MPI_INT, lengths.data(), 1, MPI_INT, 0, MPI_COMM_WORLD);
    std::vector<int> starts(lengths.size());
    std::exclusive_scan(lengths.begin(), lengths.end(), starts.begin(), 0);
    std::string all(static_cast<std::size_t>(starts.back()) + static_cast<std::size_t>(lengths.back()), '\0');
    MPI_Gatherv(bytes.data(), length, MPI_BYTE, all.data(), lengths.data(), starts.data(), MPI_BYTE, 0, MPI_COMM_WORLD);
    std::vector<std::string> parts;
    for (std::size_t i = 0; rank_ == 0 && i < lengths.size(); ++i) {
      parts.push_back(all.substr(static_cast<std::size_t>(starts[i]), static_cast<std::size_t>(lengths[i])));
    }
    return parts;
  }

 private:
  bool owns_mpi_;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace

bool has_mpi() noexcept { return true; }

std::unique_ptr<Cluster> join_cluster() {
  auto cluster = launched_by_mpi() ? std::make_unique<MpiCluster>() : nullptr;
  require_all_tasks(cluster ? cluster->size() : 1);
  return cluster;
}

}  // namespace dualis::sim
