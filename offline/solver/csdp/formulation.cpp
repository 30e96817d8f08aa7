// CSDP's primal form, with the matrix inequalities as its variable. Each stage has
//
//   one block [P Ḡ; Ḡᵀ D], where Ḡ stacks the taps of the weighted numerator and the sums along P's block diagonals
//   are fixed by the denominator: that is the bounded-real lemma for polynomials;
//   small blocks [1 ξᵀ; ξ U] for slices of ξ, whose traces are the cost.
//
// An exact model has only the latter. A limit on the sensitivity adds a block [Y gᵀ; g 1] for each input.
// The response equalities are already eliminated, which leaves CSDP a quarter fewer constraints than stating them.
// See docs/method.md, "The solvers".
#include "offline/solver/csdp/formulation.hpp"

#include <fmt/format.h>

#include <cmath>

#include "offline/linalg/linalg.hpp"
#include "offline/solver/csdp/peak_block.hpp"
#include "offline/solver/csdp/worker.hpp"
#include "support/memory.hpp"

namespace dualis::csdp {
namespace {

using linalg::product;

// Entries of ξ in one cost block. Three or four measured fastest; one block for all is three times slower.
constexpr Index slice_length = 4;

// A share of the noise below this counts as brought to rest.
constexpr double rest_tolerance = 1e-9;
// A slope below this share of its row's largest is rounding, and leaving it out keeps the constraints sparse.
constexpr double negligible_slope = 1e-14;
// The objective's unit is at least this share of its ceiling, in case it is free without a limit.
constexpr double least_unit = 1e-9;
// "Nearly solved" can be a point far outside the limit, which would oust better candidates. Those have a wider gap.
constexpr double nearly_solved_gap = 0.01;

// Polynomials with (I - loop z⁻¹)⁻¹ noise = right(z) denominator(z)⁻¹. Unlike the inverse of the noise, they exist
// when some states are free of it.
struct Fraction {
  Taps right;
  Taps denominator;
};

// The same fraction, with orthonormal columns in the denominator's stacked taps. A loop that is far from normal has
// large ones, and CSDP would lose the small directions beside them.
Fraction balanced(const Fraction& fraction) {
  Matrix root = fraction.denominator.stack();
  linalg::triangularise(root);
  const Index p = root.cols();
  const Matrix scale = linalg::solve_upper(root.topRows(p), Matrix::Identity(p, p));
  return {fraction.right * scale, fraction.denominator * scale};
}

Fraction as_fraction(const ResponseSpace& space) {
  const Tail& tail = space.tail();
  const Index n = space.origin().cols();
  const Index p = tail.empty() ? n : tail.noise.cols();
  Fraction fraction{Taps(1, n, p), Taps(1, p, p)};
  fraction.right[0].setIdentity();
  fraction.denominator[0].setIdentity();
  if (tail.empty()) return fraction;

  // Taking the noise as an input, any way from `noise` to rest gives such a pair.
  Matrix dynamics(n, n + p);
  dynamics << tail.loop, tail.noise;
  for (Index steps = 1;; ++steps) {
    const Trajectories paths = trajectories(dynamics, Matrix::Identity(n + p, n + p), steps);
    if (steps < n && product(paths.unreachable, tail.noise).norm() > rest_tolerance * tail.noise.norm()) continue;
    const Taps path = paths.cheapest * tail.noise;
    fraction = {Taps(steps, n, p), fraction.denominator.resized(steps + 1)};
    for (Index k = 0; k < steps; ++k) {
      fraction.right[k] = path[k].topRows(n);
      fraction.denominator[k + 1] = path[k].bottomRows(p);
    }
    return balanced(fraction);
  }
}

// X(z) Y(z), with `count` taps.
Taps convolve(const Taps& X, const Taps& Y, Index count) {
  Taps result(count, X.rows(), Y.cols());
  for (Index j = 0; j < Y.count(); ++j) {
    const Taps term = X * Matrix(Y[j]);
    for (Index i = 0; i < X.count(); ++i) result[i + j] += term[i];
  }
  return result;
}

// Block rows of a stage's P.
Index block_rows(const ResponseSpace& space, const Fraction& fraction) {
  return std::max(space.origin().count() + fraction.right.count() - 1, fraction.denominator.count());
}

// A stage's constraints: on the numerator, on the sums along P's diagonals, and on the corners of the cost blocks.
double stage_constraints(const Problem& problem, const ResponseSpace& space, Index taps) {
  const Index noises = problem.exact() ? 0 : problem.noise.cols();
  return static_cast<double>(taps * noises) * static_cast<double>(problem.selector.rows() + noises) +
         static_cast<double>(space.dimension()) / static_cast<double>(slice_length);
}

double peak_constraints(const Program& program) {
  const Index size = peak_block_size(*program.problem, *program.stages.front().space);
  return program.peak_limit ? static_cast<double>(program.problem->inputs() * (2 * size + 1)) : 0;
}

class Formulation {
 public:
  Formulation(const Program& program, const Budget& budget)
      : program_(program), unit_(std::max(unconstrained_objective(program), least_unit * objective_ceiling(program))) {
    for (const Stage& stage : program.stages) {
      Layout& layout = layouts_.emplace_back(Layout{as_fraction(*stage.space), std::sqrt(unit_ / stage.weight)});
      layout.taps = block_rows(*stage.space, layout.fraction);
    }
    check_memory();
    for (std::size_t i = 0; i < layouts_.size(); ++i) add_blocks(i);
    for (std::size_t i = 0; i < layouts_.size(); ++i) constrain_corners(i);
    for (Index input = 0; program.peak_limit && input < program.problem->inputs(); ++input) {
      constrain_peak(peak_block(*program.problem, *program.stages.front().space, input, budget), *program.peak_limit);
    }
    for (std::size_t i = 0; i < layouts_.size() && !program.problem->exact(); ++i) {
      const Matrix whitener = product(gain_output(*program.problem, program.stages[i].expected_information),
                                      program.problem->selector.transpose());
      constrain_sums(i);
      constrain_numerator(i, product(whitener, program.problem->selector) / program.stages[i].limit, budget);
      constrain_information(i, whitener);
    }
  }

