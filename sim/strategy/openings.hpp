#pragma once

#include <memory>
#include <optional>

#include "dualis/offline/policy.hpp"

namespace dualis::sim {

/// The decisions before the first step of one trial. All its strategies have the same data then, so each design is made
/// once, by the first to need it. No result depends on which that is. Use it, and its policies, from one thread at a
/// time.
class Openings {
 public:
  /// `dual_policy` and `nominal_policy`, with that first decision shared.
  [[nodiscard]] Policy dual() const { return sharing(dual_policy(), dual_); }
  [[nodiscard]] Policy nominal() const { return sharing(nominal_policy(), nominal_); }

 private:
  struct Opening {
    Decision decision;
    Policy policy;  // As it was after that, with its warm start.
  };
  using Shared = std::shared_ptr<std::optional<Opening>>;

  static Policy sharing(Policy fresh, Shared opening);

  Shared dual_ = std::make_shared<std::optional<Opening>>();
  Shared nominal_ = std::make_shared<std::optional<Opening>>();
};

}  // namespace dualis::sim
