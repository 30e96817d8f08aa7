#pragma once

#include <array>
#include <vector>

#include "offline/certificate/closed_loop.hpp"

namespace dualis {

/// Bounds how far S moves from its value at a centre c, ‖S(c)⁻¹ S(ω) - I‖, for complex ω near c. While that is below 1,
/// S stays invertible.
class Drift {
 public:
  /// The loop must outlive it.
  explicit Drift(const ClosedLoop& loop);

  /// Takes sixteen centres, by their delays and by S⁻¹ there, which is the first columns of `solved`. Changes `solved`.
  void centre_on(const linalg::Batch& delays, linalg::Batch& solved);

  /// ‖S⁻¹‖ at one of them. Like every norm here, it is Frobenius's.
  [[nodiscard]] double inverse(Index lane) const { return inverse_[lane]; }

  /// A bound on the error of S as a solve sees it: from forming, evaluating and factorising it.
  [[nodiscard]] double rounding() const { return rounding_; }

  /// The bound within `radius` of one of them, where `growth` is e^radius.
  [[nodiscard]] double within(Index lane, double radius, double growth) const;

 private:
  // Terms of S's Taylor series that are computed. The rest is then small, even where ‖S⁻¹‖ is 1e8.
  static constexpr int order = 8;

  const ClosedLoop& loop_;
  double rounding_;
  Vector norms_;                   // Of the taps that are bounded one by one.
  std::vector<Taps> derivatives_;  // Tap k of entry j - 1 is S(k) k^j / j!.
  linalg::Lanes inverse_;
  linalg::Lanes complement_;                // ‖I - S⁻¹‖
  std::array<linalg::Lanes, order> terms_;  // ‖S⁻¹ S⁽ʲ⁾‖ / j!
  linalg::Batch value_, term_;
};

/// Σ norms[k] growth^k.
double series(const Eigen::Ref<const Vector>& norms, double growth);

}  // namespace dualis
