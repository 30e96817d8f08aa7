// Each knot is tuned alone, for a little less than the limits on the peak and the risk. If one of those laws does at
// every knot, it is the controller. Otherwise their gains are scheduled. Either is then proved all over the range, and
// where that falls short, the knots are tuned again for less (docs/method.md, "The working range").
#include "offline/tune/range_tuning.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "dualis/offline/guard.hpp"
#include "dualis/support/error.hpp"
#include "offline/certificate/verdict.hpp"
#include "offline/design/compensation.hpp"
#include "offline/design/guide/guide.hpp"
#include "offline/design/least_peak.hpp"
#include "offline/model/knots.hpp"
#include "offline/tune/aims.hpp"
#include "offline/tune/persistence.hpp"
#include "offline/tune/polynomials.hpp"
#include "rt/control/range.hpp"

namespace dualis {
namespace {

// Of the limit on the risk, and of the way from 1 to that on the peak.
struct Shares {
  double risk, peak;
};
constexpr std::array<Shares, 4> attempts{{{0.5, 0.9}, {0.25, 0.75}, {0.1, 0.6}, {0.05, 0.4}}};
// One law will do if no knot's load error is above this multiple of that under its own. Short logs of one linear
// machine give laws that differ by about half as much.
constexpr double tolerable_error = 2;
// A law whose peak is within this multiple of the limit at every knot may keep to it once it is tuned for less.
constexpr double near_miss = 1.25;
// Where a knot allows no peak within the limit, this multiple of the least that it allows is taken for the range.
constexpr double least_peak_room = 1.1;

double error_of(const Performance& loop, const rt::ControlLaw& law) {
  if (!loop.stable()) return infinity;
  return law.integrators.empty() ? loop.load_peak.sum() : loop.load_error(law.integrators, Eigen::indexing::all).sum();
}

class RangeTuner {
 public:
  RangeTuner(const Model& model, const TuneOptions& options, const Budget& budget)
      : model_(model),
        given_(options),
        budget_(budget),
        range_(options.design.range.value()),
        state_(ranged_state(range_, model.states)),
        knots_(model.knots.empty() ? std::vector{model} : model.knots),
        request_(with_limits(options)) {
    if (model.knots.empty() && model.region) {
      throw InputError("a range needs a rig, or logs at several operating points. This model is of only one");
    }
    const auto named = std::ranges::find(request_.setpoint, range_.state, &StateValue::state);
    setpoint_ =
        named != request_.setpoint.end() ? named->value : std::clamp(level_of(model, state_), range_.min, range_.max);
    const auto distance = [&](const Model& knot) { return std::abs(level_of(knot, state_) - level_of(model, state_)); };
    home_ = static_cast<std::size_t>(std::ranges::min_element(knots_, {}, distance) - knots_.begin());
  }

  Tuning run() {
    std::optional<Tuning> best;
    for (std::size_t attempt = 0; attempt < attempts.size(); ++attempt) {
      if (const auto failed = tune_knots(attempts.at(attempt))) {
        if (!best || failed->design.status == Status::cancelled) return *failed;
        break;
      }
      const auto [one, peak] = best_single_law();
      const bool may_schedule = !given_.pid && !given_.no_governor && knots_.size() > 1;
      for (const bool schedules : {false, true}) {
        if (schedules ? !may_schedule || (best && meets_limits(*best)) : may_schedule && peak > peak_limit_) continue;
        Tuning tried = proved(schedules ? scheduled_law() : local_[one], schedules);
        if (!schedules && meets_limits(tried)) return delivered(std::move(tried));
        if (!best || is_better(tried, *best)) best = std::move(tried);
      }
      if (meets_limits(best.value()) && (attempt > 0 || peak > near_miss * peak_limit_)) break;
    }
    return delivered(std::move(best.value()));
  }

 private:
  [[nodiscard]] Tuning tune_knot(const Model& knot, const Shares& shares) const {
    budget_.check();
    TuneOptions options = given_;
    options.no_governor = true;
    DesignOptions& design = options.design = as_feedback_alone(request_);
    design.range.reset();
    std::erase_if(design.setpoint, [&](const StateValue& one) { return one.state == range_.state; });
    design.setpoint.push_back({range_.state, knot.region ? level_of(knot, state_) : setpoint_});
    if (knots_.size() > 1) {
      if (design.risk) design.risk = std::max(min_delta, shares.risk * *design.risk);
      design.peak_ceiling = proof_of(request_).peak_sensitivity;
      design.peak_sensitivity =
          std::max(peak_range.least, std::lerp(1.0, design.peak_sensitivity.value(), shares.peak));
    }
    return tune(knot, options, shares.peak < 1 && knots_.size() > 1 ? Persistence::give_up : Persistence::fall_back);
  }

  // A knot whose log cannot prove so little risk, or so soft a loop, is tuned for the whole of each limit. Returns one
  // that fails.
  std::optional<Tuning> tune_knots(const Shares& shares) {
    local_.clear();
    for (const Model& knot : knots_) {
      Tuning& tuned = local_.emplace_back(tune_knot(knot, shares));
      for (const Shares& laxer : {Shares{1, shares.peak}, Shares{1, 1}}) {
        if (tuned.design.status != Status::certified) tuned = tune_knot(knot, laxer);
      }
      const rt::ControlLaw& law = tuned.design.controller;
      if (tuned.design.status == Status::certified && law.integrators != local_.front().design.controller.integrators) {
        tuned.design = {.status = Status::infeasible,
                        .message = "the logs certify integral action at only some of the levels. Record for longer"};
      }
      if (tuned.design.status != Status::certified) {
        if (tuned.design.status == Status::cancelled || tuned.design.status == Status::timed_out) return tuned;
        tuned.design.message =
            fmt::format(R"(with "{}" at {:.4g}, {})", range_.state, level_of(knot, state_), tuned.design.message);
        return tuned;
      }
      if (own_errors_.size() == knots_.size()) continue;
      own_errors_.push_back(error_of(performance(knot, law), law));
      const double own_peak = tuned.design.certificate.peak_sensitivity.value_or(0),
                   asked = request_.peak_sensitivity.value();
      peak_limit_ = std::max({peak_limit_, asked, own_peak > asked ? least_peak_room * own_peak : 0});
    }
    return std::nullopt;
  }

