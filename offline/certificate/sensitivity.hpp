#pragma once

#include <cmath>
#include <vector>

#include "offline/certificate/evaluator.hpp"
#include "offline/certificate/sweep.hpp"

// The sensitivity of input i is the response of that input, as the plant gets it, to an unseen push on it.
namespace dualis {

/// A proved bound on the peak of every input's sensitivity, to within parts in 1e4. Infinite if the loop is unstable.
double bound_sensitivity(const Problem& problem, const Taps& taps, const Budget& budget);

/// The edges, from 0 to π, of intervals on each of which a polynomial of degree 15 follows any response of the loop to
/// such a push. Empty if the loop is unstable. It may move the loop to other unknowns.
std::vector<double> resolving_edges(const Problem& problem, ClosedLoop& loop, const Budget& budget,
                                    Patience patience = Patience::proof);

/// Evaluates the sensitivities of a loop whose first drives are unit pushes on the measurements.
class Sensitivities {
 public:
  /// The loop must outlive it.
  Sensitivities(const Problem& problem, const ClosedLoop& loop);

  /// Moves the evaluator to sixteen frequencies, and returns a row for each with a column for each input.
  Eigen::MatrixXcd at(const linalg::Lanes& frequencies);

  LoopEvaluator& evaluator() { return evaluator_; }
  /// `push_taps` of the problem.
  [[nodiscard]] const Taps& push() const { return push_; }

 private:
  Taps push_;
  Taps commands_;  // The numerator's rows for the inputs.
  LoopEvaluator evaluator_;
};

/// A limit that this peak meets. It is rounded up to three digits, so that the printed figure is the limit itself.
inline double as_peak_limit(double peak) {
  const double scale = std::pow(10, 2 - std::floor(std::log10(peak)));
  return std::isfinite(peak) ? std::ceil(peak * scale) / scale : peak;
}

}  // namespace dualis
