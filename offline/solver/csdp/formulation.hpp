#pragma once

#include "offline/program/program.hpp"
#include "offline/solver/solution.hpp"

namespace dualis::csdp {

/// Writes the program as a semidefinite program and solves it on a worker. Throws `InputError` if it cannot fit in
/// memory. Any thread may call it.
Solution solve(const Program& program, const Budget& budget);

/// About how many constraints that program has.
double constraints(const Program& program);

}  // namespace dualis::csdp
