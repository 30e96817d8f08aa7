#pragma once

#include <functional>
#include <optional>

#include "offline/fit/order_choice.hpp"
#include "offline/fit/running_fit.hpp"

namespace dualis {

/// A model, and how it was fitted.
struct Identified {
  Model model;
  Moments moments;                       ///< Without any prior.
  std::optional<Structure> structure{};  ///< If the data chose it.
  std::optional<Excerpts> filtered{};  ///< The excerpts that it was fitted to, if a disturbance was taken out of them.
};

/// All that is kept of a stream of samples.
struct Gathered {
  const RunningFit& plain;  ///< Of all the samples, with the lags that were given, or else with any.
  const Excerpts& excerpts;
  const Orders& orders;  ///< Compared on those.
  /// Where the excerpts are only part of the samples: the moments of them all for a model of this shape, if they can be
  /// read again.
  std::function<std::optional<Moments>(const Model& blank)> replay{};
  std::optional<Warning> objection{};  ///< What was seen in passing, and rules out any certificate.
  regression::ConstantInput constant = regression::ConstantInput::refused;
};

/// The one way from samples to a model, for `fit`, `tune`, the learner and the studies. It chooses the order, or checks
/// the one that was given, and finds whether the samples can support a certificate. Throws `InputError` if they
/// determine no model.
Identified identify(const Gathered& data, const FitOptions& options);

}  // namespace dualis
