#pragma once

#include <optional>

#include "dualis/offline/fit.hpp"

namespace dualis::live {

/// What a stretch of log shows of the loop.
struct Answer {
  bool alive = false;                 ///< Some measurement follows the inputs as the model says, and none is `deaf`.
  std::optional<std::size_t> deaf{};  ///< A measurement that clearly does not.
};

Answer answer_in(SampleSource& rows, const FitOptions& options, const Model& model);

}  // namespace dualis::live
