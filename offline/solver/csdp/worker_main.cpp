// The CSDP worker. CSDP keeps static state, calls exit() and can hang, so it runs here and never in the library.
#include <csdp/declarations.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <deque>
#include <numeric>
#include <thread>
#include <vector>

#include "offline/solver/csdp/interior_point.hpp"
#include "offline/solver/csdp/protocol.hpp"

namespace dualis::csdp {
namespace {

template <class T>
std::vector<T> receive(std::int64_t count) {
  std::vector<T> items(static_cast<std::size_t>(count));
  auto* bytes = reinterpret_cast<char*>(items.data());
  for (std::size_t left = items.size() * sizeof(T); left > 0;) {
    const ssize_t got = recv(worker_socket, bytes, left, 0);
    if (got <= 0) _exit(EXIT_SUCCESS);
    bytes += got;
    left -= static_cast<std::size_t>(got);
  }
  return items;
}

void transmit(const void* data, std::size_t size) {
  for (const auto* bytes = static_cast<const char*>(data); size > 0;) {
    const ssize_t sent = send(worker_socket, bytes, size, MSG_NOSIGNAL);
    if (sent <= 0) _exit(EXIT_SUCCESS);
    bytes += sent;
    size -= static_cast<std::size_t>(sent);
  }
}

void reply(std::int32_t code, double primal = 0, double dual = 0) {
  const Reply message{protocol_version, code, primal, dual};
  transmit(&message, sizeof message);
}

double& element(const blockmatrix& M, int block, int row, int col) {
  return M.blocks[block].data.mat[static_cast<std::ptrdiff_t>(col - 1) * M.blocks[block].blocksize + row - 1];
}

// A problem in CSDP's structures, whose arrays start at index 1. It owns all the memory that they point to.
class Sdp {
 public:
  Sdp(const std::vector<std::int32_t>& sizes, const std::vector<double>& right, const std::vector<Entry>& entries)
      : rows_(std::accumulate(sizes.begin(), sizes.end(), 0)), blocks_(1), right_(1), constraints_(right.size() + 1) {
    right_.insert(right_.end(), right.begin(), right.end());
    for (const std::int32_t size : sizes) {
      blockrec& block = blocks_.emplace_back();
      block.data.mat = dense_.emplace_back(static_cast<std::size_t>(size) * static_cast<std::size_t>(size)).data();
      block.blockcategory = MATRIX;
      block.blocksize = size;
    }
    objective_ = {static_cast<int>(sizes.size()), blocks_.data()};
    values_.resize(entries.size() + 1);
    is_.resize(entries.size() + 1);
    js_.resize(entries.size() + 1);
    for (std::size_t i = 0; i < entries.size(); ++i) add(entries[i], i);
  }

  void solve(const std::vector<Entry>& wanted) {
    const Outcome outcome = interior_point({rows_, objective_, right_, constraints_});
    std::vector<double> values;
    values.reserve(wanted.size());
    for (const Entry& entry : wanted) values.push_back(element(outcome.X, entry.block, entry.row, entry.col));
    std::fflush(stdout);  // A sign of life after the answer would be taken for one of its values.
    reply(outcome.code, outcome.primal, outcome.dual);
    transmit(values.data(), values.size() * sizeof(double));
    free_mat(outcome.X);
  }

 private:
  void add(const Entry& entry, std::size_t index) {
    if (entry.matrix == 0) {
      element(objective_, entry.block, entry.row, entry.col) = entry.value;
      element(objective_, entry.block, entry.col, entry.row) = entry.value;
      return;
    }
    const bool same_matrix = !sparse_.empty() && sparse_.back().constraintnum == entry.matrix;
    if (!same_matrix || sparse_.back().blocknum != entry.block) {
      sparseblock*& link =
          same_matrix ? sparse_.back().next : constraints_[static_cast<std::size_t>(entry.matrix)].blocks;
      link = &sparse_.emplace_back(sparseblock{nullptr, nullptr, &values_[index], &is_[index], &js_[index], 0,
                                               entry.block, objective_.blocks[entry.block].blocksize, entry.matrix, 1});
    }
    ++sparse_.back().numentries;
    values_[index + 1] = entry.value;
    is_[index + 1] = entry.row;
    js_[index + 1] = entry.col;
  }

  int rows_;
  std::deque<std::vector<double>> dense_;
  std::vector<blockrec> blocks_;
  blockmatrix objective_{};
  std::vector<double> right_;
  std::vector<constraintmatrix> constraints_;
  std::deque<sparseblock> sparse_;
  std::vector<double> values_;
  std::vector<int> is_, js_;
};

// The socket closes however the parent ends, and this notices even while CSDP is busy.
void leave_with_parent() {
  pollfd watch{worker_socket, POLLRDHUP, 0};
  while (poll(&watch, 1, -1) <= 0) {
  }
  _exit(EXIT_SUCCESS);
}

// Turns each line that CSDP prints into a sign of life, and drops its text. CSDP's own hook, `user_exit`, cannot be
// replaced in a shared library that was linked with -Bsymbolic-functions.
bool reply_instead_of_printing() {
  const auto on_line = [](void* /*cookie*/, const char* /*text*/, std::size_t size) {
    reply(code_iterating);
    return static_cast<ssize_t>(size);
  };
  std::FILE* const stream = fopencookie(nullptr, "w", {.write = on_line});
  if (stream == nullptr) return false;
  stdout = stream;
  return std::setvbuf(stream, nullptr, _IOLBF, BUFSIZ) == 0;
}

}  // namespace
}  // namespace dualis::csdp

int main() {
  using namespace dualis::csdp;
  int type = 0;
  socklen_t length = sizeof type;
  if (getsockopt(worker_socket, SOL_SOCKET, SO_TYPE, &type, &length) != 0) {
    std::fputs("dualis starts this program when it needs CSDP; it does nothing alone\n", stderr);
    return 2;
  }
  if (!reply_instead_of_printing()) return EXIT_FAILURE;
  std::thread(leave_with_parent).detach();
  while (true) {
    const Request request = receive<Request>(1).front();
    if (request.protocol != protocol_version) return EXIT_FAILURE;
    const auto sizes = receive<std::int32_t>(request.blocks);
    const auto right = receive<double>(request.constraints);
    Sdp sdp(sizes, right, receive<Entry>(request.entries));
    sdp.solve(receive<Entry>(request.wanted));
  }
}
