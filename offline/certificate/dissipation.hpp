#pragma once

#include <optional>

#include "dualis/offline/certificate.hpp"
#include "offline/certificate/closed_loop.hpp"
#include "offline/certificate/outputs.hpp"
#include "offline/problem/budget.hpp"

namespace dualis {

/// Whether the loop is that of a static gain, x⁺ = A x + noise w, with too many states for a walk to be quick.
bool is_large_and_static(const ClosedLoop& loop);

/// Its A.
Matrix transition_of(const ClosedLoop& loop);

/// The certificate of such a loop, in time that grows as the cube of its states. Nothing if rounding leaves it in
/// doubt.
std::optional<Certificate> prove_by_dissipation(const ClosedLoop& loop, const Outputs& outputs, const Budget& budget);

}  // namespace dualis
