#pragma once

#include <stdexcept>

namespace dualis {

/// Bad usage or bad input. The message names the file, the line or field, the value and the rule.
/// Failures of the machine or of a solver are plain `std::runtime_error`s.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The caller's `cancel` flag was set during a call that has no status to say so.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("cancelled") {}
};

}  // namespace dualis
