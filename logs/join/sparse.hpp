#pragma once

#include <memory>

#include "logs/rows.hpp"

namespace dualis::logs {

/// The same rows, or if the first of them show that there is a row for each message, those messages joined.
std::unique_ptr<Rows> joined_if_sparse(std::unique_ptr<Rows> rows, const std::string& name, const LogOptions& options);

}  // namespace dualis::logs
