// Both families trade cost for risk along one number, and both searches step until a sample's verdict changes and then
// bisect (docs/method.md, "The risk").
//
//   cautious gains     A weight on G⁻¹ keeps the loop away from what the log has seen little of. The risk is not
//                      monotone in it, so the whole ladder is climbed before giving up.
//   limited programs   The robust program holds the gain to a limit that may lie well above 1.
#include "offline/design/risk_families.hpp"

#include <array>
#include <cmath>

#include "offline/design/detune.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// Caution is the cost of the added weight under LQR, over LQR's own cost. At the top, the user's weight is forgotten.
constexpr std::array ladder{0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1e3, 1e4, 1e6};
// The ladder ends after so many rungs that miss the limit on the sensitivity: those are slow, and caution does not
// help.
constexpr int most_unmet = 2;
constexpr int most_bisections = 5;
// A bisection ends once the controllers on its two sides cost within this factor.
constexpr double close_costs = 1.02;

// Gain limits step by this factor, at most so many times.
constexpr double limit_step = 1.2;
constexpr int most_limit_steps = 24;

class CautiousGains {
 public:
  CautiousGains(const Request& request, const DesignOptions& options, const StaticGain& optimum, RiskMeter& meter)
      : request_(request),
        peak_limit_(options.peak_sensitivity),
        meter_(meter),
        economy_(definite_weight(request.problem)),
        failed_cost_(optimum.cost) {
    const Matrix output = gain_output(request.problem, request.problem.information);
    ignorance_ = linalg::product(Matrix(output.transpose()), output);
    ignorance_ *= economy_.cwiseProduct(optimum.covariance).sum() / ignorance_.cwiseProduct(optimum.covariance).sum();
  }

  std::optional<StaticGain> run() {
    double failed = ladder.front() / 3;
    for (const double caution : ladder) {
      if (auto gain = passing(caution)) return cheapest_between(failed, caution, *std::move(gain));
      if (unmet_ >= most_unmet) break;
      failed = caution;
    }
    return std::nullopt;
  }

 private:
  std::optional<StaticGain> passing(double caution) {
    request_.budget().check();
    const Matrix weight = economy_ + caution * ignorance_;
    auto gain = lqr(request_.problem, weight);
    if (gain && peak_limit_) {
      Detuned detuned = detune(request_.problem, weight, *gain, {*peak_limit_}, request_.budget());
      unmet_ += detuned.met ? 0 : 1;
      gain = detuned.met ? std::optional(std::move(detuned.gain)) : std::nullopt;
    }
    if (!gain || meter_.passes(static_taps(gain->K))) return gain;
    failed_cost_ = gain->cost;
    return std::nullopt;
  }

  StaticGain cheapest_between(double failed, double passed, StaticGain best) {
    for (int round = 0; round < most_bisections && !meter_.close() && best.cost > close_costs * failed_cost_; ++round) {
      const double middle = std::sqrt(failed * passed);
      auto gain = passing(middle);
      (gain ? passed : failed) = middle;
      if (gain) best = *std::move(gain);
    }
    return best;
  }

  const Request& request_;
  std::optional<double> peak_limit_;
  RiskMeter& meter_;
  Matrix economy_, ignorance_;
  int unmet_ = 0;
  double failed_cost_;  // Of the last gain that failed.
};

class LimitedPrograms {
 public:
  LimitedPrograms(const Planner& planner, double to_beat, RiskMeter& meter)
      : planner_(planner), meter_(meter), to_beat_(to_beat) {}

  std::optional<Found> run(double limit) {
    for (int step = 0; step < most_limit_steps && !(tight_ > 0 && loose_ > 0) && open(); ++step) {
      try_limit(limit);
      limit = loose_ > 0 ? limit / limit_step : limit * limit_step;
    }
    for (int round = 0; round < most_bisections && tight_ > 0 && loose_ > 0 && open(); ++round) {
      try_limit(std::sqrt(tight_ * loose_));
    }
    return std::move(best_);
  }

 private:
  // The cost only rises as the limit falls, so nothing that passes is cheaper than what failed.
  [[nodiscard]] bool open() const { return to_beat_ > close_costs * loose_cost_ && !(best_ && meter_.close()); }

  void try_limit(double limit) {
    Found found{planner_.anchor(limit, false)->best()};
    const double cost = found.candidate.objective();
    const bool slack = found.candidate.solved() && cost >= tight_cost_ && loose_ == 0;
    if (cost < to_beat_) found.proven = planner_.prove(found.candidate);
    if (found.proven && !meter_.passes(found.proven->taps)) {
      loose_ = limit;
      loose_cost_ = cost;
      return;
    }
    tight_ = limit;
    tight_cost_ = cost;
    if (slack) loose_cost_ = cost;  // The limit no longer binds.
    if (!found.proven) return;
    to_beat_ = cost;
    best_ = std::move(found);
  }

  const Planner& planner_;
  RiskMeter& meter_;
  double to_beat_;
  std::optional<Found> best_;
  // The highest limit that passed, had no solution or was too dear, and the lowest that failed. Zero until one has.
  double tight_ = 0;
  double loose_ = 0;
  double tight_cost_ = infinity;
  double loose_cost_ = 0;
};

}  // namespace

std::optional<StaticGain> cautious_gain(const Request& request, const DesignOptions& options, const StaticGain& optimum,
                                        RiskMeter& meter) {
  return CautiousGains(request, options, optimum, meter).run();
}

std::optional<Found> limited_program(const Planner& planner, double first, double to_beat, RiskMeter& meter) {
  return LimitedPrograms(planner, to_beat, meter).run(first);
}

}  // namespace dualis
