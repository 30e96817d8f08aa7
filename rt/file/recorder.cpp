#include "dualis/rt/recorder.hpp"

#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <cstdio>
#include <exception>
#include <mutex>
#include <string>
#include <system_error>
#include <thread>

#include "dualis/rt/error.hpp"
#include "dualis/rt/scheduling.hpp"
#include "rt/file/csv_log.hpp"

namespace dualis::rt {
namespace {

namespace fs = std::filesystem;

// The loop may not wake another thread, so the recorder polls.
constexpr std::chrono::milliseconds poll_interval{10};

// A closed pipe or a limit on file size must fail the log, not end the process with the motor running.
void block_write_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGPIPE);
  sigaddset(&signals, SIGXFSZ);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
}

}  // namespace

struct Recorder::State {
  SampleQueue& queue;
  double dt;
  fs::path path{};
  fs::path partial{};  // Where the rows go: `path` itself for a pipe or a device.
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file{nullptr, &std::fclose};
  int exceptions = std::uncaught_exceptions();
  std::thread thread{};

  std::mutex mutex{};  // Guards all below, the file, and the consumer's side of the queue.
  std::condition_variable closed{};
  bool closing = false;
  Sample sample{};
  std::string line{};
  std::int64_t run = 0;
  std::int64_t rows = 0;
  int error = 0;  // The errno of the first failure.

  void check(bool succeeded) {
    if (!succeeded && error == 0) error = errno;
  }

  void write_line() {
    if (error == 0) check(std::fwrite(line.data(), 1, line.size(), file.get()) == line.size());
    line.clear();
  }

  void write_queued() {
    if (!file) return;
    while (queue.pop(sample)) {
      if (sample.starts_run) ++run;
      append_csv_row(line, sample, run, dt);
      write_line();
      ++rows;
    }
    check(std::fflush(file.get()) == 0);
  }

  void record() {
    leave_real_time();
    block_write_signals();
    std::unique_lock lock(mutex);
    try {
      for (bool last = false; !last;) {
        last = closed.wait_for(lock, poll_interval, [this] { return closing; });
        write_queued();
      }
    } catch (const std::bad_alloc&) {
      error = ENOMEM;
    }
  }

  void close() {
    {
      const std::scoped_lock lock(mutex);
      closing = true;
    }
    closed.notify_one();
    thread.join();
    const std::scoped_lock lock(mutex);
    if (partial != path) check(fsync(fileno(file.get())) == 0);
    check(std::fclose(file.release()) == 0);
  }
};

Recorder::Recorder(SampleQueue& queue, const ControlLaw& law, const fs::path& path)
    : state_(new State{queue, law.dt.value_or(1)}) {
  State& state = *state_;
  std::error_code ignored;
  state.path = state.partial = path;
  if (const fs::file_status status = fs::status(path, ignored); fs::is_regular_file(status)) {
    state.path = fs::canonical(path);  // A link keeps pointing at the log.
    state.partial = state.path.string() + ".partial";
  } else if (!fs::exists(status) && path.has_filename()) {
    state.partial += ".partial";
  }
  state.file.reset(std::fopen(state.partial.c_str(), "we"));
  if (!state.file)
    throw InputError(path.string() + ": cannot write the log: " + std::generic_category().message(errno));
  state.line = csv_header(law);
  state.write_line();
  state.thread = std::thread([&state] { state.record(); });
}

Recorder::~Recorder() {
  State& state = *state_;
  if (!state.thread.joinable()) return;
  try {
    if (std::uncaught_exceptions() == state.exceptions) {
      finish();
      return;
    }
    state.close();
    if (state.rows == 0 && state.partial != state.path) fs::remove(state.partial);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
  }
}

void Recorder::drain() {
  const std::scoped_lock lock(state_->mutex);
  state_->write_queued();
}

std::int64_t Recorder::finish() {
  State& state = *state_;
  if (state.thread.joinable()) {
    state.close();
    if (state.error == 0 && state.partial != state.path) {
      state.check(std::rename(state.partial.c_str(), state.path.c_str()) == 0);
    }
  }
  if (state.error != 0) {
    throw std::system_error(state.error, std::generic_category(), state.partial.string() + ": cannot write the log");
  }
  return state.rows;
}

}  // namespace dualis::rt
