#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <system_error>
#include <thread>

#include "dualis/support/error.hpp"
#include "live/link/kinds.hpp"
#include "live/link/stream.hpp"
#include "support/descriptor.hpp"

namespace dualis::live::links {
namespace {

// How long a child has to leave after the last line, and then after SIGTERM.
constexpr std::chrono::seconds time_to_leave{2};
constexpr std::chrono::seconds time_to_terminate{1};

struct Pipe {
  file::Descriptor read_end, write_end;

  Pipe() {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) throw std::system_error(errno, std::generic_category(), "pipe");
    read_end = file::Descriptor::adopt(ends[0]);
    write_end = file::Descriptor::adopt(ends[1]);
  }
};

// The child has a process group of its own. Ctrl-C would otherwise kill it before it is given the safe input.
pid_t spawn(Command command, int input, int output) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  if (!command.folder.empty()) posix_spawn_file_actions_addchdir_np(&actions, command.folder.c_str());
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigfillset(&signals);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  // Blocked, this lets it write to the terminal from its own group.
  sigemptyset(&signals);
  sigaddset(&signals, SIGTTOU);
  posix_spawnattr_setsigmask(&attributes, &signals);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK);

  std::vector<char*> arguments;
  arguments.reserve(command.arguments.size() + 1);
  for (std::string& argument : command.arguments) arguments.push_back(argument.data());
  arguments.push_back(nullptr);
  pid_t child = 0;
  const int error = posix_spawnp(&child, arguments.front(), &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (error == 0) return child;
  throw InputError(fmt::format(R"(cannot start "{}": {})", command.arguments.front(), reason(error)));
}

class CommandLink final : public StreamLink {
 public:
  // We keep the reading end of the child's input open too, so that writing to a dead child raises no SIGPIPE.
  CommandLink(const Command& command, const LinkOptions& options)
      : StreamLink(options, false), child_(spawn(command, input_.read_end.number(), output_.write_end.number())) {
    output_.write_end.close();
    for (const auto* end : {&input_.write_end, &output_.read_end}) fcntl(end->number(), F_SETFL, O_NONBLOCK);
    attach(output_.read_end.number(), input_.write_end.number());
  }

  ~CommandLink() override {
    input_.write_end.close();
    if (await_end(time_to_leave)) return;
    kill(-child_, SIGTERM);
    if (await_end(time_to_terminate)) return;
    kill(-child_, SIGKILL);
    await_end(time_to_terminate);
  }

  [[nodiscard]] Pace pace() const noexcept override { return Pace::simulator; }

  [[nodiscard]] std::string failure() override {
    std::string complaint = conversation_.complaint();
    if (!closed()) return complaint.empty() ? "A program must flush its output after each line" : complaint;
    if (!complaint.empty()) complaint.insert(0, ". ");
    if (!await_end(time_to_terminate)) return "The command closed its output" + complaint;
    if (WIFSIGNALED(*status_)) return fmt::format("The command died of signal {}{}", WTERMSIG(*status_), complaint);
    return fmt::format("The command ended with status {}{}", WEXITSTATUS(*status_), complaint);
  }

 private:
  // It goes on reading, so that a child which is still writing can get as far as the last line.
  bool await_end(std::chrono::seconds longest) noexcept {
    const auto deadline = std::chrono::steady_clock::now() + longest;
    while (!status_ && std::chrono::steady_clock::now() < deadline) {
      read_waiting();
      if (int status = 0; waitpid(child_, &status, WNOHANG) != 0) status_ = status;
      if (!status_) std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    return status_.has_value();
  }

  Pipe input_, output_;
  pid_t child_;
  std::optional<int> status_;
};

}  // namespace

void check(const Command& address) {
  if (address.arguments.empty() || address.arguments.front().empty()) {
    throw InputError(R"(command needs a program and its arguments, such as ["python3", "plant.py"])");
  }
}

std::unique_ptr<Link> open(const Command& address, const LinkOptions& options) {
  return std::make_unique<CommandLink>(address, options);
}

}  // namespace dualis::live::links
