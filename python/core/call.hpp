#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "python/core/bindings.hpp"
#include "tasks/outcome.hpp"

namespace dualis::python {

/// A long call into the library. The work is done by another thread, while the caller's waits without the interpreter's
/// lock. That one wakes now and then to run Python's own signal handlers, so none of ours is needed.
class Call {
 public:
  /// `listener(kind, message)` gets the remarks, in the caller's thread.
  explicit Call(py::object listener = py::none()) : listener_(std::move(listener)) {}

  /// Set once a signal handler or the listener has raised an exception.
  [[nodiscard]] const std::atomic<bool>* cancel() const { return &cancel_; }
  /// From any thread: queues a "note", a "warning", or a "notice" of what a machine is doing.
  void say(const char* kind, const std::string& message);
  [[nodiscard]] tasks::Tell tell();

  /// Returns only when `work`, which must touch no Python object, has ended. Then it throws what Python raised
  /// meanwhile, or else what `work` threw. Past `time_limit` it cancels the work, and throws a `tasks::Failure`.
  void run(const std::function<void()>& work, std::optional<double> time_limit = {});
  /// The same for work that runs a machine. A signal ends the work first, and only then does what it would have done.
  void run_with_signals_deferred(const std::function<void()>& work);

 private:
  void attend();

  py::object listener_;
  std::atomic<bool> cancel_{false};
  std::mutex mutex_;  // Guards `remarks_`.
  std::vector<std::pair<const char*, std::string>> remarks_;
  std::exception_ptr raised_;
};

}  // namespace dualis::python
