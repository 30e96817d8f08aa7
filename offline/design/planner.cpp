// Builds the convex programs of a design (docs/method.md, "The tail" and "Planning to learn"). The robust program is
// solved over two families, with a tail and finite. Its solutions are the anchor at which a plan linearises the data
// that each epoch will add.
#include "offline/design/planner.hpp"

#include <algorithm>
#include <cmath>

#include "offline/certificate/sensitivity.hpp"
#include "offline/design/detune.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

using linalg::product;

// The proved sensitivity may not pass its limit, so the programs get this share of it.
constexpr double peak_aim = 0.9998;
// Taps that would cost this many times their base's cost to meet a limit count as unable to.
constexpr double hopeless_mending = 1e3;

// A second base has to be better by this share, so that a near tie is not solved to the end.
constexpr double clear_improvement = 2e-4;
// Where no controller meets a later epoch's limit, its base aims at this many times the least gain.
constexpr double above_least_gain = 1.02;

const Cuts no_cuts;

Candidate unsolved(Solution solution) { return {.solution = std::move(solution)}; }

// One program that cannot be formed must not end a design that has others.
template <class Solve>
Candidate unless_imprecise(Solve solve) {
  try {
    return solve();
  } catch (const LostPrecision& lost) {
    return unsolved(Solution::failed(lost.what()));
  }
}

bool tail_wins(const Candidate& tailed, const Candidate& finite) {
  if (finite.solved()) return tailed.objective() <= finite.objective();
  return tailed.solution.status != Solution::Status::infeasible;
}

Taps numerator_of(const Candidate& robust) {
  Taps numerator;
  robust.program.stages.front().space->numerator(robust.solution.xi.front(), numerator);
  return numerator;
}

}  // namespace

// An input stays in the state for lags - 1 steps, so a shorter response cannot use one and still end at rest.
bool only_static(const Problem& problem, Index taps) { return taps < problem.layout.lags; }

const Candidate& Anchor::best() const {
  return tail_wins(tailed.robust, finite.robust) ? tailed.robust : finite.robust;
}

Planner::Planner(const Problem& problem, const DesignOptions& options, Dispatch& dispatch,
                 std::optional<GivenBase> given)
    : problem_(problem),
      taps_(options.taps),
      tail_(options.tail == TailMode::automatic),
      peak_limit_(options.peak_sensitivity),
      given_(std::move(given)),
      warm_(options.warm_start ? *options.warm_start : no_cuts),
      dispatch_(dispatch) {}

const std::optional<StaticGain>& Planner::optimum() const {
  return optimum_.get([this] { return lqr(problem_); });
}

const Trajectories& Planner::paths() const {
  return paths_.get([this] { return trajectories(problem_.dynamics, definite_weight(problem_), taps_, budget()); });
}

const Planner::Space& Planner::finite_space() const {
  return finite_space_.get([this] {
    return paths().unreachable.rows() > 0 ? nullptr : std::make_shared<const ResponseSpace>(problem_, paths());
  });
}

Planner::Space Planner::tailed_space(const Matrix& K) const {
  const TailBasis& basis = tail_basis_.get([this] { return tail_basis(paths(), definite_weight(problem_), budget()); });
  const auto make = [&] { return std::make_shared<const ResponseSpace>(problem_, basis, K, budget()); };
  if (given_ && K == given_->gain.K) return given_space_.get(make);
  return K == optimum().value().K ? optimum_space_.get(make) : make();
}

bool Planner::meets(const StaticGain& feedback, const Matrix& information, double limit) const {
  if (problem_.exact()) return true;
  const GainMeter meter(problem_, information, budget());
  return !(meter.steady_gain_of(feedback.K) > limit) && meter.gain_of(feedback.K) <= limit;
}

bool Planner::within_peak(const Taps& taps) const {
  return !peak_limit_ || bound_sensitivity(problem_, taps, budget()) <= *peak_limit_;
}

Candidate Planner::solve(Program program, const Cuts& warm) const {
  if (peak_limit_ && !(given_ && given_->alone)) program.peak_limit = peak_aim * *peak_limit_;
  Candidate candidate{.program = std::move(program)};
  candidate.limit = candidate.program.stages.front().limit;
  candidate.solution = dispatch_.solve(candidate.program, warm, candidate.solver);
  return candidate;
}

Candidate Planner::at_base(const StaticGain& base, double weight, double limit) const {
  const double objective = weight * base.cost;
  return {.solution = {.status = Solution::Status::solved, .objective = objective, .lower_bound = objective},
          .solver = dispatch_.preferred(),
          .limit = limit,
          .base = base};
}

