#pragma once

#include <optional>

#include "offline/problem/problem.hpp"

// The Riccati and Lyapunov equations of a long state, in work per step that is linear in its length. Both iterate as
// the loop settles, so each gives up once doubling would have been cheaper.
namespace dualis {

/// Whether the state is long, and most of it lagged samples.
bool is_long(const Problem& problem);

/// The end of an iteration.
struct Iterated {
  bool gave_up = false;
  std::optional<Matrix> result{};  ///< Empty if it gave up, or if there is no solution.
};

/// `linalg::riccati_feedback` for the problem's dynamics. The result is not known to stabilise them.
Iterated shifted_feedback(const Problem& problem, const Matrix& weight, const Matrix& disturbance);

/// The covariance of z under u = K x. There is none if the noise reaches an unstable mode.
Iterated shifted_covariance(const Problem& problem, const Matrix& K);

}  // namespace dualis
