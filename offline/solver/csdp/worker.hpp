#pragma once

#include <sys/types.h>

#include <chrono>
#include <filesystem>
#include <stdexcept>
#include <vector>

#include "offline/problem/budget.hpp"
#include "offline/solver/csdp/sdp.hpp"

namespace dualis::csdp {

/// CSDP's verdict, and the values that were wanted.
struct Answer {
  Reply reply;
  std::vector<double> values;
  int signs_of_life = 0;  ///< That came before it: one for each iteration, and a few more.
};

/// The worker could not be started, died, or fell silent.
class WorkerLost : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// One worker process, which is killed and reaped with this object.
class Worker {
 public:
  explicit Worker(const std::filesystem::path& program);
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker();

  /// Solves a finished problem. The worker is lost if it stays silent for `patience`. After any exception it must not
  /// be used again.
  Answer solve(const Sdp& sdp, const Budget& budget, std::chrono::duration<double> patience);

  [[nodiscard]] pid_t process() const { return process_; }

 private:
  void await(short event) const;
  void transmit(const void* data, std::size_t size) const;
  void receive(void* data, std::size_t size) const;

  pid_t process_ = -1;
  int socket_ = -1;
  const Budget* budget_ = nullptr;
  std::chrono::duration<double> patience_{};
};

/// Solves on an idle worker, or a new one, and keeps it for the next call: so there is one for each thread that
/// solves at the same time. If the worker is lost, tries once more on a new one. Any thread may call it.
Answer solve_on_worker(const Sdp& sdp, const Budget& budget);

/// Where the worker's program is. Throws `WorkerLost` if it is nowhere.
std::filesystem::path find_worker();

}  // namespace dualis::csdp
