#pragma once

#include "dualis/offline/design.hpp"
#include "offline/design/search.hpp"

namespace dualis {

/// What every part of one design works from.
struct Request {
  const Model& model;
  const Weights& weights;
  const Problem& problem;
  const rt::ControlLaw& blank;  ///< The law without its taps.
  const std::vector<double>& integral_weights;
  Dispatch& dispatch;

  [[nodiscard]] const Budget& budget() const { return dispatch.budget(); }
};

/// Writes taps into a law, with zeros up to the number that was asked for. A large static gain is written alone.
void store(const Problem& problem, const Taps& taps, Index asked, rt::ControlLaw& law);

/// Makes a certified design of what a search found, as `law` with its certificate.
void adopt(const Problem& problem, Found found, rt::ControlLaw law, const Certificate& certificate, Design& result);

/// Says why a search found nothing.
void explain_failure(const Request& request, const DesignOptions& options, const Found& found, Design& result);

}  // namespace dualis
