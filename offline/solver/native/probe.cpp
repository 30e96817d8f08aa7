// A reading is signalsᵀ (origin(ω) state + early(ω) X noise + late(ω) Y state). So the span is read once, and its
// gradient in X and Y is the real part of an outer product.
#include "offline/solver/native/probe.hpp"

namespace dualis {

using linalg::multiply;

void Probes::reset(const ResponseSpace& space, Index count) {
  space_ = &space;
  count_ = count;
  const Taps& origin = space.origin();
  spreads_.resize(space.span().cols(), 2 * linalg::lane_count);
  projections_.resize(space.span().rows(), 2 * linalg::lane_count);
  drives_.resize(space.noises() + origin.cols(), 2 * linalg::lane_count);
  delays_.resize(origin.count(), 2);
  rotation_.resize(2, 2 * origin.rows());
}

void Probes::set(Index lane, const linalg::Batch& delays, const Eigen::VectorXcd& signals,
                 const Eigen::VectorXcd& noise, const Eigen::VectorXcd& state) {
  for (Index k = 0; k < delays_.rows(); ++k) {
    delays_(k, 0) = delays.get(lane, k).real();
    delays_(k, 1) = delays.get(lane, k).imag();
  }
  for (Index i = 0; i < signals.size(); ++i) {
    rotation_.col(i) << signals[i].real(), -signals[i].imag();
    rotation_.col(signals.size() + i) << signals[i].imag(), signals[i].real();
  }
  multiply(Eigen::Map<Matrix>(spreads_.col(2 * lane).data(), delays_.rows(), rotation_.cols()), delays_, rotation_);
  for (Index i = 0; i < drives_.rows(); ++i) {
    const std::complex<double> drive = i < noise.size() ? noise[i] : state[i - noise.size()];
    drives_(i, 2 * lane) = drive.real();
    drives_(i, 2 * lane + 1) = -drive.imag();
  }
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): a Ref is a view, and this one is written through.
linalg::Lanes Probes::linearise(double factor, Eigen::Ref<Matrix> gradients) {
  const Index early = space_->early();
  const Index late = space_->late();
  const Index noises = space_->noises();
  const Index states = drives_.rows() - noises;
  multiply(projections_.leftCols(2 * count_), space_->span(), spreads_.leftCols(2 * count_));
  linalg::Lanes readings = linalg::Lanes::Zero();
  for (Index lane = 0; lane < count_; ++lane) {
    const auto projection = projections_.middleCols<2>(2 * lane);
    auto drive = drives_.middleCols<2>(2 * lane);
    readings[lane] = projection.bottomRows(states).cwiseProduct(drive.bottomRows(states)).sum();
    drive *= factor;
    double* gradient = gradients.col(lane).data();
    multiply(Eigen::Map<Matrix>(gradient, early, noises), projection.topRows(early), drive.topRows(noises).transpose());
    if (late == 0) continue;
    multiply(Eigen::Map<Matrix>(gradient + early * noises, late, states), projection.middleRows(early, late),
             drive.bottomRows(states).transpose());
  }
  space_->whiten(gradients.leftCols(count_));
  return readings;
}

}  // namespace dualis
