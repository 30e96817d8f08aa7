#pragma once

#include <Eigen/Core>

#include "offline/linalg/batch.hpp"
#include "offline/program/response_space.hpp"

namespace dualis {

/// Writes readings Re(signalsᵀ Φ(ω) noise) of a response as affine functions of ξ, some at a time. Every cut is one.
class Probes {
 public:
  /// The space must outlive the calls that follow.
  void reset(const ResponseSpace& space, Index count);

  /// Sets one probe, whose ω is that of the same lane of `delays`. `state` is the tail's value there times `noise`.
  void set(Index lane, const linalg::Batch& delays, const Eigen::VectorXcd& signals, const Eigen::VectorXcd& noise,
           const Eigen::VectorXcd& state);

  /// Writes each reading's gradient in ξ, times `factor`, as a column. Returns the readings at ξ = 0.
  linalg::Lanes linearise(double factor, Eigen::Ref<Matrix> gradients);

 private:
  const ResponseSpace* space_ = nullptr;
  Index count_ = 0;
  // Complex vectors are pairs of columns, with a pair for each probe.
  Matrix spreads_;      // The signals at each delay.
  Matrix projections_;  // Those on the span.
  Matrix drives_;       // The conjugates of the noise and the state.
  Matrix delays_, rotation_;
};

}  // namespace dualis
