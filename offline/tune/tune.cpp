// The weights are searched on plain LQR, which is quick. `design` then proves that controller, or moves it as far as
// the risk and the peak sensitivity demand. If it cannot, softer aims are tried, and last of all no integral action.
#include "dualis/offline/tune.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "dualis/support/error.hpp"
#include "offline/analysis/judged.hpp"
#include "offline/model/checks.hpp"
#include "offline/problem/equilibria.hpp"
#include "offline/problem/request.hpp"
#include "offline/tune/performance.hpp"
#include "offline/tune/pid_blocks.hpp"
#include "offline/tune/pid_search.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// Three standard deviations either way then leave 88% of the range for the work.
constexpr double usual_noise_share = 0.02;
// The search uses this share of the peak's room above 1. The rest is for the error of the fit.
constexpr double aimed_peak_share = 0.9;
// A PID does not follow the ripples of a fit, so it needs room only for its grid and its rounding.
constexpr double pid_peak_share = 0.99;
// A softer try has this share of the noise, and its root of the peak's room.
constexpr double softening = 0.25;
// Where neither meets the limit on the peak, the softer design must have this share of the other's to be worth it.
constexpr double clearly_lower_peak = 0.95;
// Nine in ten of the plausible plants are to peak within this multiple of the limit, after so many softer tries at
// most.
constexpr double doubted_peak = 1.2;
constexpr int most_softenings = 3;
// A design may use this multiple of the noise that the search aimed at, before that is worth a note.
constexpr double noteworthy_noise = 1.25;
// A loop is almost open below this peak, if it uses this share of its noise and leaves this share of a load's effect.
constexpr double almost_open_peak = 1.2;
constexpr double binding_noise = 0.8;
constexpr double unanswered_load = 0.5;
// From 2% of the range to 16%, where three standard deviations either way fill it.
constexpr int most_noise_doublings = 3;
// A governor's work grows with the square of the signals, so a larger machine gets one only by request.
constexpr Index most_governed_signals = 32;
// A PID is judged on polynomials, whose order grows with the measurements. With more, one is tuned only by request.
constexpr Index most_pid_states = 4;

// Where an input has no limits, it is the range of a uniform signal with its spread in the log.
Vector ranges_of(const Model& model, const DesignOptions& options) {
  Vector range = std::sqrt(12) * regressor_scale(model).tail(model.B.cols());
  if (options.input_min.empty() || options.input_max.empty()) return range;
  const Vector given = as_vector(options.input_max) - as_vector(options.input_min);
  return given.array().isFinite().select(given, range);
}

std::vector<std::size_t> named_states(const std::vector<StateValue>& values, const Model& model) {
  std::vector<std::size_t> named;
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    if (std::ranges::count(values, model.states[i], &StateValue::state) > 0) named.push_back(i);
  }
  return named;
}

Aims aims_for(const Model& model, const DesignOptions& options, double effort) {
  const auto preferred = named_states(options.integral.empty() ? options.setpoint : options.integral, model);
  const double peak = options.peak_sensitivity.value_or(1 + std::sqrt(effort));
  return {1 + aimed_peak_share * (peak - 1), usual_noise_share * effort, ranges_of(model, options),
          regressor_scale(model).head(model.A.rows()), holdable(supported(model), preferred).states};
}

// Throws what `design` would, with a stand-in for each weight that is yet to be chosen.
void validate_request(const Model& model, const std::optional<Weights>& weights, DesignOptions options) {
  validate(model);
  if (weights) validate(*weights, model);
  for (StateValue& integral : options.integral) {
    if (std::isnan(integral.value)) integral.value = 1;
  }
  validate(options, model);
  blank_law(model, options);
}

class Tuner {
 public:
  Tuner(const Model& model, const TuneOptions& options)
      : model_(model),
        given_(options),
        request_(options.design),
        budget_(Budget::from_now(request_.time_limit, request_.cancel)) {
    if (!request_.risk && !request_.small_gain) request_.risk = default_risk;
    if (!request_.peak_sensitivity) {
      if (!request_.peak_ceiling) request_.peak_ceiling = default_peak_ceiling;
      request_.peak_sensitivity = std::round(100 + 100 * std::sqrt(options.effort)) / 100;
    }
    aims_ = aims_for(model, request_, options.effort);
    const bool can_follow = !aims_.held.empty() && model.B.rows() + model.B.cols() <= most_governed_signals;
    request_.govern = request_.govern || (can_follow && !options.no_governor && !options.pid);
    if (options.pid) aims_.peak_sensitivity = 1 + pid_peak_share * (*request_.peak_sensitivity - 1);
    aims_.frictionless = model.frictionless.get();
  }

