// Searches what a convex program cannot choose: the margins λ of the epochs, and the time to explore (docs/method.md,
// "Planning to learn"). Each search is a grid on the pool. The best point is certified, and if the solvers fail the
// robust controller stands in, and for that a static gain.
#include "offline/design/search.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <set>

#include "offline/design/pool.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// The guaranteed cost's grid has at least so many points, and is skipped over a range of gains narrower than this
// share.
constexpr int fewest_margins = 8;
constexpr double narrowest_range = 1e-3;
// A limit this share above a controller's own gain still has that controller as its answer.
constexpr double just_above = 1e-4;

// So many neighbouring plans are solved one after another, each from the cuts of the last. Longer chains save little
// more, and leave fewer tasks for the threads.
constexpr std::size_t plans_per_chain = 4;

// Shares of the way from the best robust margin to the limit at which a first epoch is tried. Most optima lie low.
constexpr std::array first_margin_shares{0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.45, 0.6};

std::optional<double> if_finite(double value) { return std::isfinite(value) ? std::optional(value) : std::nullopt; }

// The choices that make a plan convex once they are fixed.
struct Choice {
  std::int64_t explore = 0;
  std::vector<double> lambdas;
};

class Search {
 public:
  Search(const Planner& planner, const DesignOptions& options, double first_margin)
      : planner_(planner),
        options_(options),
        guaranteed_(options.objective == Objective::guaranteed && !planner.problem().exact()),
        first_lambda_(first_margin) {}

  Found run() {
    const bool plans = options_.horizon && options_.epochs > 1;
    anchor_ = planner_.anchor(limit_at(first_lambda_), plans);
    if (guaranteed_ || !plans) prove_robust();
    if (guaranteed_ && found_.proven) search_robust_margin(*found_.proven);
    if (plans) search_plan(*options_.horizon);
    if (failures_ > 0 && found_.proven) {
      found_.notes.push_back(
          fmt::format("a solver failed at {} points of the search, which count as infeasible", failures_));
    }
    return std::move(found_);
  }

 private:
  [[nodiscard]] double limit_at(double lambda) const { return options_.most_gain() * std::sqrt(lambda); }
  [[nodiscard]] double lambda_at(double limit) const { return std::pow(limit / options_.most_gain(), 2); }

  // Runs the tasks on the pool, and keeps the candidate with the least score, the first of equals. The others are
  // dropped at once, since each may hold large matrices. Each chain runs from its last task to its first, whatever the
  // number of threads.
  struct Scored {
    Candidate candidate;
    std::optional<Proven> proven;
    double score = infinity;
    std::size_t index = 0;
  };
  template <class Task>
  Scored best_of(const char* name, std::size_t count, std::size_t chain_length, std::vector<double>& scores,
                 Task task) {
    Scored best;
    std::mutex mutex;
    std::size_t done = 0;
    scores.assign(count, infinity);
    const Dispatch::Skippable skippable(planner_.dispatch(), count > 1);
    run_on_pool(options_.threads, (count + chain_length - 1) / chain_length, [&](std::size_t chain) {
      Cuts neighbour;
      for (std::size_t index = std::min(count, (chain + 1) * chain_length); index-- > chain * chain_length;) {
        Scored result = task(index, neighbour);
        neighbour = result.candidate.solution.cuts;
        result.index = index;
        scores[index] = result.score;
        const std::scoped_lock lock(mutex);
        failures_ += result.candidate.solution.status == Solution::Status::failed ? 1 : 0;
        if (done == 0 || std::pair(result.score, index) < std::pair(best.score, best.index)) std::swap(best, result);
        ++done;
        if (options_.progress) options_.progress(name, done, count);
      }
    });
    return best;
  }

  // The robust controller of the anchor; or if the solver lets it down, the other family's or the base gain alone.
  void prove_robust() {
    found_.candidate = anchor_->best();
    found_.proven = planner_.prove(found_.candidate);
    const Candidate& tailed = anchor_->tailed.robust;
    if (found_.proven || tailed.solution.status == Solution::Status::infeasible) return;
    const std::string failure = found_.candidate.solution.failure;
    Candidate other = &anchor_->best() == &tailed ? anchor_->finite.robust : tailed;
    found_.proven = planner_.prove(other);
    if (found_.proven) {
      found_.candidate = std::move(other);
      return;
    }
    found_.proven = planner_.prove_static(tailed.limit);
    found_.unprovable = !found_.proven;
    if (!found_.proven) return;
    found_.candidate.solution.lower_bound = planner_.optimum().value().cost;
    found_.notes.push_back(failure +
                           ", so the controller is the static base gain: certified, but costlier than it need be");
  }

