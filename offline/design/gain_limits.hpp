#pragma once

#include <optional>
#include <vector>

#include "offline/certificate/sensitivity.hpp"

namespace dualis {

/// What a static gain must keep to.
struct Limits {
  double peak = 0;               ///< On each input's sensitivity.
  std::optional<double> gain{};  ///< Against the problem's information.
};

/// To first order, a change Δ of K takes one share of a limit to `share` + Re(leftᵀ Δ right).
struct LinearisedLimit {
  double share;
  Eigen::VectorXcd left;
  Eigen::VectorXcd right;
};

/// How much of its limits the loop of a static gain uses, over frequency. A search, not a proof.
class LimitUse {
 public:
  /// `output` is D^-½ E, if the gain is limited. All arguments must outlive it.
  LimitUse(const Problem& problem, const Matrix& K, const Limits& limits, const Matrix& output, const Budget& budget);
  LimitUse(const LimitUse&) = delete;
  LimitUse& operator=(const LimitUse&) = delete;

  /// The largest share of a limit. It is infinite if the loop is unstable.
  [[nodiscard]] double worst() const { return worst_; }
  /// The highest sensitivity.
  [[nodiscard]] double peak() const { return peak_; }

  /// The frequencies that it took to find those: none if the loop is unstable, or too near it.
  [[nodiscard]] std::size_t frequencies() const { return frequencies_.size(); }

  struct Linearised {
    std::vector<LinearisedLimit> limits;
    /// The mean of x xᴴ, for the state x under a seen and an unseen push on each input. The first order holds for a Δ
    /// that is small in this metric.
    Matrix metric;
  };
  /// At the peaks, and at a spread of other frequencies.
  [[nodiscard]] Linearised linearise();

 private:
  [[nodiscard]] std::vector<double> chosen_frequencies() const;
  void add_gain_limits(const Eigen::MatrixXcd& tested, const Eigen::MatrixXcd& states, Linearised& result) const;

  const Problem& problem_;
  const Limits& limits_;
  ClosedLoop loop_;
  std::optional<Sensitivities> sensitivities_;
  Taps tested_;
  std::vector<double> frequencies_;
  Matrix shares_;  // A row for each frequency, and a column for each input and then the gain.
  double worst_;
  double peak_;
};

}  // namespace dualis