  Tuning run() {
    const bool adds_integral =
        !given_.weights && !given_.no_integral && !given_.pid && request_.integral.empty() && !aims_.held.empty();
    DesignOptions integrating = request_;
    for (const Index i : adds_integral ? aims_.held : std::vector<Index>()) {
      integrating.integral.push_back({model_.states[static_cast<std::size_t>(i)], chosen_weight});
    }
    Tuning first = attempt(integrating, aims_);
    const double first_peak = peak_of(first);
    if (given_.weights || (!may_be_too_bold(first.design) && first_peak <= request_.peak_sensitivity)) {
      return given_.weights || first.design.status != Status::certified
                 ? first
                 : with_room_for_doubt(std::move(first), integrating);
    }

    Aims softer = aims_;
    softer.noise_share *= softening;
    softer.peak_sensitivity = 1 + std::sqrt(softening) * (softer.peak_sensitivity - 1);
    Tuning next = attempt(integrating, softer);
    next.design.notes.emplace_back("the most responsive design could not be certified, so this one is softer");
    if (first.design.status == Status::certified) {
      const double next_peak = peak_of(next);
      const bool safer = next_peak <= request_.peak_sensitivity || next_peak < clearly_lower_peak * first_peak;
      return next.design.status == Status::certified && safer ? next : first;
    }
    if (adds_integral && may_be_too_bold(next.design)) {
      next = attempt(request_, aims_);
      next.design.notes.emplace_back(
          "no design with integral action could be certified, so a load leaves a steady error. A longer log may allow "
          "it");
    }
    return may_be_too_bold(next.design) ? first : next;
  }

 private:
  // The limit on the peak is proved on the model, and a short or noisy log leaves the machine far from that.
  Tuning with_room_for_doubt(Tuning best, const DesignOptions& options) {
    if (!model_.region) return best;
    const double limit = doubted_peak * request_.peak_sensitivity.value();
    double plausible = plausible_peak(model_, best.design.controller);
    Aims aims = aims_;
    for (int round = 0; round < most_softenings && plausible > limit; ++round) {
      // The plausible peak's room above 1 falls about as the square of the model's.
      const double share = std::max(std::sqrt(softening), clearly_lower_peak * (limit - 1) / (plausible - 1));
      aims.noise_share *= share;
      aims.peak_sensitivity = 1 + std::sqrt(share) * (aims.peak_sensitivity - 1);
      Tuning next = attempt(options, aims);
      if (next.design.status != Status::certified) break;
      const double lower = plausible_peak(model_, next.design.controller);
      if (!(lower < std::max(limit, clearly_lower_peak * plausible))) break;
      next.design.notes.emplace_back(
          "the log leaves the margins in doubt, so the design is softer than its model alone would need. A larger or "
          "longer test would allow a faster one");
      best = std::move(next);
      plausible = lower;
    }
    return best;
  }

  static double peak_of(const Tuning& tuning) { return tuning.design.certificate.peak_sensitivity.value_or(0); }

  // Other weights do not help against a log that rejects its model.
  static bool may_be_too_bold(const Design& design) {
    return design.status == Status::failed ||
           (design.status == Status::infeasible && design.diagnosis.cause != Diagnosis::Cause::contradicted);
  }

  // A slow disturbance in the log counts as noise, and the commands that answer it as noisy. The limit on that could
  // then be met by not answering at all. So it gives way, unless the user has asked for a soft loop.
  Weighting closing_weights(const DesignOptions& options, Aims aims) {
    for (int doublings = 0;; ++doublings, aims.noise_share *= 2) {
      Weighting found = search_weights(model_, given_.weights, options, aims, budget_);
      if (given_.weights || given_.effort < 1 || doublings == most_noise_doublings) return found;
      const auto law = lqr_controller(model_, found.weights, found.options);
      if (!law || !is_almost_open(*law, aims)) return found;
    }
  }

