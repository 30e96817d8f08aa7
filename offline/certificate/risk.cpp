// The risk is the posterior probability that the loop is unstable. It is bounded in two ways, and the smaller bound
// counts: from the gain, and by Clopper and Pearson's interval on plants drawn from the posterior
// (docs/method.md, "The risk").
#include "offline/certificate/risk.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "offline/certificate/dissipation.hpp"
#include "offline/certificate/draws.hpp"
#include "offline/certificate/sensitivity.hpp"
#include "offline/statistics/distributions.hpp"
#include "offline/statistics/largest_root.hpp"

namespace dualis {
namespace {

// Draws so far at the end of each stage. They do not depend on the limit, so every check sees the same counts.
constexpr std::array<std::int64_t, 16> stages{256,   2048,  4096,  6144,   8192,   11264,  16384,   23552,
                                              32768, 49152, 65536, 131072, 262144, 524288, 1048576, 2097152};
constexpr std::int64_t reported_stage = 2048;  // With no unstable draw, it proves 0.0087.
constexpr std::int64_t usual_last_stage = 32768;

// The chance that a design's bound is wrong is 1e-6. Each look at each candidate gets an equal part of it.
constexpr double chance_per_look = 1e-6 / (stages.size() * most_candidates);

// The last stage expects at least this many unstable draws at the limit, so that a risk of 0.7 times it passes.
constexpr double failures_at_limit = 330;

// A search aims at a risk that so many draws prove, or as many as expect so many failures at the limit. Going nearer to
// the limit would save about 1% of the cost, and take twice as long.
constexpr double aimed_draws = 12288;
constexpr double aimed_failures = 330;

// A draw's work grows as ny² times the regressors. Above this it takes seconds, too long for a figure nobody asked for.
constexpr Index most_unasked_work = 40'000;

// Searches draw from one stream, which no certificate does.
constexpr std::uint64_t search_seed = 0x9e3779b97f4a7c15;
// A search's sample ends early once it is this many standard errors from its threshold.
constexpr std::int64_t first_look = 128;
constexpr double clear_deviations = 2.5;

std::int64_t last_stage(double limit) {
  if (limit < least_drawn_risk) return reported_stage;
  const auto wanted = std::max(usual_last_stage, static_cast<std::int64_t>(failures_at_limit / limit));
  return *std::ranges::lower_bound(stages, std::min(wanted, stages.back()));
}

// FNV-1a over whole numbers, with a shift that carries their high bits down.
class Digest {
 public:
  void add(double value) {
    hash_ = (hash_ ^ std::bit_cast<std::uint64_t>(value + 0.0)) * 0x100000001b3;
    hash_ ^= hash_ >> 32U;
  }
  [[nodiscard]] std::uint64_t value() const { return hash_; }

