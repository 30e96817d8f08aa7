#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>

#include "dualis/rt/control_law.hpp"
#include "dualis/rt/sample_queue.hpp"

namespace dualis::rt {

/// Writes a queue's samples, from a thread of its own, as a CSV log that `dualis fit --time time --run run` reads.
///
/// The columns are `time`, `run`, the states and the inputs. `run` increases wherever samples must not be paired.
/// Rows go to PATH.partial, which `finish` renames, so a crash loses neither the rows so far nor an older log. If an
/// earlier run left that name, they go to PATH.2.partial, and so on. A pipe or /dev/stdout is added to in place.
class Recorder {
 public:
  /// Takes the names and the period from `signals`; with no period, time counts ticks. The queue must outlive the
  /// recorder and have no other consumer. Throws `InputError` if the file cannot be made. `on_failure` is told at once
  /// when a write fails, which ends the recording. It is called from the recorder's thread or from `drain`, and must
  /// not use the recorder. By default it prints a warning on standard error.
  Recorder(SampleQueue& queue, const Signals& signals, const std::filesystem::path& path,
           std::function<void(const std::string& message)> on_failure = {});
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;
  /// Finishes, with any failure printed on standard error. While an exception unwinds, it leaves PATH.partial.
  ~Recorder();

  /// Writes what is queued before it returns. A loop with no clock calls this so as not to outrun the recorder;
  /// a real-time thread must not.
  void drain();

  /// Writes the remaining samples, puts the file in place and returns the number of rows. Call it once the loop has
  /// ended. Throws `std::runtime_error` if any write failed.
  std::int64_t finish();
  /// In place of `finish`, after a run that never began: removes the draft, and leaves an older log as it is.
  void abandon();

  /// Where the rows are until `finish`. It is empty for a pipe.
  [[nodiscard]] std::filesystem::path draft() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace dualis::rt
