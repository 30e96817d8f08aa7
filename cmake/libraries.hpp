// The libraries' headers that most files use. scripts/lint precompiles them once for each target, since parsing them is
// most of clang-tidy's work. None of the project's own belongs here, or a file that forgot to include it would pass.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

// These three tell which libraries the target links.
#if __has_include(<Eigen/Core>)
#include <Eigen/Core>
#endif

#ifdef FMT_SHARED
#include <fmt/format.h>
#endif

#ifdef GTEST_HAS_PTHREAD
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <nlohmann/json.hpp>
#endif
