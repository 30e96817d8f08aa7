#pragma once

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/design_options.hpp"
#include "dualis/rt/dither.hpp"

// How controllers compare on the model of the day.
namespace dualis {

/// The weights that the options give a law's integrators, or zero where they give none.
std::vector<double> integral_weights_in(const DesignOptions& options, const rt::ControlLaw& law);

/// What a law is worth on a model that it may not have been designed for.
struct Merit {
  Certificate certificate{};  ///< By the options' test, with the sensitivity held only to its ceiling.
  bool robust = false;        ///< It is certified, and about within the peak that is aimed at, or that is attainable.
};
Merit merit_of(const Model& model, const Weights& weights, const rt::ControlLaw& law, const DesignOptions& options,
               std::optional<double> attainable_peak = {});

/// The cost of a step on the model: of the noise, as its certificate says, of the dither, and of any steady error.
double running_cost(const Model& model, const Weights& weights, const rt::ControlLaw& law,
                    const Certificate& certificate, const rt::Dither& dither);

/// The factor by which a controller that was designed for the model must be cheaper on it than another, to be truly so.
double least_ratio_of_costs(const Model& model, bool misfits);

}  // namespace dualis