Candidate Planner::robust(const Space& space, double limit, double cutoff, const Cuts& warm) const {
  if (!space) return unsolved(Solution::infeasible());
  return solve({&problem_, {{.space = space, .limit = limit, .expected_information = problem_.information}}, cutoff},
               warm);
}

Candidate Planner::base_alone(const StaticGain& base, double limit) const {
  const bool passes = meets(base, problem_.information, limit) && within_peak(static_taps(base.K));
  return passes ? at_base(base, 1, limit) : unsolved(Solution::infeasible());
}

Candidate Planner::over_base(const StaticGain& base, double limit, double to_beat, const Cuts& warm) const {
  return unless_imprecise([&] {
    const double hopeless = peak_limit_ ? hopeless_mending * base.cost : infinity;
    return robust(tailed_space(base.K), limit, std::min(hopeless, to_beat * (1 - clear_improvement)), warm);
  });
}

// Under a limit on the sensitivity, the base that meets the gain limit is detuned, and then comes first.
Planner::Bases Planner::bases(double limit, Index taps) const {
  if (given_) return {.gains = {given_->gain}, .is_answer = given_->alone};
  const StaticGain& ideal = optimum().value();
  const bool ideal_meets = meets(ideal, problem_.information, limit);
  if (ideal_meets && within_peak(static_taps(ideal.K))) return {{ideal}, ideal.cost, true};
  std::vector<StaticGain> gains =
      ideal_meets ? std::vector{ideal} : promising_bases(problem_, ideal, limit, taps, budget());
  if (gains.empty()) return {};
  if (!peak_limit_) return {gains, gains.back().cost};
  const Limits limits{*peak_limit_, problem_.exact() ? std::nullopt : std::optional(limit)};
  const Detuned detuned = detune(problem_, definite_weight(problem_), gains.back(), limits, budget());
  if (!detuned.met) return {{detuned.gain}};
  if (detuned.gain.K != gains.back().K) gains.insert(gains.begin(), detuned.gain);
  return {gains, detuned.gain.cost};
}

Candidate Planner::robust_with_tail(const Bases& bases, double limit, const Cuts& warm) const {
  Candidate best = unsolved(Solution::infeasible());
  for (const StaticGain& base : bases.gains) {
    Candidate candidate = only_static(problem_, taps_)
                              ? base_alone(base, limit)
                              : over_base(base, limit, best.objective(), best.solved() ? best.solution.cuts : warm);
    if (best.solved() && !(candidate.objective() < best.objective())) continue;
    best = std::move(candidate);
    best.base = base;
  }
  best.limit = limit;
  if (std::isfinite(bases.sure_cost) && best.solution.status == Solution::Status::infeasible) {
    best.solution = Solution::failed("the solver missed a solution that is known to exist");
  }
  return best;
}

// The finite program goes first, and starts just as it would without a tail, so the tail can never make the result
// dearer. Its cuts then leave the programs with a tail little to find.
std::unique_ptr<Anchor> Planner::anchor(double limit, bool for_plans) const {
  auto anchor = std::make_unique<Anchor>();
  Candidate& tailed = anchor->tailed.robust = unsolved(Solution::infeasible());
  Candidate& finite = anchor->finite.robust = unsolved(Solution::infeasible());
  if (tail_ && !optimum()) return anchor;
  const bool has_programs = !only_static(problem_, taps_);
  const Bases tails = tail_ ? bases(limit, has_programs ? taps_ : 0) : Bases();
  if (tails.is_answer) {
    tailed = at_base(tails.gains.front(), 1, limit);
    return anchor;
  }

  const Space space = has_programs && !given_ ? finite_space() : nullptr;
  if (space && space->least_cost() < tails.sure_cost) {
    finite = robust(space, limit, for_plans ? infinity : tails.sure_cost, warm_);
  }
  if (tail_) tailed = robust_with_tail(tails, limit, finite.solved() ? finite.solution.cuts : warm_);
  return anchor;
}

// Where no controller meets the limit on the expected data, more exploration may yet make room for the most cautious.
StaticGain Planner::later_base(const Matrix& information, double limit) const {
  const StaticGain& ideal = optimum().value();
  if (meets(ideal, information, limit)) return ideal;
  if (auto base = safe_base(problem_, ideal, information, limit, budget())) return *std::move(base);
  const double least = least_gain(problem_, ideal, information, budget()).gain;
  return safe_base(problem_, ideal, information, above_least_gain * least, budget()).value_or(ideal);
}