  Sdp& sdp() { return sdp_; }

  [[nodiscard]] Solution read(const Answer& answer) const {
    Solution solution{.status = Solution::Status::solved};
    const double* values = answer.values.data();
    for (std::size_t i = 0; i < layouts_.size(); ++i) {
      solution.xi.emplace_back(layouts_[i].scale * Eigen::Map<const Vector>(values, dimension(i)));
      values += dimension(i);
    }
    solution.objective = objective(program_, solution.xi);
    solution.lower_bound = std::min(solution.objective, unconstrained_objective(program_) - unit_ * answer.reply.dual);
    return solution;
  }

 private:
  struct Layout {
    Fraction fraction;
    double scale;    // ξ = scale · variable
    Index taps = 0;  // Block rows of P.
    int block = -1;  // The cost blocks follow it. An exact model has none.
  };

  [[nodiscard]] Index dimension(std::size_t stage) const { return program_.stages[stage].space->dimension(); }
  [[nodiscard]] Index noises() const { return program_.problem->noise.cols(); }
  [[nodiscard]] Index regressors() const { return program_.problem->selector.rows(); }
  [[nodiscard]] Cell variable(std::size_t stage, Index index) const {
    return {layouts_[stage].block + 1 + static_cast<int>(index / slice_length), 0, 1 + index % slice_length};
  }

  void check_memory() const {
    double constraints = peak_constraints(program_);
    double numbers = 0;
    for (std::size_t i = 0; i < layouts_.size(); ++i) {
      const auto rows = static_cast<double>(layouts_[i].taps * noises());
      const auto links = rows * static_cast<double>(regressors());
      const auto unknowns = static_cast<double>(dimension(i));
      constraints += stage_constraints(*program_.problem, *program_.stages[i].space, layouts_[i].taps);
      numbers += 11 * rows * rows + 12 * links * unknowns;
    }
    require_memory(8 * (constraints * constraints + numbers),
                   fmt::format("CSDP, with {:.0f} constraints,", constraints), "use the native solver, or fewer taps");
  }

  void add_blocks(std::size_t stage) {
    if (!program_.problem->exact()) sdp_.add_block(layouts_[stage].taps * noises() + regressors());
    layouts_[stage].block = static_cast<int>(sdp_.blocks().size()) - 1;
    for (Index index = 0; index < dimension(stage); ++index) {
      if (index % slice_length == 0) sdp_.add_block(1 + std::min(slice_length, dimension(stage) - index));
      const Cell cell = variable(stage, index);
      sdp_.maximise({cell.block, cell.col, cell.col}, -1);
      sdp_.want(cell);
    }
  }

  void constrain_sums(std::size_t stage) {
    const Layout& layout = layouts_[stage];
    const Taps& d = layout.fraction.denominator;
    const Index p = noises();
    for (Index lag = 0; lag < layout.taps; ++lag) {
      Matrix sum = Matrix::Zero(p, p);
      for (Index k = 0; k + lag < d.count(); ++k) sum += d[k].transpose().lazyProduct(d[k + lag]);
      for (Index i = 0; i < p; ++i) {
        for (Index j = lag == 0 ? i : 0; j < p; ++j) {
          sdp_.constrain(sum(i, j));
          for (Index k = 0; k + lag < layout.taps; ++k) sdp_.add_term({layout.block, k * p + i, (k + lag) * p + j}, 1);
        }
      }
    }
  }

  void constrain_corners(std::size_t stage) {
    for (Index index = 0; index < dimension(stage); index += slice_length) {
      sdp_.constrain(1);
      sdp_.add_term({variable(stage, index).block, 0, 0}, 1);
    }
  }

  // X(cell) = constant + slope ξ, where ξ is the given stage's.
  void add_slope(std::size_t stage, const Eigen::Ref<const Vector, 0, Eigen::InnerStride<>>& slope) {
    const double negligible = slope.size() > 0 ? negligible_slope * slope.cwiseAbs().maxCoeff() : 0;
    for (Index index = 0; index < slope.size(); ++index) {
      if (std::abs(slope[index]) > negligible)
        sdp_.add_term(variable(stage, index), -slope[index] * layouts_[stage].scale);
    }
  }

