// Four numbers are searched by their logarithms: the three gains, which share one sign, and the derivative's filter.
// The merit is the load's integrated absolute error, with a price on each limit that is passed. Starts are shaped about
// a range of crossover frequencies, and the simplex goes on from the best few (docs/pid.md).
#include "offline/tune/pid_search.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "offline/fit/process.hpp"
#include "offline/linalg/simplex.hpp"
#include "offline/model/supported.hpp"
#include "offline/problem/request.hpp"

namespace dualis {
namespace {

// The grid and the rounding of the printed gains leave the search this share of the peak's room above 1.
constexpr double searched_share = 0.99;
// A derivative that gains less than this is left out.
constexpr double least_gain_of_derivative = 0.003;
// The simplex sticks in the sharp valley along a limit, so it starts again while that gains more than this.
constexpr double worthwhile = 1e-3;
constexpr double wide_stride = 0.7;
constexpr double narrow_stride = 0.3;
constexpr int most_restarts = 8;
constexpr std::size_t followed_starts = 2;
constexpr int calls_for_each_axis = 60;

// A rig's PID as one fraction: kp + ki dt z⁻¹ / (1 - z⁻¹) + kd (1 - p)(1 - z⁻¹) / (dt (1 - p z⁻¹)).
Compensator compensator_of(const rt::Pid& pid, double dt) {
  const double p = pid.filter / (pid.filter + dt);
  const Vector denominator{{1, -1 - p, p}};
  return {pid.kp * denominator + pid.ki * dt * Vector{{0, 1, -p}} + pid.kd * (1 - p) / dt * Vector{{1, -2, 1}},
          denominator};
}

struct Candidate {
  Vector at{};  // The logs of kp, of ki and kd for a step, and of the filter in steps. The later ones may be absent.
  double sign = 1;
  double merit = infinity;
};

// From the nearest process of two lags, if that is a good likeness.
std::optional<Inverse> inverse_of(const Model& whole, Index state) {
  // A fit gives an integrator a leak, but one that takes longer than this share of the log, or of so many steps.
  constexpr double integrating_share = 0.1;
  constexpr double usual_log = 4000;
  const Model& model = whole.frictionless ? *whole.frictionless : supported(whole);
  const std::vector<Process> processes = nearest_processes(model, true);
  if (processes.empty()) return std::nullopt;
  const Process& process = processes[static_cast<std::size_t>(state)];
  if (!(process.unexplained <= loosest_likeness) || process.gain == 0) return std::nullopt;
  const double seen = std::min(model.region ? static_cast<double>(model.region->samples) : infinity, usual_log);
  const double dt = whole.dt.value();
  const double rate = process.lag / process.gain;
  if (process.lag <= integrating_share * seen) return Inverse{1 / process.gain, rate * dt};

  // A ramp shows only the sum of a second lag and the dead time. The gain at that time's frequency tells them apart.
  const double w = 1 / std::max(process.second_lag() + process.dead_time, 2.0);
  const double lagged = 1 / (w * SingleLoop(model, state).gain_at(w) * std::abs(rate));
  const double second_lag = std::sqrt(std::max(lagged * lagged - 1, 0.0)) / w;
  return Inverse{rate * dt, rate * second_lag * dt * dt, true};
}

// A cost whose LQR has about these gains, for a learner that goes on from the file.
Weighting weighting_like(const rt::Pid& pid, const Model& model, DesignOptions options) {
  std::vector<double> q(model.states.size());
  q[pid.state] = pid.kp * pid.kp;
  options.integral = {{model.states[pid.state], pid.ki * pid.ki}};
  return {diagonal_weights(q, {1}), std::move(options)};
}

}  // namespace

class PidSearch::Descent {
 public:
  Descent(const PidSearch& search, Aims aims, const Budget& budget)
      : loop_(search.loop_),
        frictionless_(search.frictionless_),
        form_(search.form_),
        aims_(std::move(aims)),
        budget_(budget),
        state_(search.state_),
        dt_(search.model_.dt.value()) {
    aims_.peak = 1 + searched_share * (aims_.peak - 1);
  }

  [[nodiscard]] Candidate best(bool derivative) const {
    std::vector<Candidate> followed = starts(derivative ? (form_.filter ? 3 : 4) : 2);
    for (Candidate& one : followed) improve(one, wide_stride);
    Candidate found = refined(std::ranges::min(followed, {}, &Candidate::merit));
    if (!derivative || !std::isfinite(found.merit)) return found;
    Candidate pi{found.at.head(2), found.sign};
    pi.merit = merit(pi);
    return pi.merit < found.merit + least_gain_of_derivative ? refined(pi) : found;
  }

  // In the block's own sense.
  [[nodiscard]] rt::Pid gains(const Candidate& one) const {
    const auto size = [&](Index k) { return k < one.at.size() ? std::exp(one.at[k]) : 0; };
    return within_form({one.sign * size(0), one.sign * size(1) / dt_, one.sign * size(2) * dt_, size(3) * dt_, state_},
                       form_);
  }

