#pragma once

#include "offline/problem/budget.hpp"
#include "offline/tune/pid_blocks.hpp"
#include "offline/tune/single_loop.hpp"

namespace dualis {

/// Searches a block's PIDs on one measurement of a model with one input.
class PidSearch {
 public:
  /// The request integrates that measurement alone. The model must outlive it. Throws `InputError` if the block cannot
  /// take its period or limits.
  PidSearch(const Model& model, const DesignOptions& request, PidBlock block, bool derivative);

  /// The one with the least load error within the aims. Its error is infinite if none is stable. Throws `Interruption`,
  /// and `InputError` for a sign that the block cannot take.
  [[nodiscard]] Draft best(const Aims& aims, const Budget& budget) const;

 private:
  class Descent;

  const Model& model_;
  DesignOptions request_;
  rt::ControlLaw blank_;
  std::size_t state_;
  PidBlock block_;
  bool derivative_;
  PidForm form_;
  SingleLoop loop_;
  std::optional<SingleLoop> frictionless_;
};

}  // namespace dualis
