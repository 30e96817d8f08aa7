#include "sim/plant/parts.hpp"

#include <algorithm>

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::sim {

std::optional<Model> with_delay(const Model& model, const std::vector<std::size_t>& delay, int lags) {
  const Layout own = model.layout();
  const Index longest = delay.empty() ? 0 : static_cast<Index>(std::ranges::max(delay));
  const Layout layout{own.ny, own.nu, std::max<Index>(own.lags + longest, lags)};
  if (layout.lags > max_lags || layout.size() > max_regressors) return std::nullopt;
  const Matrix before = coefficients(model);
  Matrix theta = Matrix::Zero(layout.ny, layout.size());
  for (Index i = 0; i < own.size(); ++i) {
    auto [signal, lag] = own.entry(i);
    if (signal >= own.ny && longest > 0) lag += static_cast<Index>(delay[static_cast<std::size_t>(signal - own.ny)]);
    theta.col(layout.index({signal, lag})) = before.col(i);
  }
  Model late = model;
  late.lags = static_cast<int>(layout.lags);
  late.A = theta.leftCols(layout.lagged());
  late.B = theta.rightCols(layout.nu);
  return late;
}

Model with_gain(Model model, std::span<const double> gain) {
  if (gain.empty()) return model;
  const Layout layout = model.layout();
  model.B *= as_vector(gain).asDiagonal();
  for (Index lag = 1; lag < model.lags; ++lag) {
    model.A.middleCols(layout.input(lag), layout.nu) *= as_vector(gain).asDiagonal();
  }
  return model;
}

std::optional<LinearParts> parts_of(const Machine& machine) {
  if (machine.parts && (machine.linear || !machine.parts->measured.empty())) return machine.parts;
  return machine.linear ? std::optional(LinearParts{*machine.linear}) : std::nullopt;
}

std::optional<Model> whole_model(const LinearParts& parts) {
  return with_delay(with_gain(parts.model, parts.input_gain), parts.delay);
}

Matrix terms_of(const Model& model) {
  Matrix terms(model.A.rows(), model.A.cols() + model.B.cols() + model.A.rows() + 1);
  terms << model.A, model.B, linalg::cholesky(model.noise_covariance).value(), model.offset;
  return terms;
}

Model with_terms(Model model, const Matrix& terms) {
  model.A = terms.leftCols(model.A.cols());
  model.B = terms.middleCols(model.A.cols(), model.B.cols());
  const Matrix root = terms.middleCols(model.A.cols() + model.B.cols(), terms.rows());
  model.noise_covariance = linalg::symmetrised(linalg::product(root, root.transpose()));
  model.offset = terms.rightCols(1);
  return model;
}

// Under a flat prior, Θ = Θ̂ + Σ^½ N G^-½ for a standard normal N. The sample still passes through the data's mean.
Model posterior_sample(Model model, const Noise& noise, Purpose purpose, std::int64_t step) {
  const Region& region = model.region.value();
  Matrix normal(region.gram.rows(), model.A.rows());
  noise.normal(purpose, step, {normal.data(), static_cast<std::size_t>(normal.size())});
  const Matrix spread = linalg::solve_upper(linalg::definite_root(region.gram).transpose(), normal);
  const Matrix change = linalg::product(linalg::definite_root(model.noise_covariance), spread.transpose());
  model.A += change.leftCols(model.A.cols());
  model.B += change.rightCols(model.B.cols());
  if (region.mean) model.offset -= linalg::product(change, *region.mean);
  return model;
}

}  // namespace dualis::sim
