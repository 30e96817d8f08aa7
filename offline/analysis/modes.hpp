#pragma once

#include <optional>
#include <vector>

#include "offline/certificate/closed_loop.hpp"

namespace dualis {

/// The sensitivities of a static gain's loop, as a sum over its poles. It is for analysis, and proves nothing.
class ModalSensitivities {
 public:
  /// The loop is that of `close_unit_loop`, with no lags and one tap.
  ModalSensitivities(const Problem& problem, const ClosedLoop& loop);

  /// As `resolving_edges`.
  [[nodiscard]] std::vector<double> edges() const;

  /// Whether the modes lie far enough apart for the sum to keep its digits.
  [[nodiscard]] bool accurate() const { return accurate_; }

  /// As `Sensitivities::at`.
  [[nodiscard]] Eigen::MatrixXcd at(const linalg::Lanes& frequencies) const;

 private:
  Eigen::VectorXcd poles_;
  Matrix residues_;  // A column for each input: the real parts for all poles, and then the imaginary parts.
  bool accurate_ = false;
};

}  // namespace dualis
