#pragma once

#include <string>
#include <vector>

#include "dualis/offline/matrix.hpp"
#include "dualis/offline/option.hpp"
#include "python/core/bindings.hpp"

namespace dualis::python {

/// The names that an option's values are counted against.
struct Signals {
  std::vector<std::string> states{};
  std::vector<std::string> inputs{};
};

/// Sets the options that keyword arguments name. One that is None keeps its default. Without `signals`, those that hold
/// a value for each state or input are left for a later call.
/// Throws `TypeError` for an unknown name, and `InputError` for a value of the wrong kind. Ranges are the library's.
void store(const py::dict& arguments, const OptionTable& table, const Signals* signals = nullptr);

/// For each option: its keyword, its kind, its words if it has any, its default or None, and its help.
py::list describe(const OptionTable& table);

/// Several tables as one.
OptionTable joined(const std::vector<OptionTable>& tables);

/// A matrix as a list of rows, and back.
using Rows = std::vector<std::vector<double>>;
Rows rows_of(const Matrix& matrix);
Matrix matrix_of(const Rows& rows);

}  // namespace dualis::python
