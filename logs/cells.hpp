#pragma once

#include "dualis/offline/log.hpp"
#include "support/cells.hpp"

// The readers of logs work on lines and cells throughout.
namespace dualis::logs {

using file::Cells;
using file::closing_quote;
using file::Delimiter;
using file::delimiters;
using file::is_digit;
using file::lower_case;
using file::replace_all;
using file::split;
using file::trimmed;

inline constexpr std::size_t npos = std::string_view::npos;

static_assert(max_log_columns == file::max_cells);

}  // namespace dualis::logs
