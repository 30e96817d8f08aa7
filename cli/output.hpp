#pragma once

#include <cstdio>
#include <string>
#include <vector>

#include "dualis/offline/model.hpp"
#include "rt/file/json_fields.hpp"

namespace dualis::cli {

/// Prints each warning on a line of standard error.
void print_warnings(const std::vector<Warning>& warnings);

/// Prints a command's one JSON object on standard output. Numbers that are not finite become null.
void print_json(const file::Json& object);

/// Prints indented columns: the first aligned left and the others right. `header` may be empty.
void print_table(const std::vector<std::string>& header, const std::vector<std::vector<std::string>>& rows,
                 std::FILE* stream = stdout);

}  // namespace dualis::cli
