#pragma once

#include <string>
#include <vector>

#include "logs/arrays/array.hpp"

namespace dualis::logs {

/// The variables of a MAT-file, with a structure's fields as NAME.FIELD. Throws `InputError`, as it always does in a
/// build without matio.
std::vector<Array> mat_arrays(const std::string& path);

/// How to do without matio.
inline constexpr const char* mat_advice =
    "Or convert it: with writematrix in MATLAB, or with scipy.io.loadmat and numpy.savez in Python";

}  // namespace dualis::logs
