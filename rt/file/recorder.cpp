#include "dualis/rt/recorder.hpp"

#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>

#include "dualis/rt/scheduling.hpp"
#include "rt/file/csv_log.hpp"
#include "support/output_file.hpp"

namespace dualis::rt {
namespace {

// The loop may not wake another thread, so the recorder polls.
constexpr std::chrono::milliseconds poll_interval{10};

// Rows are handed to the operating system in pieces of about this size, and at the end of every poll.
constexpr std::size_t piece_bytes = 1 << 16;

void warn_of_failure(const std::string& message) { file::print_error("warning: " + message + '\n'); }

}  // namespace

struct Recorder::State {
  SampleQueue& queue;
  double dt;
  std::function<void(const std::string&)> on_failure;
  file::OutputFile output;
  int exceptions = std::uncaught_exceptions();
  std::thread thread{};

  std::mutex mutex{};  // Guards all below, the output, and the consumer's side of the queue.
  std::condition_variable closed{};
  bool closing = false;
  bool ended = false;
  Sample sample{};
  std::string text{};
  std::int64_t run = 0;
  std::int64_t rows = 0;
  std::exception_ptr failure{};

  void write_text() {
    if (!text.empty()) output.write(text);
    text.clear();
  }

  // After a failure the queue is still emptied, so that the samples do not count as lost to a slow recorder.
  void write_queued() {
    if (ended) return;
    try {
      while (queue.pop(sample)) {
        if (failure) continue;
        if (sample.starts_run) ++run;
        append_csv_row(text, sample, run, dt);
        ++rows;
        if (text.size() >= piece_bytes) write_text();
      }
      if (!failure) write_text();
    } catch (const std::exception& error) {
      failure = std::current_exception();
      tell_of(error);
    }
  }

  // Nothing that goes wrong with the log may end the process while the machine runs.
  void tell_of(const std::exception& error) const noexcept {
    try {
      const std::string kept = output.draft().empty() ? "" : ", and what it holds is in " + output.draft().string();
      on_failure(std::string(error.what()) + ". The log ends here" + kept);
    } catch (...) {
      file::print_error("warning: the log cannot be written, and ends here\n");
    }
  }

  void record() {
    leave_real_time();
    std::unique_lock lock(mutex);
    while (!ended) {
      write_queued();
      ended = closing;
      closed.wait_for(lock, poll_interval, [this] { return closing; });
    }
  }

  void stop() {
    {
      const std::scoped_lock lock(mutex);
      closing = true;
    }
    closed.notify_one();
    thread.join();
  }
};

Recorder::Recorder(SampleQueue& queue, const Signals& signals, const std::filesystem::path& path,
                   std::function<void(const std::string&)> on_failure)
    : state_(new State{queue, signals.dt.value_or(1), on_failure ? std::move(on_failure) : warn_of_failure,
                       file::OutputFile(path, file::OutputFile::Draft::partial)}) {
  State& state = *state_;
  state.text = csv_header(signals);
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
    state.stop();
    if (state.rows == 0) state.output.discard();
    state.output.close();
  } catch (const std::exception& error) {
    file::print_error(std::string("error: ") + error.what() + '\n');
  }
}

void Recorder::drain() {
  const std::scoped_lock lock(state_->mutex);
  state_->write_queued();
}

void Recorder::abandon() {
  if (!state_->thread.joinable()) return;
  state_->stop();
  state_->output.discard();
}

std::filesystem::path Recorder::draft() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->output.draft();
}

std::int64_t Recorder::finish() {
  State& state = *state_;
  if (state.thread.joinable()) {
    state.stop();
    try {
      state.output.close();
      if (!state.failure) state.output.put_in_place();
    } catch (const std::exception&) {
      if (!state.failure) state.failure = std::current_exception();
    }
  }
  if (state.failure) std::rethrow_exception(state.failure);
  return state.rows;
}

}  // namespace dualis::rt