  // The bound is least between the least gain and the nominal controller's. One grid covers that, and a second the
  // neighbourhood of the first's best.
  void search_robust_margin(const Proven& nominal) {
    const auto& optimum = planner_.optimum();
    const Problem& problem = planner_.problem();
    double low = optimum ? least_gain(problem, *optimum, problem.information, planner_.budget()).gain : 0;
    double high = std::min(nominal.certificate.gain, options_.most_gain());
    double best_score = nominal.certificate.guaranteed_cost();
    double best_limit = high;
    found_.curve.push_back({lambda_at(high), best_score});
    const auto count = static_cast<std::size_t>(std::max(options_.grid, fewest_margins));
    for (const std::size_t points : {count, count / 2}) {
      if (high <= low * (1 + narrowest_range)) break;
      const double step = (high - low) / static_cast<double>(points + 1);
      const auto limit = [&](std::size_t i) { return low + step * static_cast<double>(i + 1); };
      std::vector<double> scores;
      Scored best = best_of("margin", points, 1, scores, [&](std::size_t i, const Cuts&) {
        Scored result{planner_.anchor(limit(i), false)->best()};
        result.proven = planner_.prove(result.candidate);
        if (result.proven) result.score = result.proven->certificate.guaranteed_cost();
        return result;
      });
      for (std::size_t i = 0; points == count && i < points; ++i)
        found_.curve.push_back({lambda_at(limit(i)), if_finite(scores[i])});
      if (best.score < best_score) {
        best_score = best.score;
        best_limit = limit(best.index);
        found_.candidate = std::move(best.candidate);
        found_.proven = std::move(best.proven);
      }
      low = std::max(low, best_limit - step);
      high = std::min(high, best_limit + step);
    }
    std::sort(found_.curve.begin(), found_.curve.end(),
              [](const auto& a, const auto& b) { return a.lambda < b.lambda; });
    first_lambda_ = std::min(1.0, lambda_at(best_limit * (1 + just_above)));
    anchor_ = options_.horizon ? planner_.anchor(limit_at(first_lambda_), true) : nullptr;
  }

  [[nodiscard]] std::vector<Epoch> epochs_of(const Choice& choice) const {
    std::vector<Epoch> epochs;
    std::int64_t left = options_.horizon.value_or(0);
    for (const double lambda : choice.lambdas) {
      const std::int64_t steps =
          epochs.empty() ? choice.explore : left / (std::ssize(choice.lambdas) - std::ssize(epochs));
      const double limit = limit_at(lambda);
      epochs.push_back({steps, limit, static_cast<double>(steps) / (guaranteed_ ? std::pow(1 - limit, 2) : 1)});
      left -= steps;
    }
    return epochs;
  }

  // Solves each choice, and moves to the best if it beats the plan so far. Returns the objectives.
  std::vector<double> try_choices(const char* name, const std::vector<Choice>& choices) {
    std::vector<double> scores;
    Scored best = best_of(name, choices.size(), plans_per_chain, scores, [&](std::size_t i, const Cuts& neighbour) {
      const double first = choices[i].lambdas.front();
      const auto own = first == first_lambda_ ? nullptr : planner_.anchor(limit_at(first), true);
      Scored result{planner_.plan(own ? *own : *anchor_, epochs_of(choices[i]), neighbour)};
      result.score = result.candidate.objective();
      return result;
    });
    if (!choices.empty() && (best.score < plan_.objective() || !plan_.solved())) {
      plan_ = std::move(best.candidate);
      choice_ = choices[best.index];
    }
    return scores;
  }

