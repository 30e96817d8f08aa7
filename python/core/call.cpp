#include "python/core/call.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <chrono>
#include <cmath>
#include <condition_variable>
#include <csignal>
#include <thread>

#include "dualis/rt/stop_signals.hpp"
#include "tasks/time_limit.hpp"

namespace dualis::python {
namespace {

// Too short for a person to notice after Ctrl-C, and too long for other Python threads to notice the waking.
constexpr std::chrono::milliseconds signal_poll{20};

// A thread that does one job after another. It is kept, because a new one would have to join the library's pool of
// threads again, which takes as long as a small design. It is never destroyed, so it does not hold up an exit.
class Runner {
 public:
  Runner() {
    std::thread([this] { serve(); }).detach();
  }

  void start(const std::function<void()>& job) {
    {
      const std::scoped_lock lock(mutex_);
      job_ = &job;
    }
    changed_.notify_all();
  }

  bool finishes_within(std::chrono::milliseconds time) {
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, time, [this] { return job_ == nullptr; });
  }

  // A fork copies no thread.
  [[nodiscard]] bool alive() const { return process_ == getpid(); }

 private:
  [[noreturn]] void serve() {
    for (;;) {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [this] { return job_ != nullptr; });
      lock.unlock();
      (*job_)();
      lock.lock();
      job_ = nullptr;
      lock.unlock();
      changed_.notify_all();
    }
  }

  const pid_t process_ = getpid();
  std::mutex mutex_;  // Guards `job_`.
  std::condition_variable changed_;
  const std::function<void()>* job_ = nullptr;
};

// The interpreter's lock guards these.
std::vector<Runner*> idle_runners;

Runner& take_runner() {
  std::erase_if(idle_runners, [](const Runner* runner) { return !runner->alive(); });
  if (idle_runners.empty()) return *new Runner;
  Runner& runner = *idle_runners.back();
  idle_runners.pop_back();
  return runner;
}

// When the interpreter exits, it ends a daemon thread that asks for its lock by unwinding it. That would free what the
// job is using, so such a thread sleeps here until the process is gone.
void take_interpreter(PyThreadState* state) {
  struct Trap {
    bool armed = true;
    ~Trap() {
      while (armed) pause();
    }
  } trap;
  PyEval_RestoreThread(state);
  trap.armed = false;
}

}  // namespace

void Call::say(const char* kind, const std::string& message) {
  const std::scoped_lock lock(mutex_);
  remarks_.emplace_back(kind, message);
}

tasks::Tell Call::tell() {
  return [this](tasks::Remark kind, const std::string& message) {
    say(kind == tasks::Remark::note ? "note" : "warning", message);
  };
}

void Call::attend() {
  try {
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    std::unique_lock lock(mutex_);
    const auto remarks = std::exchange(remarks_, {});
    lock.unlock();
    for (const auto& [kind, message] : remarks) listener_(kind, decoded(message));
  } catch (const std::exception&) {
    if (!raised_) raised_ = std::current_exception();
    cancel_ = true;
  }
}

void Call::run(const std::function<void()>& work, std::optional<double> time_limit) {
  const std::chrono::duration<double> limit(tasks::checked_limit(time_limit).value_or(INFINITY));
  const auto start = std::chrono::steady_clock::now();
  std::exception_ptr thrown;
  const std::function<void()> job = [&] {
    try {
      work();
    } catch (...) {
      thrown = std::current_exception();
    }
  };
  Runner& runner = take_runner();
  runner.start(job);
  for (bool finished = false; !finished;) {
    PyThreadState* state = PyEval_SaveThread();
    finished = runner.finishes_within(signal_poll);
    take_interpreter(state);
    attend();
    if (finished || cancel_ || std::chrono::steady_clock::now() - start < limit) continue;
    raised_ = std::make_exception_ptr(
        tasks::Failure(tasks::Failure::Kind::failed, fmt::format("the time limit of {:g} s passed", limit.count())));
    cancel_ = true;
  }
  idle_runners.push_back(&runner);
  if (raised_) std::rethrow_exception(raised_);
  if (thrown) std::rethrow_exception(thrown);
}

void Call::run_with_signals_deferred(const std::function<void()>& work) {
  std::exception_ptr thrown;
  std::optional<rt::StopSignals> signals(std::in_place);
  try {
    run(work);
  } catch (const std::exception&) {
    thrown = std::current_exception();
  }
  const int signal = signals->received();
  signals.reset();
  if (signal != 0) std::raise(signal);
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  if (thrown) std::rethrow_exception(thrown);
}

}  // namespace dualis::python
