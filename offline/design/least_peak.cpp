// The least limit on the sensitivity that a request can meet, by bisection over whole designs (docs/method.md,
// "Margins"). So the figure in a message is one at which the very same request has been certified.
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

constexpr const char* causes = "Unstable poles and delay set such a floor, and scarce data can raise it";

Design too_sensitive(const Design& least, const DesignOptions& options, double limit, double peak) {
  Design result{.status = Status::infeasible, .integral_weights = least.integral_weights, .solver = least.solver};
  result.diagnosis = {.feasible = false,
                      .cause = Diagnosis::Cause::too_sensitive,
                      .message = fmt::format(
                          "no certified controller was found within a peak sensitivity of {:g}. The least that can be "
                          "met is {:g}, at which a change of {:.2g}% in the machine's response can make the loop "
                          "unstable. {}{}. To take that loop, ask for --peak-sensitivity {:g}.",
                          limit, peak, 100 / peak, causes,
                          options.tail == TailMode::none ? ", as can a response with no tail" : "", peak),
                      .least_peak_sensitivity = peak};
  return result;
}

}  // namespace

std::string least_peak_note(double asked, double met) {
  return fmt::format(
      "no controller was found with a peak sensitivity of {:g}, so this one has the least that can be met, {:g}. {}",
      asked, met, causes);
}

Design at_least_peak(const Request& request, const DesignOptions& options, double ceiling,
                     const std::function<Design(const DesignOptions&)>& attempt) {
  const double asked = options.peak_sensitivity.value();
  DesignOptions other = options;
  other.peak_sensitivity.reset();
  Design least = attempt(other);
  if (least.status != Status::certified) return least;

  const Problem& problem = request.problem;
  const Budget& budget = request.budget();
  const double own = bound_sensitivity(problem, load_taps(problem, least.controller), budget);
  least.certificate.peak_sensitivity = own;
  if (own <= asked) return least;

  // The static gains' least peak is usually the answer, so the first two tries lie on either side of it.
  double low = asked;
  double high = as_peak_limit(own);
  const auto optimum = lqr(problem);
  const double stall = optimum ? detune(problem, definite_weight(problem), *optimum, {asked}, budget).peak : own;
  double next = room_above_stall * std::max(stall, asked);
  for (std::size_t tries = 0; tries < most_tries && high > peak_tolerance * low && std::isfinite(high); ++tries) {
    if (options.progress) options.progress("least peak", tries, most_tries);
    other.peak_sensitivity = as_peak_limit(next > low && as_peak_limit(next) < high ? next : std::sqrt(low * high));
    if (*other.peak_sensitivity >= high) break;
    Design tried = attempt(other);
    (tried.status == Status::certified ? high : low) = *other.peak_sensitivity;
    if (tried.status == Status::certified) least = std::move(tried);
    next = tries == 0 && low == asked ? high / peak_tolerance : 0;
  }

  if (high > ceiling) return too_sensitive(least, options, std::max(asked, ceiling), high);
  least.notes.push_back(least_peak_note(asked, high));
  return least;
}

}  // namespace dualis
