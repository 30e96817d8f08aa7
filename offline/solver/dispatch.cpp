#include "offline/solver/dispatch.hpp"

#include "dualis/support/error.hpp"
#include "offline/solver/csdp/formulation.hpp"

namespace dualis {
namespace {

// CSDP's time grows as the cube of its constraints, and is about a second at this many. A size, and not a clock, keeps
// the result the same on every machine.
constexpr double most_quick_constraints = 1200;

// An exact model has no limit on its gain. With none on its sensitivity either, the origin is the answer.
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
  if (program.problem->exact() && !program.peak_limit) return solve_unconstrained(program);
  if (used == Solver::csdp) return csdp::solve(program, budget_);
  thread_local CuttingPlanes workspace;
  Solution solution = workspace.solve(program, warm, budget_, fineness, rounds_);
  return solution.status == Solution::Status::failed ? fall_back(program, std::move(solution), used) : solution;
}

Solution Dispatch::fall_back(const Program& program, Solution native, Solver& used) {
  if (choice_ != Solver::automatic) return native;
  try {
    if (skippable_ && csdp::constraints(program) > most_quick_constraints) return native;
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