  // It uses next to none of its margin, and a load moves the machine most of the way that it would with no feedback.
  [[nodiscard]] bool is_almost_open(const rt::ControlLaw& law, const Aims& aims) const {
    const Performance loop = estimated_performance(model_, law);
    if (!loop.stable() || loop.peak_sensitivity > almost_open_peak || aims.noise_use(loop) < binding_noise)
      return false;
    const Eigen::Map<const Matrix> input_by_state(law.input_map.data(), model_.B.rows(), model_.B.cols());
    return input_by_state.cwiseAbs().cwiseProduct(loop.load_peak).colwise().sum().maxCoeff() > unanswered_load;
  }

  Tuning attempt(const DesignOptions& options, const Aims& aims) {
    if (given_.pid) return search_pid(model_, given_, options, aims, budget_);
    auto [weights, chosen] = closing_weights(options, aims);
    Tuning result{design(model_, weights, chosen), std::move(weights), std::move(chosen)};
    if (result.design.status != Status::certified || given_.weights) return result;
    if (model_.frictionless) {
      result.design.notes.emplace_back(
          "the log shows friction, which damps small moves and not large ones, so the design leaves margin for both");
    }
    const Performance loop = estimated_performance(model_, result.design.controller);
    if (loop.stable() && aims_.noise_use(loop) > noteworthy_noise) {
      result.design.notes.push_back(fmt::format(
          "the commands' noise is {:.2g}% of their range, and not the {:.2g}% that was aimed at: no quieter "
          "design was found that keeps the margins and answers a load",
          100 * aims_.noise_share * aims_.noise_use(loop), 100 * aims_.noise_share));
    }
    return result;
  }

  const Model& model_;
  const TuneOptions& given_;
  DesignOptions request_;
  Budget budget_;
  Aims aims_{};
};

}  // namespace

Tuning tune(const Model& model, const TuneOptions& options) {
  const auto start = std::chrono::steady_clock::now();
  checks::ranges(options);
  validate_request(model, options.weights, options.design);
  require_pid_fits(options, model.dt, model.inputs.size());
  Tuning result;
  try {
    result = Tuner(model, options).run();
  } catch (const Interruption& interruption) {
    result.design.status = interruption.cancelled ? Status::cancelled : Status::timed_out;
    result.design.message =
        interruption.cancelled ? "the tuning was interrupted" : "the time limit passed before the weights were chosen";
  }
  result.effort = options.effort;
  result.design.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  return result;
}

std::optional<Tuning> rival_pid(const Model& model, const Tuning& tuning, const std::atomic<bool>* cancel) {
  if (tuning.pid || !model.dt || model.inputs.size() != 1 || tuning.design.controller.integrators.size() != 1 ||
      model.A.rows() > most_pid_states) {
    return std::nullopt;
  }
  DesignOptions request = tuning.options;
  request.cancel = cancel;
  request.progress = {};
  request.govern = false;
  request.state_min = request.state_max = {};
  request.input_rate = {};
  request.followed = {};
  request.no_guard = true;
  Tuning rival = tune(model, {.effort = tuning.effort, .design = request, .pid = PidBlock::parallel});
  if (rival.design.status == Status::cancelled) throw Cancelled();
  return rival.pid ? std::optional(std::move(rival)) : std::nullopt;
}

void require_pid_fits(const TuneOptions& options, std::optional<double> dt, std::size_t inputs) {
  if (!options.pid) {
    if (options.no_derivative) throw InputError("no_derivative is for a PID, so give --pid too");
    return;
  }
  if (inputs != 1) throw InputError(fmt::format("a PID drives one input, but this machine has {}", inputs));
  if (options.weights || options.no_integral)
    throw InputError("--pid chooses its own gains, with an integral, so it takes neither weights nor --no-integral");
  const DesignOptions& limits = options.design;
  form_of(*options.pid, dt, limits.input_min.empty() ? -infinity : limits.input_min[0],
          limits.input_max.empty() ? infinity : limits.input_max[0]);
}

DesignOptions choose_integral(const Model& model, const Weights& weights, DesignOptions options) {
  if (std::ranges::none_of(options.integral, [](const StateValue& one) { return std::isnan(one.value); }))
    return options;
  validate_request(model, weights, options);
  try {
    return search_weights(model, weights, options, aims_for(model, options, 1), {.cancel = options.cancel}).options;
  } catch (const Interruption&) {
    throw Cancelled();
  }
}

}  // namespace dualis
