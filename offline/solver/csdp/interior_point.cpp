// CSDP's `easy_sdp` takes its parameters from `initparams`, which reads param.csdp in the working directory. A program
// cannot replace that function in a shared library that was linked with -Bsymbolic-functions, as Ubuntu's are. So this
// calls `sdp`, which takes the parameters as an argument, and leaves the workspace and the indices to its caller.
#include "offline/solver/csdp/interior_point.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <deque>
#include <utility>
#include <vector>

namespace dualis::csdp {
namespace {

// CSDP's defaults, but for a gap of 1e-7: the certificate resolves no less.
constexpr paramstruc parameters{.axtol = 1e-8,
                                .atytol = 1e-8,
                                .objtol = 1e-7,
                                .pinftol = 1e8,
                                .dinftol = 1e8,
                                .maxiter = 100,
                                .minstepfrac = 0.9,
                                .maxstepfrac = 0.97,
                                .minstepp = 1e-8,
                                .minstepd = 1e-8,
                                .usexzgap = 1,
                                .tweakgap = 0,
                                .affine = 0,
                                .perturbobj = 1,
                                .fastmode = 0};

constexpr int silent = 0;
constexpr int line_for_each_iteration = 1;

// Hands out scratch memory, and frees it all at its end.
class Workspace {
 public:
  explicit Workspace(const blockmatrix& shape) : shape_(shape) {}
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() {
    for (const blockmatrix& M : full_) free_mat(M);
    for (const blockmatrix& M : packed_) free_mat_packed(M);
  }

  blockmatrix full() {
    alloc_mat(shape_, &full_.emplace_back());
    return full_.back();
  }
  blockmatrix packed() {
    alloc_mat_packed(shape_, &packed_.emplace_back());
    return packed_.back();
  }
  double* numbers(std::size_t count) { return numbers_.emplace_back(count).data(); }

 private:
  blockmatrix shape_;
  std::vector<blockmatrix> full_, packed_;
  std::deque<std::vector<double>> numbers_;
};

// Whether a constraint's block is cheaper entry by entry than as a matrix. The rule and its numbers are CSDP's: the
// one way costs constraints × entries², and the other size³ at eight times the speed.
bool is_sparse(const sparseblock& part, int constraints) {
  constexpr int always_sparse = 5;
  constexpr double dense_speed = 8;
  return part.numentries <= always_sparse ||
         dense_speed * constraints * std::pow(part.numentries, 2) <= std::pow(part.blocksize, 3);
}

// Chains the constraints' parts in each block, in the order of the constraints, and returns the head of each chain.
std::vector<sparseblock*> chain_by_block(const Structures& problem, int constraints) {
  std::vector<sparseblock*> heads(static_cast<std::size_t>(problem.objective.nblocks) + 1);
  for (auto i = static_cast<std::size_t>(constraints); i >= 1; --i) {
    for (sparseblock* part = problem.constraints[i].blocks; part != nullptr; part = part->next) {
      part->issparse = is_sparse(*part, constraints) ? 1 : 0;
      part->nextbyblock = std::exchange(heads[static_cast<std::size_t>(part->blocknum)], part);
    }
  }
  return heads;
}

void free_pattern(const constraintmatrix& pattern) {
  for (sparseblock* part = pattern.blocks; part != nullptr;) {
    std::free(part->entries);
    std::free(part->iindices);
    std::free(part->jindices);
    std::free(std::exchange(part, part->next));
  }
}

}  // namespace

Outcome interior_point(const Structures& problem) {
  const int n = problem.rows;
  const int k = static_cast<int>(problem.constraints.size()) - 1;
  const blockmatrix& C = problem.objective;
  double* const a = problem.right.data();
  constraintmatrix* const A = problem.constraints.data();

  Outcome outcome{};
  blockmatrix Z{};
  double* y = nullptr;
  initsoln(n, k, C, a, A, &outcome.X, &y, &Z);

  Workspace space(C);
  std::vector<sparseblock*> by_block = chain_by_block(problem, k);
  const blockmatrix work = space.full();
  constraintmatrix pattern{};
  makefill(k, C, A, &pattern, work, silent);
  sort_entries(k, C, A);
  checkc(n, C, silent);
  checkconstraints(n, k, C, A, silent);

  const auto vector = [&] { return space.numbers(static_cast<std::size_t>(std::max(n, k)) + 1); };
  const auto schur_rows = static_cast<std::size_t>(k) | 1U;  // `sdp` pads the Schur complement to an odd size.
  // The comments give the names in CSDP's header.
  outcome.code = sdp(n, k, C, a, 0, A, by_block.data(), pattern, outcome.X, y, Z,  //
                     space.packed(), space.packed(),                               // cholxinv, cholzinv
                     &outcome.primal, &outcome.dual,                               //
                     work, space.full(), space.full(),                             // work1 to work3
                     vector(), vector(), vector(), vector(),                       // workvec1 to workvec4
                     vector(), vector(), vector(), vector(),                       // workvec5 to workvec8
                     vector(), space.packed(), vector(), space.packed(),           // diagO, bestx, besty, bestz
                     space.full(), space.numbers(schur_rows * schur_rows),         // Zi, O
                     vector(), space.full(), space.full(),                         // rhs, dZ, dX
                     vector(), vector(), vector(),                                 // dy, dy1, Fp
                     line_for_each_iteration, parameters);
  free_pattern(pattern);
  free_mat(Z);
  std::free(y);
  return outcome;
}

}  // namespace dualis::csdp
