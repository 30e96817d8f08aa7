#pragma once

#include <atomic>

#include "dualis/offline/design_options.hpp"
#include "offline/program/program.hpp"
#include "offline/solver/native/cutting_planes.hpp"
#include "offline/solver/solution.hpp"

namespace dualis {

/// Sends the programs of one design to the solver that the user chose. Any thread may call.
class Dispatch {
 public:
  /// The native solver gives up after `rounds` rounds of cuts.
  Dispatch(Solver choice, const Budget& budget, int rounds = CuttingPlanes::most_rounds)
      : choice_(choice), budget_(budget), rounds_(rounds) {}

  /// While one lives, programs are points of a grid that can be spared, so CSDP stands in only where it is quick.
  class Skippable {
   public:
    Skippable(Dispatch& dispatch, bool skippable) : dispatch_(dispatch) { dispatch.skippable_ = skippable; }
    Skippable(const Skippable&) = delete;
    Skippable& operator=(const Skippable&) = delete;
    ~Skippable() { dispatch_.skippable_ = false; }

   private:
    Dispatch& dispatch_;
  };

  /// Solves, and says in `used` which solver did. A `fineness` above 1 asks the native solver to look harder.
  Solution solve(const Program& program, const Cuts& warm, Solver& used, int fineness = 1);
  /// Solves on CSDP if the choice allows it to stand in for the native solver.
  Solution fall_back(const Program& program, Solution native, Solver& used);

  [[nodiscard]] const Budget& budget() const { return budget_; }
  [[nodiscard]] Solver preferred() const { return choice_ == Solver::csdp ? Solver::csdp : Solver::native; }
  /// How many programs CSDP took over.
  [[nodiscard]] int fallbacks() const { return fallbacks_; }

 private:
  Solver choice_;
  Budget budget_;
  int rounds_;
  std::atomic<bool> skippable_{false};
  std::atomic<int> fallbacks_{0};
};

}  // namespace dualis
