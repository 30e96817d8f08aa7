// The radius of the credible region, as a quantile of a largest eigenvalue or of χ² (docs/method.md, "The model and its
// region").
#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "dualis/offline/fit.hpp"
#include "dualis/support/error.hpp"
#include "offline/model/checks.hpp"
#include "offline/statistics/distributions.hpp"
#include "offline/statistics/largest_root.hpp"

namespace dualis {
namespace {

// Nearer to 1, the quantile is lost in the rounding of its tail. The radius for this δ is larger, so it is valid too.
constexpr double most_resolved_delta = 0.999;

struct Request {
  RegionKind kind = RegionKind::spectral;
  Index states = 0;
  Index regressors = 0;
  double delta = 0;
  std::int64_t degrees = 0;

  bool operator==(const Request&) const = default;
};

double compute(const Request& request) {
  if (request.kind == RegionKind::chi2) {
    return stats::chi2_quantile(static_cast<double>(request.states * request.regressors), request.delta);
  }
  return stats::largest_root_quantile(request.states, request.regressors, request.degrees,
                                      std::min(request.delta, most_resolved_delta));
}

// Repeated trials replan at the same sample counts, so each thread remembers its recent answers.
double remembered(const Request& request) {
  constexpr std::int64_t slots = 1021;
  thread_local std::vector<std::pair<Request, double>> answers(slots);
  const std::int64_t hash = request.degrees % slots + 31 * request.regressors + 331 * static_cast<Index>(request.kind);
  auto& slot = answers[static_cast<std::size_t>(hash % slots)];
  if (slot.first != request) slot = {request, compute(request)};
  return slot.second;
}

}  // namespace

double region_radius(RegionKind kind, Index states, Index regressors, double delta,
                     std::optional<std::int64_t> degrees_of_freedom) {
  if (states < 1 || regressors < 1 || states > max_states || regressors > max_regressors) {
    throw InputError(fmt::format("a region of {} states and {} regressors is out of range", states, regressors));
  }
  checks::probability("delta", delta);
  const std::int64_t degrees = std::min(degrees_of_freedom.value_or(stats::as_if_known), stats::as_if_known);
  if (degrees < states) {
    throw InputError(
        fmt::format("the noise has {} degrees of freedom, but needs at least {}, one for each state", degrees, states));
  }
  return remembered({kind, states, regressors, delta, kind == RegionKind::chi2 ? 0 : degrees});
}

}  // namespace dualis
