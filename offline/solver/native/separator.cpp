// Turns peaks of one stage's gain into cuts, and cuts into bounds of the least-norm problem (docs/method.md, "The
// solvers"). The singular vectors v and a at a peak ω give 2 Re(vᴴ Φ(ω) Σ^½ a) - limit² vᴴ D v ≤ 1, which is linear in
// this stage's ξ through Φ, and in the earlier stages' through D.
#include "offline/solver/native/separator.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

using linalg::lane_count;
using linalg::Lanes;
using linalg::multiply;
using Complex = std::complex<double>;

// An indefinite information's eigenvalues are raised to this share of the present information, only to pick directions.
constexpr double least_information = 1e-2;
// Keeps the eigenvectors of a multiple of the identity from dividing by zero.
constexpr double least_spread = 1e-100;

}  // namespace

void Separator::prepare(const Program& program, std::size_t stage_index, int fineness) {
  program_ = &program;
  index_ = stage_index;
  scan_.prepare(stage().space->tail(), stage().space->origin().count(), fineness);
  information_ = program.problem->information;
  if (index_ == 0) factorise_information();
}

// Early iterates can make the linearised information indefinite. A cut is valid for any direction, so the directions
// are then chosen with its eigenvalues floored. Returns false in that case.
bool Separator::factorise_information() {
  const Index q = information_.rows();
  const auto root = linalg::cholesky(information_);
  if (root) {
    whitener_ = linalg::solve_lower(*root, Matrix::Identity(q, q));
  } else {
    const Matrix known = linalg::product(gain_output(*program_->problem, program_->problem->information),
                                         program_->problem->selector.transpose());
    const auto eigen =
        linalg::symmetric_eigen(linalg::product(linalg::product(known, information_), known.transpose()));
    const Matrix floored =
        eigen.values.cwiseMax(least_information).cwiseSqrt().cwiseInverse().asDiagonal() * eigen.vectors.transpose();
    whitener_ = linalg::product(floored, known);
  }
  whitener_ /= stage().limit;
  output_.resize(q, program_->problem->signals());
  multiply(output_, whitener_, program_->problem->selector);
  return root.has_value();
}

double Separator::separate(const std::vector<Vector>& xi, double level, Cuts& cuts) {
  bool definite = true;
  if (index_ > 0) {
    planned_information(*program_, xi, index_, information_);
    definite = factorise_information();
  }
  stage().space->numerator(xi[index_], numerator_);
  weighted_.assign_product(output_, numerator_);
  const double gain = std::sqrt(scan_.find_peaks(weighted_, level * level));
  if (!std::isfinite(gain) || (!definite && gain <= 1)) return std::numeric_limits<double>::quiet_NaN();

  const std::vector<double>& peaks = scan_.peaks();
  for (std::size_t first = 0; first < peaks.size(); first += lane_count) {
    const Index count = std::min<Index>(lane_count, static_cast<Index>(peaks.size() - first));
    const Lanes heights = scan_.visit_peaks(weighted_, first);
    for (Index lane = 0; lane < count; ++lane) {
      if (heights[lane] > level * level) append_cuts(lane, peaks[first + static_cast<std::size_t>(lane)], level, cuts);
    }
  }
  return gain;
}

void Separator::append_cuts(Index lane, double frequency, double level, Cuts& cuts) {
  const linalg::Batch& H = scan_.squared();
  const Index p = H.rows();
  right_.resize(p);
  if (p == 1) {
    right_[0] = 1;
    append_cut(lane, frequency, H.get(lane, 0, 0).real(), cuts);
  } else if (p == 2) {
    const double mean = 0.5 * (H.get(lane, 0, 0) + H.get(lane, 1, 1)).real();
    const double half = H.get(lane, 0, 0).real() - mean;
    const Complex coupling = H.get(lane, 1, 0);
    const double spread = std::sqrt(half * half + std::norm(coupling));
    const double larger = std::abs(half) + spread + least_spread;
    const double unit = 1 / std::sqrt(larger * larger + std::norm(coupling));
    right_[0] = unit * (half >= 0 ? larger : std::conj(coupling));
    right_[1] = unit * (half >= 0 ? coupling : larger);
    append_cut(lane, frequency, mean + spread, cuts);
    if (mean - spread <= level * level) return;
    right_[0] = -std::conj(std::exchange(right_[1], std::conj(right_[0])));
    append_cut(lane, frequency, mean - spread, cuts);
  } else {
    const auto eigen = linalg::hermitian_eigen(H.lane(lane));
    for (Index i = p - 1; i >= 0 && eigen.values[i] > level * level; --i) {
      right_ = eigen.vectors.col(i);
      append_cut(lane, frequency, eigen.values[i], cuts);
    }
  }
}

