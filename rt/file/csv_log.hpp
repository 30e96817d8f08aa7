#pragma once

#include <cstdint>
#include <string>

#include "dualis/rt/control_law.hpp"
#include "dualis/rt/sample_queue.hpp"

namespace dualis::rt {

/// A user's text as one cell. It is quoted where CSV needs it, and gets an apostrophe in front if a spreadsheet would
/// run it as a formula.
std::string csv_cell(std::string name);

/// The name of our column "time" or "run". It gains an underscore if a signal is called so.
std::string own_column(std::string name, const Signals& signals);

/// The first line of a log.
std::string csv_header(const Signals& signals);

/// Appends one line, with numbers that read back exactly in any locale.
void append_csv_row(std::string& text, const Sample& sample, std::int64_t run, double dt);

}  // namespace dualis::rt
