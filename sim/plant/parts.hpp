#pragma once

#include "dualis/sim/plant.hpp"

// Linear models of a machine, put together from its parts.
namespace dualis::sim {

/// The model with each input's coefficients moved back by its delay, and with at least `lags`. Nothing if that is
/// beyond a model's limits.
std::optional<Model> with_delay(const Model& model, const std::vector<std::size_t>& delay, int lags = 1);

/// The model with each input's coefficients multiplied.
Model with_gain(Model model, std::span<const double> gain);

/// The machine's parts, or else its linear model as the only one.
std::optional<LinearParts> parts_of(const Machine& machine);

/// The model of all the states, from the command on.
std::optional<Model> whole_model(const LinearParts& parts);

/// [A B L offset], as a plant takes them, and a model of the same shape with such terms.
Matrix terms_of(const Model& model);
Model with_terms(Model model, const Matrix& terms);

/// A sample of a fit's posterior.
Model posterior_sample(Model model, const Noise& noise, Purpose purpose, std::int64_t step);

}  // namespace dualis::sim