 private:
  std::uint64_t hash_ = 0xcbf29ce484222325;
};

// The taps count as floats, so a law that is rounded for export meets the same plants. Zeros do not count, so neither
// does the way that a law is stored.
std::uint64_t digest(const Model& model, const rt::ControlLaw& law) {
  Digest digest;
  for (const Matrix* M : {&model.A, &model.B, &model.noise_covariance, &model.region.value().gram}) {
    for (const double value : M->reshaped()) digest.add(value);
  }
  constexpr double largest = std::numeric_limits<float>::max();
  const std::span<const double> later = std::span(law.phi_x).subspan(law.phi_x.size() / law.taps);
  for (const std::span<const double> taps : {std::span(law.phi_u), later}) {
    for (const double value : taps) {
      const auto rounded = static_cast<float>(std::clamp(value, -largest, largest));
      if (rounded != 0) digest.add(rounded);
    }
  }
  for (const rt::Derivative& derivative : law.derivatives) digest.add(derivative.gain);
  return digest.value();
}

}  // namespace

// Every plant whose largest root is below radius / gain² is stable, by the small-gain theorem.
double risk_from_gain(const Problem& problem, double gain) {
  if (!std::isfinite(gain)) return 1;
  if (problem.exact()) return 0;
  const double tail =
      stats::largest_root_tail(problem.layout.ny, problem.information.rows(),
                               problem.degrees.value_or(stats::as_if_known), problem.radius / (gain * gain));
  return std::max(tail, min_delta);
}

bool worth_drawing(const Problem& problem, double bound) {
  const Index work = problem.layout.ny * problem.layout.ny * problem.information.rows();
  return work <= most_unasked_work && bound > -std::log(chance_per_look) / static_cast<double>(reported_stage);
}

double gain_for_risk(const Problem& problem, double risk) {
  return std::sqrt(problem.radius / stats::largest_root_quantile(problem.layout.ny, problem.information.rows(),
                                                                 problem.degrees.value_or(stats::as_if_known), risk));
}

double provable_share(double limit) {
  const double deviations = std::sqrt(-2 * std::log(chance_per_look));
  return limit - deviations * std::sqrt(limit * (1 - limit) / std::max(aimed_draws, aimed_failures / limit));
}

LoopProof::LoopProof(const Model& model, const Weights& weights, const rt::ControlLaw& law,
                     const std::vector<double>& integral_weights, bool for_risk, const Budget& budget)
    : budget_(budget), controlled_(controlled_problem(model, weights, law, integral_weights)) {
  if (!controlled_.taps.stack().allFinite()) return;
  const Problem& problem = controlled_.problem;
  if (!for_risk || problem.exact()) {
    certificate_ = certify(problem, controlled_.taps, budget);
    return;
  }
  loop_ = close_loop(problem, controlled_.taps);
  // A large static loop is walked only if it comes to draws, and its certificate is the same either way.
  Swept swept;
  const bool walks = !is_large_and_static(loop_);
  certificate_ = certify(problem, loop_, budget, walks ? &swept : nullptr);
  draws_ = std::isfinite(certificate_.gain);
  if (draws_ && walks) chords_.emplace(problem, loop_, std::move(swept));
  if (draws_) seed_ = digest(model, law);
}

Chords* LoopProof::chords() {
  if (draws_ && !chords_) {
    Swept swept;
    draws_ = std::isfinite(certify(controlled_.problem, loop_, budget_, &swept).gain);
    if (draws_) chords_.emplace(controlled_.problem, loop_, std::move(swept));
  }
  return chords_ ? &*chords_ : nullptr;
}

double LoopProof::bound_sensitivity() const {
  return dualis::bound_sensitivity(controlled_.problem, controlled_.taps, budget_);
}

RiskInterval LoopProof::bound_risk(std::optional<double> limit, bool tight) {
  if (!std::isfinite(certificate_.gain)) return {};
  const Problem& problem = controlled_.problem;
  RiskInterval risk{.upper = risk_from_gain(problem, certificate_.gain)};
  const std::int64_t least = (tight || !limit) && worth_drawing(problem, risk.upper) ? reported_stage : 0;
  if ((least == 0 && !(limit && risk.upper > *limit)) || chords() == nullptr) return risk;
  PosteriorErrors errors(problem, seed_);
  PosteriorDraws draws(*chords(), errors);
  for (const std::int64_t stage : stages) {
    const bool open = limit && risk.lower <= *limit && risk.upper > *limit && stage <= last_stage(*limit);
    if (!open && (stage > least || risk.lower > limit.value_or(1))) break;
    draws.draw_until(stage, budget_);
    risk.drawn = draws.drawn();
    risk.unstable = draws.unstable();
    risk.upper = std::min(risk.upper, stats::binomial_upper_bound(risk.unstable, risk.drawn, chance_per_look));
    risk.lower =
        std::max(risk.lower, 1 - stats::binomial_upper_bound(risk.drawn - risk.unstable, risk.drawn, chance_per_look));
  }
  return risk;
}

PosteriorErrors LoopProof::search_sample(double spread) const {
  return {controlled_.problem, search_seed, spread, true};
}

double LoopProof::sample_risk(PosteriorErrors& sample, std::int64_t count, std::optional<double> threshold) {
  if (chords() == nullptr) return std::isfinite(certificate_.gain) && controlled_.problem.exact() ? 0 : 1;
  PosteriorDraws draws(*chords(), sample);
  double share = 0;
  for (std::int64_t look = first_look; draws.drawn() < count; look += look / 2) {
    draws.draw_until(std::min(look, count), budget_);
    const auto drawn = static_cast<double>(draws.drawn());
    share = static_cast<double>(draws.unstable()) / drawn;
    if (!threshold) continue;
    const double error = std::sqrt(std::max(share, *threshold) * (1 - *threshold) / drawn);
    if (std::abs(share - *threshold) > clear_deviations * error) break;
  }
  return share;
}

}  // namespace dualis
