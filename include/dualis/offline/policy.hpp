#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/design.hpp"
#include "dualis/offline/schedule.hpp"

namespace dualis {

/// What is known when a new controller is due.
struct Situation {
  const Model& model;  ///< Fitted to all the data so far.
  const Weights& weights;
  const DesignOptions& options;
  const Schedule& schedule;
  std::int64_t step;  ///< Steps that the loop has run.
};

/// What to run from now on.
struct Decision {
  std::optional<rt::ControlLaw> controller{};  ///< Without one, the running controller stays.
  std::vector<double> dither{};                ///< Standard deviations to go with it. Empty leaves them as they are.
  std::string message{};                       ///< Why there is none, or else anything that the user should know.
  bool failed = false;                         ///< There is none because of a solver, not because none exists.
  std::optional<std::int64_t> dither_hold{};   ///< Ticks that each value of the dither lasts. Empty leaves it as it is.
};

/// Makes the decisions of one run, in order, so it may keep state. It may throw.
using Policy = std::function<Decision(const Situation&)>;

/// Plans over the epochs that remain, and deploys the first. Each plan warm-starts the next. In the last epoch, the
/// design is the robust one.
Policy dual_policy();

/// The robust design every time, which does not explore on purpose.
Policy nominal_policy();

}  // namespace dualis
