#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "dualis/rt/control_law.hpp"

namespace dualis {

/// The type of every number in exported code.
enum class Precision {
  float64,  ///< C's `double`.
  float32,  ///< C's `float`.
};

/// A controller as C99 with no heap, no library and no global state.
struct ExportedC {
  std::string header;  ///< The text of NAME.h.
  std::string source;  ///< The text of NAME.c.
};

/// The law that single-precision code runs: its taps and operating point are rounded to `float`, and its limits
/// rounded inwards. It has no evidence until it is certified again. Throws `InputError` if a number does not fit.
rt::ControlLaw rounded_to_float(rt::ControlLaw law);

/// Throws `InputError` unless `name` is a letter followed by letters, digits and underscores.
void require_export_name(std::string_view name);

/// Code that behaves as `rt::Controller` does. `name` is the files' stem and the prefix of every public identifier.
/// Throws `InputError` unless `name` is a letter followed by letters, digits and underscores, and the law is valid and
/// certified. For `float32` it must be a result of `rounded_to_float`, so that the certificate is for the taps that
/// run. The header's first comment repeats `warnings`, such as those of the model.
ExportedC export_c(const rt::ControlLaw& law, std::string_view name, Precision precision,
                   const std::vector<std::string>& warnings = {});

}  // namespace dualis
