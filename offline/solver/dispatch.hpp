#pragma once

#include <atomic>

#include "dualis/offline/design_options.hpp"
#include "offline/program/program.hpp"
#include "offline/solver/solution.hpp"

namespace dualis {

/// Sends the programs of one design to the solver that the user chose. Any thread may call.
class Dispatch {
 public:
  Dispatch(Solver choice, const Budget& budget) : choice_(choice), budget_(budget) {}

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
  std::atomic<int> fallbacks_{0};
};

}  // namespace dualis
