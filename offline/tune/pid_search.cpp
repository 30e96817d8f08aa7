// Four numbers are searched by their logarithms: the three gains, which share one sign, and the derivative's filter.
// The merit is the load's integrated absolute error, with a price on each limit that is passed. Starts are shaped about
// a range of crossover frequencies, and the simplex goes on from the best few (docs/pid.md).
#include "offline/tune/pid_search.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "dualis/offline/guard.hpp"
#include "dualis/support/error.hpp"
#include "offline/certificate/verdict.hpp"
#include "offline/design/diagnosis.hpp"
#include "offline/design/guide/guide.hpp"
#include "offline/fit/process.hpp"
#include "offline/linalg/simplex.hpp"
#include "offline/model/supported.hpp"
#include "offline/problem/request.hpp"
#include "offline/tune/pid_blocks.hpp"
#include "offline/tune/single_loop.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// For the log of each excess. The error falls no faster than the cube of the crossover, so neither lesser limit can be
// bought off. The peak is proved, so it comes first where they conflict.
constexpr double peak_price = 20;
constexpr double lesser_price = 5;
constexpr double most_delay_gain = 0.98;
// Instability needs an error of the whole return difference, which is then over two deviations at one frequency. The
// limit falls in these steps until the risk is proved.
constexpr double first_doubt = 0.45;
constexpr double doubt_step = 0.8;
constexpr int most_tries = 6;
// Twice the noise is taken where it leaves less than this share of the error.
constexpr double cliff = 0.5;
constexpr double binding_share = 0.95;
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