// Each stage starts from the cuts that the last design had one stage later, or else from the robust solution's.
Cuts Planner::warm_start(const Candidate& robust, std::size_t stages) const {
  Cuts cuts;
  const bool usable = warm_.regressors == problem_.selector.rows() && warm_.noises == problem_.noise.cols();
  for (std::size_t stage = 0; stage < stages; ++stage) {
    const std::size_t before = cuts.size();
    for (std::size_t cut = 0; usable && stage > 0 && cut < warm_.size(); ++cut) {
      if (warm_.stages[cut] == stage) cuts.append(warm_, cut, stage);
    }
    if (cuts.size() > before) continue;
    for (std::size_t cut = 0; cut < robust.solution.cuts.size(); ++cut) cuts.append(robust.solution.cuts, cut, stage);
  }
  return cuts;
}

// With one tap, the first controller has no freedom left.
Planner::Space Planner::first_space(const Candidate& robust) const {
  if (!robust.is_static()) return robust.program.stages.front().space;
  const Matrix& K = robust.base.value().K;
  if (!given_ || !given_->alone) return tailed_space(K);
  const Matrix weight = definite_weight(problem_);
  const TailBasis one_tap = tail_basis(trajectories(problem_.dynamics, weight, 1), weight);
  return std::make_shared<const ResponseSpace>(problem_, one_tap, K, budget());
}

Candidate Planner::plan(const Anchor::Family& family, const std::vector<Epoch>& epochs, double cutoff,
                        const Cuts& neighbour) const {
  const Candidate& robust = family.robust;
  if (!robust.solved()) return unsolved(robust.solution);
  const bool is_static = robust.is_static();
  const Matrix& E = problem_.selector;
  const auto selected = [&](const Matrix& covariance) { return product(product(E, covariance), E.transpose()); };
  const Matrix& first_covariance = family.covariance.get([&] {
    return selected(is_static ? robust.base.value().covariance
                              : robust.program.stages.front().space->covariance(numerator_of(robust)));
  });

  // What each stage can expect to know, and with a tail the base that suits it.
  Program program{&problem_, {}, cutoff};
  std::vector<Matrix> bases;
  Matrix information = problem_.information;
  double total_weight = 0;
  for (const Epoch& epoch : epochs) {
    const double share = problem_.exact() ? 0 : static_cast<double>(epoch.steps) / problem_.radius;
    program.stages.push_back(
        {.weight = epoch.weight, .limit = epoch.limit, .expected_information = information, .data_share = share});
    total_weight += epoch.weight;
    Matrix covariance = first_covariance;
    if (robust.base) {
      const StaticGain base = bases.empty() ? *robust.base : later_base(information, epoch.limit);
      if (!bases.empty()) covariance = selected(base.covariance);
      bases.push_back(base.K);
    }
    if (!problem_.exact()) information += share * covariance;
  }
  if (is_static && std::all_of(bases.begin(), bases.end(), [&](const Matrix& K) { return K == bases.front(); })) {
    return at_base(robust.base.value(), total_weight, robust.limit);
  }

  // A finite plan is linearised at the robust solution throughout. With a tail, each later stage is at its own base.
  const Space first = first_space(robust);
  for (std::size_t i = 0; i < epochs.size(); ++i) {
    Stage& stage = program.stages[i];
    const bool own_base = robust.base && i > 0;
    stage.space = own_base ? tailed_space(bases[i]) : first;
    if (i + 1 == epochs.size() || problem_.exact()) continue;
    const auto linearised = [&](const Taps& at) {
      return std::make_shared<const Growth>(stage.space->linearise(E, at));
    };
    stage.growth =
        own_base ? linearised(static_taps(bases[i]).resized(taps_))
                 : family.growth.get([&] { return linearised(is_static ? first->origin() : numerator_of(robust)); });
  }
  Candidate candidate = solve(std::move(program), neighbour.size() > 0 ? neighbour : warm_start(robust, epochs.size()));
  candidate.base = robust.base;
  return candidate;
}

Candidate Planner::plan(const Anchor& anchor, const std::vector<Epoch>& epochs, const Cuts& neighbour) const {
  Candidate tailed = unless_imprecise([&] { return plan(anchor.tailed, epochs, infinity, neighbour); });
  const Cuts& nearest = tailed.solution.cuts.size() > 0 ? tailed.solution.cuts : neighbour;
  Candidate finite = plan(anchor.finite, epochs, tailed.objective(), nearest);
  if (!finite.solved() && finite.solution.cuts.size() == 0) finite.solution.cuts = nearest;
  return std::move(tail_wins(tailed, finite) ? tailed : finite);
}

}  // namespace dualis
