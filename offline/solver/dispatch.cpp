#include "offline/solver/dispatch.hpp"

#include "dualis/rt/error.hpp"
#include "offline/solver/csdp/formulation.hpp"
#include "offline/solver/native/cutting_planes.hpp"

namespace dualis {
namespace {

// An exact model has no constraint, so the origin is the answer.
Solution solve_unconstrained(const Program& program) {
  const double least = unconstrained_objective(program);
  if (least > program.cutoff) return Solution::infeasible();
  Solution solution{.status = Solution::Status::solved, .objective = least, .lower_bound = least};
  for (const Stage& stage : program.stages) solution.xi.emplace_back(Vector::Zero(stage.space->dimension()));
  return solution;
}

}  // namespace

Solution Dispatch::solve(const Program& program, const Cuts& warm, Solver& used, int fineness) {
  budget_.check();
  used = preferred();
  if (program.problem->exact()) return solve_unconstrained(program);
  if (used == Solver::csdp) return csdp::solve(program, budget_);
  thread_local CuttingPlanes workspace;
  Solution solution = workspace.solve(program, warm, budget_, fineness);
  return solution.status == Solution::Status::failed ? fall_back(program, std::move(solution), used) : solution;
}

Solution Dispatch::fall_back(const Program& program, Solution native, Solver& used) {
  if (choice_ != Solver::automatic) return native;
  try {
    Solution solution = csdp::solve(program, budget_);
    ++fallbacks_;
    used = Solver::csdp;
    if (!solution.failure.empty()) solution.failure = native.failure + ", and " + solution.failure;
    return solution;
  } catch (const InputError& too_large) {
    return Solution::failed(native.failure + ", and " + too_large.what());
  }
}

}  // namespace dualis
