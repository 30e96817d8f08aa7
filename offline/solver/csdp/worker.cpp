#include "offline/solver/csdp/worker.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <csignal>
#include <memory>
#include <mutex>
#include <string_view>
#include <system_error>
#include <thread>

#include "dualis/rt/scheduling.hpp"

namespace dualis::csdp {
namespace {

std::string last_error(int code = errno) { return std::generic_category().message(code); }

// The caller's environment, with BLAS held to one thread: the parallelism is across workers.
std::vector<char*> worker_environment() {
  static std::array<std::string, 2> single{"OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1"};
  std::vector<char*> variables{single[0].data(), single[1].data()};
  for (char** variable = environ; *variable != nullptr; ++variable) {
    const std::string_view text = *variable;
    if (!text.starts_with("OPENBLAS_NUM_THREADS=") && !text.starts_with("OMP_NUM_THREADS="))
      variables.push_back(*variable);
  }
  variables.push_back(nullptr);
  return variables;
}

// Returns the error number, as posix_spawn does.
int spawn(pid_t& process, std::string program, int socket) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, socket, worker_socket);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    posix_spawn_file_actions_addopen(&files, stream, "/dev/null", O_RDWR, 0);
  }
  posix_spawn_file_actions_addclosefrom_np(&files, worker_socket + 1);

  // Its own process group shields it from the terminal's Ctrl-C, and makes the kernel hang it up if it is stopped
  // when the parent dies.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
  sigset_t signals;
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  sigaddset(&signals, SIGHUP);
  posix_spawnattr_setsigdefault(&attributes, &signals);

  const std::array<char*, 2> arguments{program.data(), nullptr};
  const int error =
      posix_spawn(&process, program.c_str(), &files, &attributes, arguments.data(), worker_environment().data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return error;
}

// Many times what one iteration can take, since the worker reports after each.
std::chrono::duration<double> patience_for(const Sdp& sdp) {
  const auto constraints = static_cast<double>(sdp.right().size());
  double work = std::pow(constraints, 3) + 100 * constraints * static_cast<double>(sdp.entries().size());
  for (const std::int32_t size : sdp.blocks()) work += 100 * std::pow(size, 3);
  return std::chrono::duration<double>(5 + work / 1e9);
}

class IdleWorkers {
 public:
  std::unique_ptr<Worker> take() {
    const std::scoped_lock lock(mutex_);
    if (workers_.empty()) return nullptr;
    auto worker = std::move(workers_.back());
    workers_.pop_back();
    return worker;
  }
  void put(std::unique_ptr<Worker> worker) {
    const std::scoped_lock lock(mutex_);
    workers_.push_back(std::move(worker));
  }

 private:
  std::mutex mutex_;
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace

Worker::Worker(const std::filesystem::path& program) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    throw WorkerLost("cannot open a socket for the CSDP worker: " + last_error());
  }
  // A process inherits its policy and its cores from the thread that starts it, and the caller may be a real-time one.
  int error = 0;
  try {
    std::thread([&] {
      rt::leave_real_time();
      error = spawn(process_, program.string(), ends[1]);
    }).join();
  } catch (const std::system_error& no_thread) {
    error = no_thread.code().value();
  }
  close(ends[1]);
  if (error != 0) {
    close(ends[0]);
    throw WorkerLost(fmt::format("cannot start the CSDP worker {}: {}", program.string(), last_error(error)));
  }
  socket_ = ends[0];
}

Worker::~Worker() {
  // The number is still ours unless something else has reaped the child.
  if (waitpid(process_, nullptr, WNOHANG) == 0) {
    kill(process_, SIGKILL);
    while (waitpid(process_, nullptr, 0) < 0 && errno == EINTR) {
    }
  }
  close(socket_);
}

// Silence is counted in polls and not on the clock, so that suspending the whole machine loses no worker.
void Worker::await(short event) const {
  constexpr std::chrono::milliseconds poll_period{20};
  for (std::chrono::milliseconds waited{0}; waited < patience_; waited += poll_period) {
    budget_->check();
    pollfd watch{socket_, event, 0};
    if (poll(&watch, 1, poll_period.count()) > 0) return;
  }
  throw WorkerLost(fmt::format("the CSDP worker hung: it was silent for {:.3g} s", patience_.count()));
}

void Worker::transmit(const void* data, std::size_t size) const {
  for (const auto* bytes = static_cast<const char*>(data); size > 0;) {
    await(POLLOUT);
    const ssize_t sent = send(socket_, bytes, size, MSG_NOSIGNAL | MSG_DONTWAIT);
    if (sent < 0 && (errno == EINTR || errno == EAGAIN)) continue;
    if (sent < 0) throw WorkerLost("the CSDP worker died: " + last_error());
    bytes += sent;
    size -= static_cast<std::size_t>(sent);
  }
}

void Worker::receive(void* data, std::size_t size) const {
  for (auto* bytes = static_cast<char*>(data); size > 0;) {
    await(POLLIN);
    const ssize_t got = recv(socket_, bytes, size, MSG_DONTWAIT);
    if (got < 0 && (errno == EINTR || errno == EAGAIN)) continue;
    if (got <= 0) throw WorkerLost("the CSDP worker died before it answered");
    bytes += got;
    size -= static_cast<std::size_t>(got);
  }
}

Answer Worker::solve(const Sdp& sdp, const Budget& budget, std::chrono::duration<double> patience) {
  budget_ = &budget;
  patience_ = patience;
  const Request request{protocol_version, static_cast<std::int32_t>(sdp.blocks().size()), std::ssize(sdp.right()),
                        std::ssize(sdp.entries()), std::ssize(sdp.wanted())};
  const auto transmit_all = [this](const auto& items) { transmit(items.data(), items.size() * sizeof items.front()); };
  transmit(&request, sizeof request);
  transmit_all(sdp.blocks());
  transmit_all(sdp.right());
  transmit_all(sdp.entries());
  transmit_all(sdp.wanted());

  Answer answer{{}, std::vector<double>(sdp.wanted().size())};
  constexpr int most_iterations = 1000;
  for (; answer.signs_of_life < most_iterations; ++answer.signs_of_life) {
    receive(&answer.reply, sizeof answer.reply);
    if (answer.reply.protocol != protocol_version)
      throw WorkerLost("the CSDP worker belongs to another release of dualis");
    if (answer.reply.code == code_iterating) continue;
    receive(answer.values.data(), answer.values.size() * sizeof(double));
    return answer;
  }
  throw WorkerLost("the CSDP worker hung: it ignored its iteration limit");
}

Answer solve_on_worker(const Sdp& sdp, const Budget& budget) {
  static IdleWorkers idle;
  const auto attempt = [&](std::unique_ptr<Worker> worker) {
    if (!worker) worker = std::make_unique<Worker>(find_worker());
    Answer answer = worker->solve(sdp, budget, patience_for(sdp));
    idle.put(std::move(worker));
    return answer;
  };
  try {
    return attempt(idle.take());
  } catch (const WorkerLost&) {
    return attempt(nullptr);
  }
}

}  // namespace dualis::csdp
