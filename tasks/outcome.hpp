#pragma once

#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "dualis/offline/model.hpp"

// A task is what a command does between reading its arguments and showing its result. The command and the Python module
// run the same tasks. None prints, and none catches a signal unless it is left without a flag to cancel it.
namespace dualis::tasks {

/// A note only informs. A warning asks something of the user.
enum class Remark { note, warning };

/// Takes a task's remarks as they arise, from any thread but never from two at once.
using Tell = std::function<void(Remark kind, const std::string& message)>;

/// Tells what a model's log had against it, but for the message that the task is about to fail with.
void tell_warnings(const Model& model, const Tell& tell, std::string_view failure = {});

/// Why a task fell short. It is thrown where there is no result, and returned beside one.
class Failure : public std::runtime_error {
 public:
  enum class Kind { failed, not_certified, interrupted };

  Failure(Kind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}
  [[nodiscard]] Kind kind() const noexcept { return kind_; }

 private:
  Kind kind_;
};

}  // namespace dualis::tasks
