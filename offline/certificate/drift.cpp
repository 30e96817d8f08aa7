// S(ω) = Σ S(k) e^{-ikω}, so tap k moves by at most ‖S(k)‖ (e^{k radius} - 1). That is tight enough for small taps.
// Large ones cancel one another where the loop is slow, and each form of the loop needs its own way to keep that:
//
//   by states   Only the first tap is large. It is bounded through I - S⁻¹ = S⁻¹ Σ S(k) z^-k.
//   by signals  Any may be. The Taylor series of S(c)⁻¹ S(ω) is computed, and only its remainder is bounded by taps.
#include "offline/certificate/drift.hpp"

#include <cmath>

#include "offline/linalg/allowances.hpp"

namespace dualis {

double series(const Eigen::Ref<const Vector>& norms, double growth) {
  double sum = 0;
  for (Index k = norms.size() - 1; k >= 0; --k) sum = sum * growth + norms[k];
  return sum;
}

Drift::Drift(const ClosedLoop& loop) : loop_(loop), norms_(loop.denominator.by_tap().rowwise().norm()) {
  rounding_ = loop.denominator_error.norm() + evaluation_error(loop.denominator) +
              allowance::solve(loop.denominator.rows()) * norms_.sum();
  if (!loop.by_signals) {
    norms_.head(2).setZero();
    return;
  }
  Taps scaled = loop.denominator;
  for (int j = 1; j <= order + 1; ++j) {
    for (Index k = 0; k < scaled.count(); ++k) scaled[k] *= static_cast<double>(k) / j;
    if (j <= order) derivatives_.push_back(scaled);
  }
  norms_ = scaled.by_tap().rowwise().norm();
}

void Drift::centre_on(const linalg::Batch& delays, linalg::Batch& solved) {
  const Index n = solved.rows();
  inverse_ = solved.squared_norm(0, n).sqrt();
  if (!loop_.by_signals) {
    solved.add_to_diagonal(-1);
    complement_ = solved.squared_norm(0, n).sqrt();
    return;
  }
  solved.resize(n, n);
  for (std::size_t j = 0; j < derivatives_.size(); ++j) {
    derivatives_[j].evaluate(value_, delays);
    linalg::multiply(term_, solved, value_);
    terms_[j] = term_.squared_norm(0, n).sqrt();
  }
}

double Drift::within(Index lane, double radius, double growth) const {
  // The norms at the centre are those of a computed inverse.
  const double inverse = inverse_[lane];
  const double doubt = 1 + 2 * inverse * rounding_;
  // An error in the last tap grows the most.
  const double unknown = inverse * rounding_ * std::pow(growth, static_cast<double>(norms_.size() - 1));
  if (!loop_.by_signals) {
    const double later = series(norms_, 1);
    return doubt * ((complement_[lane] + inverse * later) * (growth - 1) + inverse * (series(norms_, growth) - later) +
                    unknown);
  }
  double bound = inverse * series(norms_, growth) * radius;
  for (std::size_t j = terms_.size(); j-- > 0;) bound = (bound + terms_[j][lane]) * radius;
  return doubt * (bound + unknown);
}

}  // namespace dualis
