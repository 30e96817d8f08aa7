#include "offline/tune/polynomials.hpp"

#include <algorithm>
#include <complex>
#include <utility>

namespace dualis {
namespace {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Layout layout_of(const rt::ControlLaw& law) {
  return {std::ssize(law.states), std::ssize(law.inputs), static_cast<Index>(law.lags), std::ssize(law.integrators)};
}

Eigen::Map<const RowMajor> gain_of(const rt::ControlLaw& law) {
  return {law.phi_u.data(), std::ssize(law.inputs), layout_of(law).states()};
}

// The columns of a gain's regressors, from the polynomial that `signal_taps` makes of them.
Matrix regressor_columns(const Taps& taps, const Layout& layout) {
  Matrix columns = Matrix::Zero(taps.rows(), layout.size());
  for (Index i = 0; i < layout.size(); ++i) {
    if (const auto [signal, lag] = layout.entry(i); lag < taps.count()) columns.col(i) = taps[lag].col(signal);
  }
  return columns;
}

void store_polynomial(const LawPolynomial& whole, rt::ControlLaw& law) {
  law.lags = static_cast<std::size_t>(whole.taps.count());
  const Layout layout = layout_of(law);
  Matrix K(layout.nu, layout.states());
  K.leftCols(layout.lagged()) = -regressor_columns(whole.taps, layout.regressors()).leftCols(layout.lagged());
  K.rightCols(layout.integrators) = -whole.integral(Eigen::indexing::all, law.integrators) / law.dt.value_or(1);
  law.phi_u = by_rows(K);
  law.phi_x.clear();
}

}  // namespace

Taps signal_taps(const Matrix& on_regressors, const Layout& layout) {
  Taps taps(layout.lags, on_regressors.rows(), layout.ny + layout.nu);
  for (Index i = 0; i < layout.size(); ++i)
    taps[layout.entry(i).lag].col(layout.entry(i).signal) = on_regressors.col(i);
  return taps;
}

Taps plant_taps(const Model& model) {
  Taps taps = signal_taps(-coefficients(model), model.layout()).resized(model.lags + 1);
  taps.delay();
  taps[0].leftCols(model.A.rows()).setIdentity();
  return taps;
}

Matrix pulse_errors(const Model& model, Index input) {
  const Index ny = model.A.rows();
  return signal_taps(coefficients(model), model.layout()).by_tap().middleCols(ny * (ny + input), ny).transpose();
}

Batch LawPolynomial::at(const Batch& delays) const {
  Batch result = value(taps, delays);
  for (Index lane = 0; lane < linalg::lane_count; ++lane) {
    const std::complex<double> sum = delays.get(lane, 1) / (1.0 - delays.get(lane, 1));
    for (Index k = 0; k < integral.size(); ++k) {
      const Index j = k % integral.rows(), i = k / integral.rows();
      result.set(lane, j, i, result.get(lane, j, i) + sum * integral(j, i));
    }
  }
  return result;
}

LawPolynomial polynomial_of(const rt::ControlLaw& law) {
  const Layout layout = layout_of(law);
  Matrix sums(layout.nu, layout.regressors().size());
  sums << -gain_of(law).leftCols(layout.lagged()), Matrix::Identity(layout.nu, layout.nu);
  LawPolynomial result{signal_taps(sums, layout.regressors()), Matrix::Zero(layout.nu, layout.ny)};
  for (Index q = 0; const std::size_t state : law.integrators) {
    result.integral.col(static_cast<Index>(state)) = -law.dt.value_or(1) * gain_of(law).col(layout.integrator(q++));
  }
  return result;
}

// A derivative is g (1 - z⁻¹) / (1 - p z⁻¹). Its series goes on the measurement alone: to clear the fraction would put
// a filter on the applied input, which amplifies dither and whatever a limit cuts off.
rt::ControlLaw without_derivatives(rt::ControlLaw law, Index lags) {
  if (law.derivatives.empty()) return law;
  LawPolynomial whole = polynomial_of(law);
  whole.taps = whole.taps.resized(lags);
  for (const auto& [state, input, gain, filter] : std::exchange(law.derivatives, {})) {
    const double p = filter / (filter + law.dt.value_or(1));
    double left = gain / (filter + law.dt.value_or(1));
    for (Index k = 0; k + 1 < lags; ++k, left *= p) {
      whole.taps[k](static_cast<Index>(input), static_cast<Index>(state)) += left;
      whole.taps[k + 1](static_cast<Index>(input), static_cast<Index>(state)) -= left;
    }
  }
  store_polynomial(whole, law);
  return law;
}

rt::ControlLaw with_lags(rt::ControlLaw law, Index lags) {
  LawPolynomial whole = polynomial_of(law);
  whole.taps = whole.taps.resized(lags);
  if (static_cast<Index>(law.lags) != lags) law.predictor.clear();
  store_polynomial(whole, law);
  return law;
}

rt::ControlLaw with_error_taps(rt::ControlLaw base, const Model& model, const Taps& Q) {
  const Taps plant = plant_taps(model);
  LawPolynomial whole = polynomial_of(base);
  whole.taps = whole.taps.resized(std::max(static_cast<Index>(base.lags), Q.count() + model.lags));
  for (Index k = 0; k < Q.count(); ++k) {
    const Taps part = Matrix(Q[k]) * plant;
    for (Index lag = 0; lag < part.count(); ++lag) whole.taps[k + lag] -= part[lag];
  }
  store_polynomial(whole, base);
  const Taps predictor = signal_taps(coefficients(model), model.layout());
  base.predictor = by_rows(regressor_columns(predictor, layout_of(base).regressors()));
  return base;
}

}  // namespace dualis
