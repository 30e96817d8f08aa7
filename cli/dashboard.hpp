#pragma once

#include <string>
#include <vector>

#include "dualis/live/drive.hpp"

namespace dualis::cli {

/// A running rig on standard error. On a terminal that is a line of live figures, with a prompt for a setpoint below
/// it. Elsewhere only notices and messages are printed. The terminal's modes are left alone, so a crash cannot spoil
/// it.
class Dashboard {
 public:
  /// The rig must outlive it.
  Dashboard(const live::Rig& rig, bool takes_setpoints);
  Dashboard(const Dashboard&) = delete;
  Dashboard& operator=(const Dashboard&) = delete;
  ~Dashboard() { clear(); }

  /// Its callables, which must not outlive it.
  [[nodiscard]] live::Console console();

  /// Erases the figures and the prompt, so that other text can follow. They come back with the next status.
  void clear();

 private:
  void print(const std::string& line);
  void show(const live::Snapshot& status);
  [[nodiscard]] std::string figures(const live::Snapshot& status) const;
  std::vector<StateValue> read_setpoint();

  const live::Rig& rig_;
  bool on_terminal_;
  bool prompts_;
  bool shown_ = false;
};

}  // namespace dualis::cli
