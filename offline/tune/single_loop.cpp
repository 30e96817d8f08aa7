// The model is A(z) y = B(z) u + w. By Cramer's rule one measurement is b / a times the input, where a = det A, and b
// is that determinant with B in the measurement's column. Both are polynomials, so their values on the unit circle give
// their coefficients. A compensator n / d then closes the loop with the characteristic polynomial a d + b n.
#include "offline/tune/single_loop.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <tuple>

#include "offline/fit/responses.hpp"

namespace dualis {
namespace {

using Complex = std::complex<double>;
using std::numbers::pi;

// A load is followed until the last half of the time adds less than this share to its error, within these steps.
constexpr double negligible_share = 0.01;
constexpr Index fewest_load_steps = 128;
constexpr Index most_load_steps = 1 << 14;

// [A(z) B(z)] for this z⁻¹.
Eigen::MatrixXcd polynomials_at(const Matrix& theta, const Layout& layout, Complex shift) {
  const Index ny = layout.ny;
  Eigen::MatrixXcd value = Eigen::MatrixXcd::Identity(ny, ny + 1);
  Complex power = shift;
  for (Index lag = 0; lag < layout.lags; ++lag, power *= shift) {
    value.leftCols(ny) -= power * theta.middleCols(layout.measurement(lag), ny);
    value.col(ny) += power * theta.col(layout.input(lag));
  }
  return value;
}

// a and b.
std::pair<Vector, Vector> fraction_of(const Matrix& theta, const Layout& layout, Index state) {
  const Index ny = layout.ny;
  const Index size = ny * layout.lags + 1;
  Vector a = Vector::Zero(size), b = a;
  for (Index k = 0; k < size; ++k) {
    const Complex shift = std::polar(1.0, -2 * pi * static_cast<double>(k) / static_cast<double>(size));
    Eigen::MatrixXcd both = polynomials_at(theta, layout, shift);
    Complex below = both.leftCols(ny).determinant();
    both.col(state) = both.col(ny);
    Complex above = both.leftCols(ny).determinant();
    for (Index m = 0; m < size; ++m, below *= std::conj(shift), above *= std::conj(shift)) {
      a[m] += below.real();
      b[m] += above.real();
    }
  }
  return {a / size, b / size};
}

template <class Shift>
Shift value_at(const Vector& polynomial, const Shift& shift) {
  Shift value = shift * 0.0;
  for (const double coefficient : polynomial.reverse()) value = value * shift + coefficient;
  return value;
}

Vector convolved(const Vector& longer, const Vector& shorter) {
  Vector product = Vector::Zero(longer.size() + shorter.size() - 1);
  for (Index k = 0; k < shorter.size(); ++k) product.segment(k, longer.size()) += shorter[k] * longer;
  return product;
}

// Schur and Cohn's test: every root is inside the unit circle if each reflection coefficient is.
bool has_stable_roots(Vector polynomial) {
  Vector mirrored(polynomial.size());
  for (Index order = polynomial.size() - 1; order > 0; --order) {
    const double reflection = polynomial[order] / polynomial[0];
    if (!(std::abs(reflection) < 1)) return false;
    mirrored.head(order) = polynomial.segment(1, order).reverse();
    polynomial.head(order) -= reflection * mirrored.head(order);
  }
  return true;
}

}  // namespace

SingleLoop::SingleLoop(const Model& model, Index state)
    : state_(state), grid_(tuning_grid(model.lags)), delay_error_(delay_error(grid_.frequencies)) {
  std::tie(a_, b_) = fraction_of(coefficients(model), model.layout(), state);
  shifts_ = (grid_.frequencies * Complex(0, -1)).exp();
  plant_ = value_at(b_, shifts_) / value_at(a_, shifts_);
  doubt_ab_ = doubt_aa_ = doubt_bb_ = plant_doubt_ = Eigen::ArrayXd::Zero(shifts_.size());
}

// They only steer the search, and the certificate draws its own.
void SingleLoop::find_doubt(const Model& model) {
  constexpr int draws = 48;
  if (!model.region) return;
  const Eigen::ArrayXcd scale = (std::sqrt(draws) * value_at(a_, shifts_)).inverse();
  for (const Matrix& drawn : trust::posterior_sample(model, draws)) {
    const auto [a, b] = fraction_of(drawn, model.layout(), state_);
    const Eigen::ArrayXcd below = scale * value_at(a - a_, shifts_), above = scale * value_at(b - b_, shifts_);
    doubt_aa_ += below.abs2();
    doubt_bb_ += above.abs2();
    doubt_ab_ += below * above.conjugate();
    plant_doubt_ += (above - plant_ * below).abs2();
  }
  plant_doubt_ = doubted_deviations * plant_doubt_.sqrt();
}

double SingleLoop::gain_at(double frequency) const {
  const Complex shift = std::polar(1.0, -frequency);
  return std::abs(value_at(b_, shift) / value_at(a_, shift));
}

Vector SingleLoop::characteristic(const Compensator& law) const {
  const Vector open = convolved(a_, law.denominator);
  const Vector fed = convolved(b_, law.numerator);
  Vector sum = Vector::Zero(std::max(open.size(), fed.size()));
  sum.head(open.size()) = open;
  sum.head(fed.size()) += fed;
  return sum;
}

// An error δ in the plant changes both S and T by δ K S².
Figures SingleLoop::figures(const Compensator& law, const Aims& aims) const {
  if (!has_stable_roots(characteristic(law))) return {};
  const Eigen::ArrayXcd d = value_at(law.denominator, shifts_);
  const Eigen::ArrayXcd n = value_at(law.numerator, shifts_);
  const Eigen::ArrayXcd fed = plant_ * n;
  const Eigen::ArrayXd inverse = (d + fed).abs2().inverse();
  const Eigen::ArrayXd S = (d.abs2() * inverse).sqrt(), T = (fed.abs2() * inverse).sqrt();
  const Eigen::ArrayXd squared_KS = n.abs2() * inverse;
  const Eigen::ArrayXd doubt = plant_doubt_ * squared_KS.sqrt() * S * second_order(S, aims.peak);
  const Eigen::ArrayXd uncertainty =
      (d.abs2() * doubt_aa_ + n.abs2() * doubt_bb_ + 2 * (d * n.conjugate() * doubt_ab_).real()) * inverse;
  return {
      1,
      {S.maxCoeff() / aims.peak,
       std::max(T.maxCoeff() / aims.peak, (S.max(T) + doubt).maxCoeff() / aims.plausible_peak()),
       ((T + doubt) * delay_error_).maxCoeff(), std::sqrt(uncertainty.maxCoeff()) / aims.doubt,
       aims.sensor_noise[state_] * std::sqrt((squared_KS * grid_.shares).sum()) / (aims.noise_share * aims.range[0]),
       0},
      (doubt * delay_error_).maxCoeff() > held_back_share};
}

// With d = (1 - z⁻¹) e, the response is the impulse response of b e / (a d + b n). Its whole sum is e(1) / n(1), so
// what is left of that counts for the steps that are not followed.
double SingleLoop::load_error(const Compensator& law) const {
  Vector rest = law.denominator.head(law.denominator.size() - 1);
  for (Index k = 1; k < rest.size(); ++k) rest[k] += rest[k - 1];
  const Vector pulse = convolved(b_, rest);
  const Vector loop = characteristic(law);
  const Index order = loop.size() - 1;
  const Vector recursion = loop.tail(order).reverse();
  Vector y = Vector::Zero(order);
  for (Index steps = std::max(fewest_load_steps, order), t = 0;; steps *= 2) {
    y.conservativeResize(order + steps);
    for (; t < steps; ++t) y[order + t] = (t < pulse.size() ? pulse[t] : 0) - recursion.dot(y.segment(t, order));
    const double error = y.lpNorm<1>();
    if (steps >= most_load_steps || y.tail(steps / 2).lpNorm<1>() <= negligible_share * error) {
      return error + std::abs(rest.sum() / law.numerator.sum() - y.sum());
    }
  }
}

}  // namespace dualis
