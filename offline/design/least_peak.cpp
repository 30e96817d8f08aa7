// The least limit on the sensitivity that a request can meet, by bisection over whole designs (docs/method.md,
// "Margins"). So the figure in the message is one at which the very same request has been certified.
#include "offline/design/least_peak.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "offline/certificate/sensitivity.hpp"
#include "offline/design/detune.hpp"

namespace dualis {
namespace {

// The bisection ends once a limit that fails is within this factor of one that works.
constexpr double peak_tolerance = 1.02;
constexpr std::size_t most_tries = 12;
// A design needs this much room above the peak at which a descent has stalled.
constexpr double room_above_stall = 1.008;

// Upwards to three digits, so that the printed figure is the very one that was tried.
double rounded_up(double peak) {
  const double scale = std::pow(10, 2 - std::floor(std::log10(peak)));
  return std::ceil(peak * scale) / scale;
}

}  // namespace

Design diagnose_peak(const Request& request, const DesignOptions& options,
                     const std::function<Design(const DesignOptions&)>& attempt) {
  const double asked = options.peak_sensitivity.value();
  DesignOptions other = options;
  other.peak_sensitivity.reset();
  Design unlimited = attempt(other);
  if (unlimited.status != Status::certified) return unlimited;

  const Problem& problem = request.problem;
  const Budget& budget = request.budget();
  const double own = bound_sensitivity(problem, load_taps(problem, unlimited.controller), budget);
  if (own <= asked) {
    unlimited.certificate.peak_sensitivity = own;
    return unlimited;
  }

  // The static gains' least peak is usually the answer, so the first two tries lie on either side of it.
  double low = asked;
  double high = rounded_up(own);
  const auto optimum = lqr(problem);
  const double stall = optimum ? detune(problem, definite_weight(problem), *optimum, {asked}, budget).peak : own;
  double next = room_above_stall * std::max(stall, asked);
  for (std::size_t tries = 0; tries < most_tries && high > peak_tolerance * low && std::isfinite(high); ++tries) {
    if (options.progress) options.progress("least peak", tries, most_tries);
    other.peak_sensitivity = rounded_up(next > low && rounded_up(next) < high ? next : std::sqrt(low * high));
    if (*other.peak_sensitivity >= high) break;
    (attempt(other).status == Status::certified ? high : low) = *other.peak_sensitivity;
    next = tries == 0 && low == asked ? high / peak_tolerance : 0;
  }

  Design result{.status = Status::infeasible, .integral_weights = request.integral_weights, .solver = unlimited.solver};
  result.diagnosis = {
      .feasible = false,
      .cause = Diagnosis::Cause::too_sensitive,
      .message = fmt::format(
          "no certified controller was found within that peak sensitivity. The least that can be met is {:g}: ask for "
          "--peak-sensitivity {:g} or more. Unstable poles and delay set such a floor, and scarce data can raise it{}.",
          high, high, options.tail == TailMode::none ? ", as can a response with no tail" : ""),
      .least_peak_sensitivity = high};
  return result;
}

}  // namespace dualis