  void constrain_numerator(std::size_t stage, const Matrix& output, const Budget& budget) {
    const Layout& layout = layouts_[stage];
    const ResponseSpace& space = *program_.stages[stage].space;
    const auto weighted = [&](const Taps& numerator) {
      return convolve(output * numerator, layout.fraction.right, layout.taps);
    };
    const Taps constant = weighted(space.origin());
    Matrix slopes(constant.stack().size(), space.dimension());
    for (Index index = 0; index < space.dimension(); ++index) {
      budget.check();
      slopes.col(index) = weighted(space.change(Vector::Unit(space.dimension(), index))).stack().reshaped();
    }

    Index entry = 0;
    for (Index j = 0; j < noises(); ++j) {
      for (Index i = 0; i < regressors(); ++i) {
        for (Index k = 0; k < layout.taps; ++k, ++entry) {
          sdp_.constrain(constant[k](i, j));
          sdp_.add_term({layout.block, k * noises() + j, layout.taps * noises() + i}, 1);
          add_slope(stage, slopes.row(entry).transpose());
        }
      }
    }
  }

  void constrain_peak(const PeakBlock& peak, double limit) {
    const Index size = peak.constant.size();
    const int block = sdp_.add_block(size + 1);
    sdp_.constrain(1);
    sdp_.add_term({block, size, size}, 1);
    for (Index k = 0; k < size; ++k) {
      sdp_.constrain(peak.constant[k] / limit);
      sdp_.add_term({block, k, size}, 1);
      add_slope(0, peak.slopes.row(k).transpose() / limit);

      sdp_.constrain(peak.variances[k]);
      const Matrix& covariance = peak.covariances[static_cast<std::size_t>(k)];
      for (Index j = 0; j < size; ++j) {
        for (Index i = 0; i <= j; ++i) sdp_.add_term({block, i, j}, (i == j ? 1 : 2) * covariance(i, j));
      }
    }
  }

  void constrain_information(std::size_t stage, const Matrix& whitener) {
    const Index q = regressors();
    const auto whitened = [&](const auto& D) { return product(product(whitener, D), whitener.transpose()); };
    Matrix constant = whitened(program_.problem->information);
    std::vector<Matrix> slopes;
    for (std::size_t earlier = 0; earlier < stage; ++earlier) {
      const Growth& growth = *program_.stages[earlier].growth;
      const double share = program_.stages[earlier].data_share;
      constant += share * whitened(growth.constant);
      Matrix& slope = slopes.emplace_back(q * q, dimension(earlier));
      for (Index index = 0; index < slope.cols(); ++index) {
        slope.col(index) = share * whitened(Matrix(growth.slopes.row(index).reshaped(q, q))).reshaped();
      }
    }
    const Index corner = layouts_[stage].taps * noises();
    for (Index j = 0; j < q; ++j) {
      for (Index i = 0; i <= j; ++i) {
        sdp_.constrain(constant(i, j));
        sdp_.add_term({layouts_[stage].block, corner + i, corner + j}, 1);
        for (std::size_t earlier = 0; earlier < stage; ++earlier)
          add_slope(earlier, slopes[earlier].row(i + q * j).transpose());
      }
    }
  }

  const Program& program_;
  double unit_;  // Of the objective.
  std::vector<Layout> layouts_;
  Sdp sdp_;
};

}  // namespace

double constraints(const Program& program) {
  double count = peak_constraints(program);
  for (const Stage& stage : program.stages) {
    count += stage_constraints(*program.problem, *stage.space, block_rows(*stage.space, as_fraction(*stage.space)));
  }
  return count;
}

Solution solve(const Program& program, const Budget& budget) {
  if (unconstrained_objective(program) > std::min(objective_ceiling(program), program.cutoff))
    return Solution::infeasible();
  Formulation formulation(program, budget);
  // CSDP's line search fails on fewer than five rows, so pad with a variable that is fixed.
  Sdp& sdp = formulation.sdp();
  if (sdp.blocks().front() < 5) {
    const int padding = sdp.add_block(4);
    for (Index i = 0; i < 4; ++i) {
      sdp.constrain(1);
      sdp.add_term({padding, i, i}, 1);
    }
  }
  if (!sdp.finish()) return Solution::failed("the program holds numbers too large for CSDP");
  try {
    const Answer answer = solve_on_worker(sdp, budget);
    if (answer.reply.code == code_primal_infeasible) return Solution::infeasible();
    const double gap = std::abs(answer.reply.primal - answer.reply.dual) / (1 + std::abs(answer.reply.dual));
    if (answer.reply.code == code_solved || (answer.reply.code == code_nearly_solved && gap < nearly_solved_gap))
      return formulation.read(answer);
    return Solution::failed(fmt::format("CSDP stopped without an answer (its code {})", answer.reply.code));
  } catch (const WorkerLost& lost) {
    return Solution::failed(lost.what());
  }
}

}  // namespace dualis::csdp
