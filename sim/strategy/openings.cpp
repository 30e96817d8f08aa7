#include "sim/strategy/openings.hpp"

#include <utility>

namespace dualis::sim {

Policy Openings::sharing(Policy fresh, Shared opening) {
  return [policy = std::move(fresh), opening = std::move(opening)](const Situation& now) mutable {
    const Shared shared = std::exchange(opening, nullptr);
    if (!shared || now.step > 0) return policy(now);
    if (shared->has_value()) {
      policy = shared->value().policy;
      return shared->value().decision;
    }
    Decision decision = policy(now);
    *shared = {decision, policy};
    return decision;
  };
}

}  // namespace dualis::sim