class PidSearch {
 public:
  PidSearch(const Model& model, const PidForm& form, const Aims& aims, const Budget& budget)
      : loop_(supported(model), aims.held[0]),
        form_(form),
        aims_(aims),
        budget_(budget),
        dt_(model.dt.value()),
        most_noise_(aims.noise_share * aims.range[0]),
        most_doubt_(std::max(first_doubt, doubt_floor())) {
    if (aims.frictionless != nullptr) frictionless_.emplace(*aims.frictionless, aims.held[0]);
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

  // Replaces the candidate by one with twice the noise if it is at a cliff, and returns whether it was.
  bool leave_cliff(Candidate& found) {
    if (loop_.figures(compensator(found)).command_noise < binding_share * most_noise_) return false;
    most_noise_ *= 2;
    Candidate louder = found;
    improve(louder, wide_stride);
    const bool was = louder.merit < found.merit + std::log(cliff);
    if (was) found = refined(louder);
    most_noise_ /= 2;
    return was;
  }

  // After a candidate whose proof fell short: lowers the limit that was to blame. Returns false if that cannot help.
  bool tighten(const Candidate& tried, const Certificate& proved, double peak_limit) {
    const LoopFigures loop = loop_.figures(compensator(tried));
    if (proved.certified()) {
      // A sharp peak may lie between the grid's frequencies.
      aims_.peak_sensitivity *= aims_.peak_sensitivity / proved.peak_sensitivity.value();
      return loop.peak <= peak_limit && aims_.peak_sensitivity > 1;
    }
    most_doubt_ = doubt_step * std::min(most_doubt_, loop.doubt);
    return proved.stable && most_doubt_ > doubt_floor();
  }

  [[nodiscard]] bool is_held_back(const Candidate& one) const {
    return loop_.figures(compensator(one)).doubt > binding_share * most_doubt_;
  }

  // In the block's own sense.
  [[nodiscard]] rt::Pid gains(const Candidate& one) const {
    const auto size = [&](Index k) { return k < one.at.size() ? std::exp(one.at[k]) : 0; };
    return within_form({one.sign * size(0), one.sign * size(1) / dt_, one.sign * size(2) * dt_, size(3) * dt_,
                        static_cast<std::size_t>(aims_.held[0])},
                       form_);
  }

 private:
  // No gains lower the doubt of the lowest frequencies, and a loop adds a little to it.
  [[nodiscard]] double doubt_floor() const { return 1.1 * loop_.least_doubt(); }

  [[nodiscard]] Compensator compensator(const Candidate& one) const {
    rt::Pid terms = gains(one);
    terms.kp += form_.present_share * terms.ki * dt_;
    return compensator_of(terms, dt_);
  }

  // The error is at least 1 / ki. Where that shows the merit to be above `hopeless`, no load is simulated.
  [[nodiscard]] double merit(const Candidate& one, double hopeless = infinity) const {
    budget_.check();
    const Compensator law = compensator(one);
    const LoopFigures loop = loop_.figures(law);
    if (!std::isfinite(loop.peak)) return infinity;
    const double excess = aims_.peak_excess(loop.peak, frictionless_ ? frictionless_->figures(law).peak : 0);
    const auto beyond = [](double share) { return std::log(std::max(share, 1.0)); };
    const double price = peak_price * beyond(excess) +
                         lesser_price * (beyond(loop.command_noise / most_noise_) +
                                         beyond(loop.delay_gain / most_delay_gain) + beyond(loop.doubt / most_doubt_));
    const double least = price - one.at[1];
    const double merit = least > hopeless ? least : price + std::log(loop_.load_error(law));
    return std::isnan(merit) ? infinity : merit;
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

  SingleLoop loop_;
  std::optional<SingleLoop> frictionless_;
  PidForm form_;
  Aims aims_;
  const Budget& budget_;
  double dt_, most_noise_, most_doubt_;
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
void weigh_like(const rt::Pid& pid, const Model& model, Tuning& tuning) {
  std::vector<double> q(model.states.size());
  q[pid.state] = pid.kp * pid.kp;
  tuning.weights = diagonal_weights(q, {1});
  tuning.design.integral_weights = {pid.ki * pid.ki};
  tuning.options.integral = {{model.states[pid.state], pid.ki * pid.ki}};
}

void store(const rt::Pid& pid, rt::ControlLaw& law) {
  law.lags = law.taps = 1;
  law.predictor.clear();
  law.integrators = {pid.state};
  law.phi_u.assign(law.layout().states(), 0);
  law.phi_u[pid.state] = -pid.kp;
  law.phi_u.back() = -pid.ki;
  law.derivatives.clear();
  if (pid.kd != 0) law.derivatives = {{pid.state, 0, pid.kd, pid.filter}};
}

Tuning refused(Tuning tuning, const Diagnosis& diagnosis) {
  tuning.pid.reset();
  tuning.design = {.status = Status::infeasible, .diagnosis = diagnosis, .message = diagnosis.message};
  return tuning;
}

}  // namespace

Tuning search_pid(const Model& model, const TuneOptions& given, DesignOptions request, const Aims& aims,
                  const Budget& budget) {
  const PidBlock block = given.pid.value();
  Tuning result{.options = std::move(request)};
  const DesignOptions& options = result.options;
  if (const std::string objection = objection_to(model); !objection.empty() && !options.trust_model) {
    return refused(result, contradicted(objection));
  }
  if (aims.held.empty()) throw InputError("a PID needs a measurement that its input can hold, and this model has none");
  const std::string& state = model.states[static_cast<std::size_t>(aims.held[0])];
  result.options.integral = {{state, 1}};
  rt::ControlLaw law = blank_law(model, options);

  PidSearch search(model, form_of(block, model.dt, law.input_min[0], law.input_max[0]), aims, budget);
  const bool feeds_forward = block == PidBlock::wpilib || block == PidBlock::ros2;
  const std::optional<Inverse> inverse = feeds_forward ? inverse_of(model, aims.held[0]) : std::nullopt;
  const double peak_limit = options.peak_sensitivity.value();
  Design& design = result.design;
  bool louder = false;
  for (int tries = 1;; ++tries) {
    Candidate found = search.best(!given.no_derivative);
    if (!std::isfinite(found.merit)) {
      return refused(result, {.feasible = false,
                              .cause = Diagnosis::Cause::unreachable_mode,
                              .message = fmt::format(
                                  R"(no such {} on "{}" alone makes this machine stable. Tune it without --pid)",
                                  given.no_derivative ? "PI" : "PID", state)});
    }
    louder = given.effort >= 1 && search.leave_cliff(found);
    result.pid = settle(block, search.gains(found), law, inverse);
    result.pid->held_back = search.is_held_back(found);
    store(result.pid->terms, law);
    weigh_like(result.pid->terms, model, result);
    design.certificate = verdict(model, result.weights, law, design.integral_weights, proof_of(options), budget);
    const bool suffices =
        design.certificate.certified() && design.certificate.peak_sensitivity.value_or(0) <= peak_limit;
    if (suffices || tries == most_tries || !search.tighten(found, design.certificate, peak_limit)) break;
  }
  if (louder)
    design.notes.emplace_back("twice the usual noise on the command more than halves the error, so the PID takes that");
  if (result.pid.value().held_back) {
    design.notes.emplace_back(
        "the log says too little of the machine's quick response for higher gains. A dither that changes with every "
        "sample would allow them");
  }
  if (auto note = block_note(block, model.dt.value())) design.notes.push_back(*std::move(note));
  if (!design.certificate.certified()) {
    return refused(result, {.feasible = false,
                            .cause = Diagnosis::Cause::too_sensitive,
                            .message = "the best PID is not certified, because " + explain(design.certificate) +
                                       ". A longer log, or a larger dither, may allow one"});
  }
  attach(design.certificate, law);
  if (!options.no_guard) add_guard(model, law);
  if (governs(options)) law.guide = guide_for(model, law, options, budget);
  design.controller = std::move(law);
  design.status = Status::certified;
  design.pid = true;
  return result;
}

}  // namespace dualis
