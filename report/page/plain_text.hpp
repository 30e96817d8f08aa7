#pragma once

#include <string>
#include <vector>

#include "report/page/table.hpp"

namespace dualis::report {

/// Sentences, one to a line, and then each table that has rows, indented and after a blank line.
std::string plain_text(const std::vector<std::string>& sentences, const std::vector<Table>& tables);

}  // namespace dualis::report
