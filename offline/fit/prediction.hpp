#pragma once

#include "dualis/offline/model.hpp"
#include "offline/fit/excerpts.hpp"

// Each matrix here is states x samples, with NaN for a sample that has too little of its run before it.
namespace dualis::trust {

/// The measurements that a model of so many lags can predict.
Matrix targets(const Excerpts& excerpts, int lags);

/// Predicts each sample from the measurements before it.
Matrix predict_next(const Model& model, const Excerpts& excerpts);

/// Predicts the samples from `first` on. The model runs on its own predictions, and goes back to the measurements every
/// `steps`.
Matrix predict_ahead(const Model& model, const Excerpts& excerpts, Index first, Index steps);

/// For each row, the sum of the entries that are not NaN, and of their squares.
Vector row_sums(const Matrix& M);
Vector row_squares(const Matrix& M);
/// The columns that are not NaN.
double count_values(const Matrix& M);

}  // namespace dualis::trust
