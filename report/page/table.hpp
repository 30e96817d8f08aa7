#pragma once

#include <string>
#include <vector>

namespace dualis::report {

/// Rows of text, for the terminal and for a page alike. The first column holds names, and the others numbers.
struct Table {
  std::vector<std::string> header{};  ///< May be empty.
  std::vector<std::vector<std::string>> rows{};
  bool remarks = false;  ///< The last column holds words instead.
};

}  // namespace dualis::report
