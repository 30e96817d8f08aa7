#pragma once

#include <optional>
#include <string_view>

#include "offline/fit/orders.hpp"

namespace dualis {

/// A model's structure as the data chose it.
struct Structure {
  OrderChoice choice;
  Matrix prior;     ///< What its prior adds to the sums of squares and products of [regressors; next measurement].
  Moments moments;  ///< Of the excerpts, without the prior.
};

/// Throws an `InputError` that says what to record, if an input is feedback with too little of its own.
void require_dither(const Orders& orders, const Model& blank);

/// Throws an `InputError` that says what to record, unless the data allows a choice of order. `blank` gives the names.
void require_orders(const Excerpts& excerpts, const Orders& orders, const Model& blank);

/// Chooses the lags, the offset and the prior, given orders that could be compared.
Structure choose_structure(const Excerpts& excerpts, const Orders& orders, bool offset);

/// The model of that structure for the data behind `moments`. `blank` is as for `regression::solve`.
Model fit_structure(const Structure& structure, Model blank, const Moments& moments, FitOptions options);

/// What a user should know of how far the orders could be compared. `chosen` says that the data chose the model's.
std::vector<Warning> order_warnings(const Orders& orders, const Model& model, bool chosen);

/// A warning if the inputs' excitation cut the comparison short of the order that the machine may need.
std::optional<Warning> unsettled_order(const Orders& orders, const Model& model);

/// Compares a model of a given order with the longer ones. If the log rejects it, it gets a warning, and either the
/// long model or the names of the inputs that lacked dither.
void cross_check(const Excerpts& excerpts, const Orders& orders, Model& model);

}  // namespace dualis
