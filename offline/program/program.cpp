// The objective of a program, its bounds, and the information that each stage may expect (docs/method.md, "Planning to
// learn").
#include "offline/program/program.hpp"

namespace dualis {

double unconstrained_objective(const Program& program) {
  double sum = 0;
  for (const Stage& stage : program.stages) sum += stage.weight * stage.space->least_cost();
  return sum;
}

// A gain within the limit means Cov z ⪯ limit² D, which bounds the cost and the growth of D alike. An integrator is
// outside D, and an exact model has none. There is then no such bound, and a plan that costs 1e9 times the least counts
// as none.
double objective_ceiling(const Program& program) {
  const Problem& problem = *program.problem;
  constexpr double hopeless_ratio = 1e9;
  if (problem.exact()) return hopeless_ratio * unconstrained_objective(program);
  const Matrix regressor_weight =
      linalg::product(linalg::product(problem.selector, definite_weight(problem)), problem.selector.transpose());
  double reach = regressor_weight.cwiseProduct(problem.information).sum();
  constexpr double ceiling_room = 1.001;  // For solutions that pass the limit by a hair.
  double ceiling = 0;
  for (const Stage& stage : program.stages) {
    ceiling += ceiling_room * stage.weight * stage.limit * stage.limit * reach;
    reach *= 1 + stage.data_share * stage.limit * stage.limit;
  }
  return problem.selector.rows() < problem.signals() ? ceiling + hopeless_ratio * unconstrained_objective(program)
                                                     : ceiling;
}

double objective(const Program& program, const std::vector<Vector>& xi) {
  double sum = unconstrained_objective(program);
  for (std::size_t i = 0; i < xi.size(); ++i) sum += program.stages[i].weight * xi[i].squaredNorm();
  return sum;
}

void planned_information(const Program& program, const std::vector<Vector>& xi, std::size_t index, Matrix& result) {
  result = program.problem->information;
  Matrix added(result.rows(), result.cols());
  for (std::size_t i = 0; i < index; ++i) {
    const Stage& earlier = program.stages[i];
    linalg::multiply_transposed(added.data(), earlier.growth->slopes, xi[i]);
    result += earlier.data_share * (earlier.growth->constant + added);
  }
}

}  // namespace dualis