  // The chain of the tightest margins comes first, since those at the edge of feasibility take many times as long as
  // the rest. Within a chain, the cuts of one margin usually show at once that the tighter ones are infeasible.
  std::vector<GridPoint> search_margin(std::size_t stage) {
    std::vector<Choice> choices(static_cast<std::size_t>(options_.grid), choice_);
    for (std::size_t i = 0; i < choices.size(); ++i) {
      choices[i].lambdas[stage] = static_cast<double>(i + 1) / static_cast<double>(choices.size());
    }
    const std::vector<double> scores = try_choices("margin", choices);
    std::vector<GridPoint> grid;
    double least = infinity;
    for (std::size_t i = 0; i < choices.size(); ++i) {
      // A plan that meets a margin meets every looser one, at the same nominal cost.
      least = guaranteed_ ? scores[i] : std::min(least, scores[i]);
      grid.push_back({choices[i].lambdas[stage], if_finite(least)});
    }
    return grid;
  }

  // Exploring wants a higher gain than the first epoch's bound alone would choose.
  void search_first_margin() {
    std::vector<Choice> choices;
    const double start = limit_at(first_lambda_);
    for (const double share : first_margin_shares) {
      choices.push_back(choice_);
      choices.back().lambdas.front() = lambda_at(start + share * (options_.most_gain() - start));
    }
    try_choices("first margin", choices);
    if (choice_.lambdas.front() == first_lambda_) return;
    first_lambda_ = choice_.lambdas.front();
    anchor_ = planner_.anchor(limit_at(first_lambda_), true);
  }

  // Geometric grids, each between the neighbours of the last one's best.
  void search_explore(std::int64_t longest) {
    constexpr int points_per_pass = 12;
    std::set<std::int64_t> tried;
    for (std::int64_t low = 1, high = longest, pass = 0; pass < 3; ++pass) {
      std::vector<Choice> choices;
      for (int i = 0; i < points_per_pass; ++i) {
        const double ratio = static_cast<double>(high) / static_cast<double>(low);
        const std::int64_t steps =
            std::llround(static_cast<double>(low) * std::pow(ratio, i / (points_per_pass - 1.0)));
        if (tried.insert(std::clamp(steps, low, high)).second)
          choices.push_back({std::clamp(steps, low, high), choice_.lambdas});
      }
      try_choices("exploration time", choices);
      const auto best = tried.lower_bound(choice_.explore);
      low = best == tried.begin() ? *best : *std::prev(best);
      high = std::next(best) == tried.end() ? *best : *std::next(best);
    }
  }

  void search_plan(std::int64_t horizon) {
    if (!anchor_->best().solved()) {
      if (!guaranteed_) prove_robust();
      return;
    }
    const auto stages = static_cast<std::size_t>(options_.epochs);
    choice_.explore = options_.explore.value_or(horizon / options_.epochs);
    choice_.lambdas.assign(stages, guaranteed_ ? std::ceil(first_lambda_ * options_.grid) / options_.grid : 1);
    choice_.lambdas.front() = first_lambda_;
    const std::int64_t longest = horizon - options_.epochs + 1;
    if (guaranteed_) {
      for (std::size_t stage = 1; stage < stages; ++stage) search_margin(stage);
      if (options_.search_explore) search_explore(longest);
      search_first_margin();
      for (std::size_t stage = 1; stage + 1 < stages; ++stage) search_margin(stage);
    } else if (options_.search_explore) {
      search_explore(longest);
    }
    const std::vector<GridPoint> grid = search_margin(stages - 1);

    auto proven = planner_.prove(plan_);
    if (!proven) {
      found_.notes.push_back(
          fmt::format("no plan was found ({}), so the controller is the robust one, which does not explore",
                      plan_.solution.failure.empty() ? "the program is infeasible" : plan_.solution.failure));
      if (!guaranteed_) prove_robust();
      return;
    }
    Plan plan{plan_.objective(), choice_.explore, grid, {}, choice_.lambdas};
    // The last epoch's solution also meets λ = 1, which is the nominal plan's own margin.
    if (!guaranteed_) plan.lambdas.back() = 1;
    for (const Epoch& epoch : epochs_of(choice_)) plan.steps.push_back(epoch.steps);
    found_ = {std::move(plan_), std::move(proven), std::move(plan), grid, std::move(found_.notes)};
  }

  const Planner& planner_;
  const DesignOptions& options_;
  bool guaranteed_;
  double first_lambda_;
  std::unique_ptr<Anchor> anchor_;  // At that margin.
  Choice choice_;
  Candidate plan_;  // For that choice.
  int failures_ = 0;
  Found found_;
};

}  // namespace

Found search(const Planner& planner, const DesignOptions& options, double first_margin) {
  return Search(planner, options, first_margin).run();
}

}  // namespace dualis