  // The error is at least 1 / ki. Where that shows the merit to be above `hopeless`, no load is simulated.
  [[nodiscard]] Figures figures(const Candidate& one, double hopeless = infinity) const {
    budget_.check();
    rt::Pid terms = gains(one);
    terms.kp += form_.present_share * terms.ki * dt_;
    const Compensator law = compensator_of(terms, dt_);
    Figures figures = loop_.figures(law, aims_);
    if (!std::isfinite(figures.error)) return figures;
    if (frictionless_) {
      const Figures sliding = frictionless_->figures(law, aims_);
      const double excess = sliding.use[peak_limit] * aims_.peak / aims_.frictionless_peak();
      figures.use[plausible_limit] =
          std::max(figures.use[plausible_limit],
                   std::isfinite(sliding.error) ? std::min(excess, hopeless_excess) : hopeless_excess);
    }
    const double weight = aims_.range[0] / aims_.typical[static_cast<Index>(state_)];
    figures.error = weight * std::exp(-one.at[1]);
    if (figures.merit() <= hopeless) figures.error = weight * loop_.load_error(law);
    return figures;
  }

 private:
  [[nodiscard]] double merit(const Candidate& one, double hopeless = infinity) const {
    return figures(one, hopeless).merit();
  }

  // Each has a loop gain of about 1 at its frequency: a lag, a PI, and a lead for a mass or an unstable machine.
  [[nodiscard]] std::vector<Candidate> starts(Index axes) const {
    constexpr std::array<std::array<double, 4>, 4> shapes{
        {{0.2, 0.7, 0.05, 0.3}, {0.4, 0.15, 0.2, 0.3}, {0.8, 0.15, 0.4, 0.2}, {0.55, 0.06, 0.85, 0.1}}};
    constexpr int octaves = 14;
    std::vector<Candidate> found(followed_starts);
    for (int octave = 0; octave < octaves; ++octave) {
      const double w = std::ldexp(1.0, -octave);
      const double gain = 1 / loop_.gain_at(w);
      for (const auto& [p, i, d, filter] : shapes) {
        const Vector at = Vector{{gain * p, gain * i * w, gain * d / w, filter / w}}.head(axes).array().log();
        for (const double sign : {1, -1}) {
          const double value = merit({at, sign}, found.back().merit);
          if (value < found.back().merit) found.back() = {at, sign, value};
          std::ranges::sort(found, {}, &Candidate::merit);
        }
      }
    }
    return found;
  }

  void improve(Candidate& best, double stride) const {
    if (!std::isfinite(best.merit)) return;
    const auto visit = [&](const Vector& at) {
      const double value = merit({at, best.sign}, best.merit + 1);
      if (value < best.merit) best = {at, best.sign, value};
      return value;
    };
    simplex_search(visit, Vector(best.at), stride, worthwhile, calls_for_each_axis * static_cast<int>(best.at.size()));
  }

  [[nodiscard]] Candidate refined(Candidate best) const {
    double before = infinity;
    for (int round = 0; round < most_restarts && best.merit < before - worthwhile; ++round) {
      before = best.merit;
      improve(best, round % 2 == 0 ? narrow_stride : -narrow_stride);
    }
    return best;
  }

  const SingleLoop& loop_;
  const std::optional<SingleLoop>& frictionless_;
  PidForm form_;
  Aims aims_;
  const Budget& budget_;
  std::size_t state_;
  double dt_;
};

PidSearch::PidSearch(const Model& model, const DesignOptions& request, PidBlock block, bool derivative)
    : model_(model),
      request_(request),
      blank_(blank_law(model, with_unit_integrals(request))),
      state_(blank_.integrators.at(0)),
      block_(block),
      derivative_(derivative),
      form_(form_of(block, model.dt, blank_.input_min[0], blank_.input_max[0])),
      loop_(supported(model), static_cast<Index>(state_)) {
  loop_.find_doubt(supported(model));
  if (model.frictionless) frictionless_.emplace(*model.frictionless, static_cast<Index>(state_));
}

Draft PidSearch::best(const Aims& aims, const Budget& budget) const {
  const Descent descent(*this, aims, budget);
  const Candidate found = descent.best(derivative_);
  if (!std::isfinite(found.merit)) return {};
  const bool feeds_forward = block_ == PidBlock::wpilib || block_ == PidBlock::ros2;
  const TunedPid pid = settle(block_, descent.gains(found), blank_,
                              feeds_forward ? inverse_of(model_, static_cast<Index>(state_)) : std::nullopt);
  return {descent.figures(found), with_pids(blank_, {pid.terms}), weighting_like(pid.terms, model_, request_), pid};
}

}  // namespace dualis