  // Of those with a tolerable error, the one with the least that keeps to the peak, or else that with the least peak.
  // Its highest peak is infinite if there is none.
  [[nodiscard]] std::pair<std::size_t, double> best_single_law() const {
    std::vector<std::array<double, 3>> ranks;
    for (const Tuning& one : local_) {
      double peak = 0, error = 0;
      for (std::size_t k = 0; k < knots_.size(); ++k) {
        budget_.check();
        const Performance there = performance(knots_[k], one.design.controller);
        peak = std::max(peak, there.peak_sensitivity);
        error = std::max(error, error_of(there, one.design.controller) / own_errors_[k]);
      }
      ranks.push_back({std::max(peak, peak_limit_), error, peak});
    }
    const auto best = std::ranges::min_element(ranks);
    return {best - ranks.begin(), (*best)[1] <= tolerable_error ? (*best)[2] : infinity};
  }

  Tuning scheduled_law() {
    std::size_t lags = 1;
    for (const Tuning& one : local_) {
      if (rt::live_taps(one.design.controller) > 1) {
        throw InputError(
            "no one law holds this range, and a design with several taps cannot be scheduled. Tune without weights");
      }
      lags = std::max(lags, one.design.controller.lags);
    }
    for (Tuning& one : local_) {
      rt::ControlLaw& law = one.design.controller;
      law = with_lags(without_derivatives(law, static_cast<Index>(lags)), static_cast<Index>(lags));
      law.taps = 1;
    }
    return local_[home_];
  }

  [[nodiscard]] Tuning proved(Tuning tuning, bool schedules) const {
    rt::ControlLaw& law = tuning.design.controller;
    rt::Range range{static_cast<std::size_t>(state_), range_.min, range_.max};
    for (const Tuning& there : local_) {
      const rt::ControlLaw& own = there.design.controller;
      rt::Knot& knot = range.knots.emplace_back(rt::Knot{own.setpoint, schedules ? own.phi_u : std::vector<double>()});
      knot.point.insert(knot.point.end(), own.setpoint_input.begin(), own.setpoint_input.end());
    }
    law.range = std::move(range);
    law.input_map = local_[home_].design.controller.input_map;
    const rt::ControlLaw at_setpoint = rt::frozen_at(law, setpoint_);
    law.setpoint = at_setpoint.setpoint;
    law.setpoint[static_cast<std::size_t>(state_)] = setpoint_;
    law.setpoint_input = at_setpoint.setpoint_input;
    tuning.design.certificate =
        verdict(model_, tuning.weights, law, tuning.design.integral_weights, proof_of(request_), budget_);
    return tuning;
  }

  [[nodiscard]] bool meets_limits(const Tuning& tuning) const {
    return tuning.design.certificate.certified() && !(tuning.design.certificate.peak_sensitivity > peak_limit_);
  }

  static bool is_better(const Tuning& one, const Tuning& other) {
    const Certificate &first = one.design.certificate, &second = other.design.certificate;
    return std::pair(!first.certified(), first.peak_sensitivity) <
           std::pair(!second.certified(), second.peak_sensitivity);
  }

  [[nodiscard]] Tuning delivered(Tuning tuning) const {
    Design& design = tuning.design;
    if (!design.certificate.certified()) {
      const std::string why = "no controller is proved over the whole range, because " + explain(design.certificate);
      return {{.status = Status::infeasible,
               .diagnosis = {.feasible = false, .cause = Diagnosis::Cause::too_sensitive, .message = why},
               .message = why}};
    }
    const std::vector<StateValue> integral = tuning.options.integral;
    DesignOptions& options = tuning.options = request_;
    options.integral = integral;
    options.govern = options.govern || (!given_.no_governor && !given_.pid);
    rt::ControlLaw& law = design.controller;
    attach(design.certificate, law);
    law.coverage = model_.coverage;
    if (!given_.pid) law.friction = model_.friction;
    add_compensation(model_, law, given_.pid.has_value());
    if (!options.no_guard) add_guard(model_, law);
    DesignOptions following = options;
    following.followed.push_back(range_.state);
    for (const StateValue& one : integral) following.followed.push_back(one.state);
    if (governs(options)) add_governor(model_, law, following, budget_);
    rt::validate(law);
    design.notes.clear();
    if (design.certificate.peak_sensitivity > options.peak_sensitivity) {
      design.notes.push_back(least_peak_note(options.peak_sensitivity.value(),
                                             proved_peak_limit(model_, options, design.certificate).value()));
    }
    return tuning;
  }

  const Model& model_;
  const TuneOptions& given_;
  const Budget& budget_;
  StateRange range_;
  Index state_;
  std::vector<Model> knots_;
  DesignOptions request_;
  double setpoint_ = 0, peak_limit_ = 0;
  std::size_t home_ = 0;
  std::vector<Tuning> local_;  // Of each knot alone.
  std::vector<double> own_errors_;
};

}  // namespace

Tuning tune_over_range(const Model& model, const TuneOptions& options, const Budget& budget) {
  return RangeTuner(model, options, budget).run();
}

}  // namespace dualis
