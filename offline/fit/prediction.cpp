#include "offline/fit/prediction.hpp"

#include <algorithm>
#include <limits>

#include "offline/linalg/product.hpp"

namespace dualis::trust {
namespace {

constexpr double no_value = std::numeric_limits<double>::quiet_NaN();

// Predicts from a window of samples as it lies in memory, so that nothing is copied.
class Predictor {
 public:
  explicit Predictor(const Model& model) : offset_(model.offset) {
    const Layout layout = model.layout();
    const Index width = layout.ny + layout.nu;
    const Matrix theta = coefficients(model);
    weights_.resize(layout.size(), layout.ny);
    for (Index i = 0; i < layout.size(); ++i) {
      const auto [signal, lag] = layout.entry(i);
      weights_.row((layout.lags - 1 - lag) * width + signal) = theta.col(i);
    }
  }

  // The measurement of the sample at `sample`, from the samples before it.
  void predict(const double* sample, double* y) const {
    linalg::kernel::table().dots(y, weights_.data(), weights_.rows(), weights_.rows(), sample - weights_.rows(),
                                 weights_.cols());
    Vector::Map(y, offset_.size()) += offset_;
  }

 private:
  Matrix weights_;  // A column for each state.
  Vector offset_;
};

}  // namespace

Matrix targets(const Excerpts& excerpts, int lags) {
  Matrix measured = excerpts.samples().topRows(excerpts.states());
  for (Index t = 0; t < excerpts.size(); ++t) {
    if (excerpts.depth(t) < lags) measured.col(t).setConstant(no_value);
  }
  return measured;
}

Matrix predict_next(const Model& model, const Excerpts& excerpts) {
  const Predictor predictor(model);
  Matrix predicted = targets(excerpts, model.lags);
  for (Index t = 0; t < excerpts.size(); ++t) {
    if (excerpts.depth(t) >= model.lags) predictor.predict(excerpts.measurement(t).data(), predicted.col(t).data());
  }
  return predicted;
}

Matrix predict_ahead(const Model& model, const Excerpts& excerpts, Index first, Index steps) {
  const Predictor predictor(model);
  const Index ny = excerpts.states();
  Matrix predicted = Matrix::Constant(ny, excerpts.size() - first, no_value);
  Matrix running = excerpts.samples();
  Index since_start = 0;
  for (Index t = first; t < excerpts.size(); ++t) {
    if (excerpts.depth(t) < model.lags) {
      since_start = 0;
      continue;
    }
    if (since_start++ % steps == 0) {
      running.middleCols(t - model.lags, model.lags) = excerpts.samples().middleCols(t - model.lags, model.lags);
    }
    predictor.predict(running.col(t).data(), running.col(t).data());
    predicted.col(t - first) = running.col(t).head(ny);
  }
  return predicted;
}

Vector row_sums(const Matrix& M) { return M.array().isNaN().select(0, M).rowwise().sum(); }

Vector row_squares(const Matrix& M) { return row_sums(M.cwiseAbs2()); }

double count_values(const Matrix& M) { return static_cast<double>(M.cols() - M.row(0).array().isNaN().count()); }

}  // namespace dualis::trust
