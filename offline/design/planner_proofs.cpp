// Certifies the planner's answers. One that fails is solved again more carefully, and then by the other solver. A
// static gain is the last resort (docs/method.md, "The solvers").
#include <array>

#include "offline/certificate/sensitivity.hpp"
#include "offline/certificate/sweep.hpp"
#include "offline/design/planner.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// The proved gain may pass the limit by this factor, as long as it stays below 1.
constexpr double gain_allowance = 1.0005;
// After a failed certificate, CSDP's gain and either solver's sensitivity aim this share further inside, and the native
// solver scans so many times as finely.
constexpr double retreat = 2e-3;
constexpr int careful_fineness = 6;

// Shares of the limit at which a static gain aims. Lower ones leave room for the certificate's allowances.
constexpr std::array static_aims{1.0, 0.99, 0.9, 0.5};

}  // namespace

// The taps are certified as they will be deployed: rounded to the user's units.
std::optional<Proven> Planner::prove(const Taps& taps, double limit) const {
  rt::ControlLaw law{{}, {.lags = static_cast<std::size_t>(problem_.layout.lags)}};
  store_taps(problem_, taps, law);
  const Taps stored = load_taps(problem_, law);
  Certificate certificate = certify(problem_, stored, budget());
  // A limit of 1 or more belongs to a search for a risk, which has a certificate of its own.
  if (!(limit < 1 ? certificate.certified() : certificate.stable) || certificate.gain > gain_allowance * limit) {
    return std::nullopt;
  }
  if (peak_limit_) certificate.peak_sensitivity = bound_sensitivity(problem_, stored, budget());
  if (certificate.peak_sensitivity > peak_limit_) return std::nullopt;
  return Proven{taps, certificate};
}

std::optional<Proven> Planner::prove(const StaticGain& gain, double limit) const {
  return prove(static_taps(gain.K), limit);
}

std::optional<Proven> Planner::prove_static(double limit) const {
  if (!optimum()) return std::nullopt;
  if (auto proven = prove(*optimum(), limit)) return proven;
  for (const double aim : static_aims) {
    std::optional<Proven> best;
    for (const StaticGain& base : bases(aim * limit, 0).gains) {
      auto proven = prove(base, limit);
      if (proven && (!best || proven->certificate.cost < best->certificate.cost)) best = std::move(proven);
    }
    if (best || problem_.exact()) return best;
  }
  return std::nullopt;
}

std::optional<Proven> Planner::prove(Candidate& candidate) const {
  const Solution rejected = Solution::failed("the solver's answer did not pass the certificate");
  const auto attempt = [&]() -> std::optional<Proven> {
    if (!candidate.solved()) return std::nullopt;
    if (candidate.is_static()) return prove(candidate.base.value(), candidate.limit);
    return prove(candidate.program.stages.front().space->taps(candidate.solution.xi.front()), candidate.limit);
  };
  auto proven = attempt();
  if (!proven && candidate.solved() && !candidate.is_static()) {
    // The native solver may have missed a narrow peak, and CSDP may have ended just outside.
    Program again = candidate.program;
    again.cutoff = infinity;
    const double bound = candidate.solution.lower_bound;
    if (candidate.solver == Solver::csdp) again.stages.front().limit *= 1 - retreat;
    if (again.peak_limit) *again.peak_limit *= 1 - retreat;
    candidate.solution = dispatch_.solve(again, Cuts(candidate.solution.cuts), candidate.solver, careful_fineness);
    proven = attempt();
    if (!proven && candidate.solver == Solver::native) {
      candidate.solution = dispatch_.fall_back(again, rejected, candidate.solver);
      proven = attempt();
    }
    candidate.solution.lower_bound = bound;
  }
  if (!proven && candidate.solved()) candidate.solution = rejected;
  return proven;
}

}  // namespace dualis