// The cut for the right singular vector in right_.
void Separator::append_cut(Index lane, double frequency, double squared_gain, Cuts& cuts) {
  const linalg::Batch& G = scan_.response();
  const double shrink = 1 / std::sqrt(squared_gain);
  left_.resize(G.rows());
  for (Index i = 0; i < G.rows(); ++i) {
    Complex sum = 0;
    for (Index j = 0; j < G.cols(); ++j) sum += G.get(lane, i, j) * right_[j];
    left_[i] = shrink * sum;
  }
  cuts.stages.push_back(index_);
  cuts.frequencies.push_back(frequency);
  for (Index j = 0; j < G.rows(); ++j) {
    Complex sum = 0;
    for (Index i = 0; i < G.rows(); ++i) sum += whitener_(i, j) * left_[i];
    cuts.directions.push_back(sum);
  }
  cuts.directions.insert(cuts.directions.end(), right_.begin(), right_.end());
}

void Separator::normalise(Cuts& cuts, std::size_t cut) const {
  Eigen::Map<Eigen::VectorXcd> v(&cuts.directions[cut * static_cast<std::size_t>(cuts.regressors + cuts.noises)],
                                 cuts.regressors);
  v /= stage().limit * std::sqrt(v.dot(stage().expected_information.lazyProduct(v)).real());
}

Index Separator::linearise(const Cuts& cuts, std::size_t first, Index count, Matrix& normals, Lanes& bounds) {
  const Problem& problem = *program_->problem;
  const ResponseSpace& space = *stage().space;
  const Index q = cuts.regressors;
  Lanes frequencies = Lanes::Zero();
  std::copy_n(&cuts.frequencies[first], count, frequencies.data());
  scan_.tune(frequencies);

  // Each cut reads vᴴ E Φ(ω) a from the response, and weighs the information with limit² Re(v vᴴ).
  probes_.reset(space, count);
  outer_.resize(q * q, lane_count);
  const double squared_limit = stage().limit * stage().limit;
  for (Index lane = 0; lane < count; ++lane) {
    const auto direction = cuts.direction(first + static_cast<std::size_t>(lane));
    const auto v = direction.head(q);
    right_ = direction.tail(cuts.noises);
    signals_ = problem.selector.transpose().lazyProduct(v.conjugate());
    if (!space.tail().empty()) scan_.filter().apply(lane, right_, state_);
    probes_.set(lane, scan_.delays(), signals_, right_, space.tail().empty() ? right_ : state_);
    for (Index j = 0; j < q; ++j) {
      for (Index i = 0; i < q; ++i) {
        outer_(i + q * j, lane) = squared_limit * (v[i].real() * v[j].real() + v[i].imag() * v[j].imag());
      }
    }
  }
  const auto outer = outer_.leftCols(count);
  const auto weigh = [&](const Matrix& D) {
    Lanes sums = Lanes::Zero();
    linalg::multiply_transposed(sums.data(), outer, D);
    return sums;
  };

  // The information is affine in the earlier stages.
  bounds = 1 + weigh(problem.information);
  Index row = 0;
  scaled_outer_.resize(q * q, lane_count);
  for (std::size_t i = 0; i < index_; ++i) {
    const Stage& earlier = program_->stages[i];
    bounds += earlier.data_share * weigh(earlier.growth->constant);
    scaled_outer_.leftCols(count) = -earlier.data_share / std::sqrt(earlier.weight) * outer;
    multiply(normals.block(row, 0, earlier.space->dimension(), count), earlier.growth->slopes,
             scaled_outer_.leftCols(count));
    row += earlier.space->dimension();
  }
  bounds -= 2 * probes_.linearise(2 / std::sqrt(stage().weight), normals.block(row, 0, space.dimension(), count));
  return row + space.dimension();
}

}  // namespace dualis
