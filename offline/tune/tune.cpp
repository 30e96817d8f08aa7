// A draft is the law with the least load error within the aims. It is
// then proved, and drafted again under tighter aims if the proof falls short (docs/method.md, "Tuning").
#include "dualis/offline/tune.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "dualis/offline/guard.hpp"
#include "dualis/support/error.hpp"
#include "offline/certificate/verdict.hpp"
#include "offline/design/compensation.hpp"
#include "offline/design/diagnosis.hpp"
#include "offline/design/guide/guide.hpp"
#include "offline/design/least_peak.hpp"
#include "offline/model/checks.hpp"
#include "offline/problem/request.hpp"
#include "offline/tune/drafter.hpp"
#include "offline/tune/load_design.hpp"
#include "offline/tune/persistence.hpp"
#include "offline/tune/range_tuning.hpp"

namespace dualis {
namespace {

// A design may use this multiple of the noise that was aimed at, before that is worth a note.
constexpr double noteworthy_noise = 1.25;
// The limit on the doubt falls in these steps until the risk is proved.
constexpr double doubt_step = 0.75;
constexpr int most_tries = 6;
// A governor's work grows with the square of the signals, so a larger machine gets one only by request.
constexpr Index most_governed_signals = 32;

// Throws what `design` would, with a stand-in for each weight that is yet to be chosen.
void validate_request(const Model& model, const std::optional<Weights>& weights, const DesignOptions& options) {
  validate(model);
  if (weights) validate(*weights, model);
  validate(with_unit_integrals(options), model);
  blank_law(model, with_unit_integrals(options));
}

bool is_chosen(const StateValue& integral) { return std::isnan(integral.value); }

Weighting chosen_weights(const Model& model, const std::optional<Weights>& weights, const DesignOptions& options,
                         const Aims& aims, const Budget& budget) {
  if (weights && std::ranges::none_of(options.integral, is_chosen)) return {*weights, options};
  const PlantSpectrum plant = spectrum_for(model, budget);
  return LqrLadder(model, plant, weights, options).best(aims, budget).weighting;
}

Tuning refused(const Diagnosis& diagnosis) {
  return {{.status = Status::infeasible, .diagnosis = diagnosis, .message = diagnosis.message}};
}

class Tuner {
 public:
  Tuner(const Model& model, const TuneOptions& options, const Budget& budget, Persistence persistence)
      : model_(model),
        gives_up_(persistence == Persistence::give_up),
        given_(options),
        request_(with_limits(options)),
        budget_(budget) {
    aims_ = aims_for(model, request_, options.effort);
    const bool can_follow = !aims_.held.empty() && model.B.rows() + model.B.cols() <= most_governed_signals;
    request_.govern = request_.govern || (can_follow && !options.no_governor && !options.pid);
  }

  Tuning run() {
    if (const std::string objection = objection_to(model_); !objection.empty() && !request_.trust_model)
      return refused(contradicted(objection));
    if (given_.pid) return for_pid();
    if (given_.weights || given_.no_integral || aims_.held.empty() || !request_.integral.empty()) return for_request();
    for (const Index i : aims_.held)
      request_.integral.push_back({model_.states[static_cast<std::size_t>(i)], chosen_weight});
    Tuning integrating = for_request();
    if (gives_up_ || (integrating.design.status != Status::failed && integrating.design.status != Status::infeasible))
      return integrating;
    request_.integral.clear();
    Tuning plain = for_request();
    plain.design.notes.emplace_back(
        "no design with integral action could be certified, so a load leaves a steady error. A longer log may allow "
        "it");
    return plain.design.status == Status::certified ? plain : integrating;
  }

 private:
  // Only an integrator makes the load error finite, and only a cost gives weights, a plan or the gain a meaning.
  // Otherwise `design` moves an LQR as far as the risk and the peak demand, and says why if it cannot.
  Tuning for_request() {
    if (!given_.weights && !request_.integral.empty() && std::ranges::all_of(request_.integral, is_chosen) &&
        request_.kind() == DesignKind::by_risk && !request_.horizon && has_room_for_taps(model_)) {
      if (Tuning tuning = proved(); gives_up_ || tuning.design.status == Status::certified) return tuning;
    }
    auto [weights, options] = chosen_weights(model_, given_.weights, request_, aims_, budget_);
    Design made = design(model_, weights, options);
    return {std::move(made), std::move(weights), std::move(options)};
  }

  Tuning for_pid() {
    if (aims_.held.empty())
      throw InputError("a PID needs a measurement that its input can hold, and this model has none");
    const std::string& state = model_.states[static_cast<std::size_t>(aims_.held[0])];
    request_.integral = {{state, 1}};
    Tuning tuning = proved();
    const Certificate& certificate = tuning.design.certificate;
    if (certificate.certified()) {
      if (auto note = block_note(given_.pid.value(), model_.dt.value()))
        tuning.design.notes.push_back(*std::move(note));
      return tuning;
    }
    if (!tuning.pid) {
      return refused(
          {.feasible = false,
           .cause = Diagnosis::Cause::unreachable_mode,
           .message = fmt::format(R"(no such {} on "{}" alone makes this machine stable. Tune it without --pid)",
                                  given_.no_derivative ? "PI" : "PID", state)});
    }
    return refused({.feasible = false,
                    .cause = Diagnosis::Cause::too_sensitive,
                    .message = "the best PID is not certified, because " + explain(certificate) +
                               ". A longer log, or a larger dither, may allow one"});
  }

  // After a draft whose proof fell short: lowers the limit that was to blame. Returns false if that cannot help.
  bool tighten(const Figures& tried, const Certificate& proved, Aims& aims) const {
    if (proved.peak_sensitivity > request_.peak_sensitivity && tried.use[peak_limit] <= 1) {
      // A sharp peak lies between the grid's frequencies.
      aims.peak *= tried.use[peak_limit] * aims.peak / proved.peak_sensitivity.value_or(infinity);
      return aims.peak > 1;
    }
    if (proved.certified() || !proved.stable || tried.use[doubt_limit] * doubt_step > 1) return false;
    aims.doubt *= doubt_step * std::min(tried.use[doubt_limit], 1.0);
    return true;
  }

  Tuning proved() {
    Drafter drafter(model_, given_, request_, budget_);
    Aims aims = aims_;
    Design design;
    Draft found = drafter.first_draft(aims, design.notes);
    for (int tries = 1; found.figures.stable(); ++tries) {
      design.integral_weights.clear();
      for (const Integrator& one : integrators_of(found.weighting.options, model_))
        design.integral_weights.push_back(one.weight);
      design.certificate =
          verdict(model_, found.weighting.weights, found.law, design.integral_weights, proof_of(request_), budget_);
      if (tries == most_tries || !tighten(found.figures, design.certificate, aims)) break;
      Draft next = drafter.draft(aims);
      if (!next.figures.stable()) break;
      found = std::move(next);
    }
    if (design.certificate.certified()) deliver(found, aims, design);
    return {.design = std::move(design),
            .weights = std::move(found.weighting.weights),
            .options = std::move(found.weighting.options),
            .pid = given_.pid ? found.pid : std::nullopt};
  }

  void deliver(const Draft& found, const Aims& aims, Design& design) const {
    rt::ControlLaw& law = design.controller = found.law;
    attach(design.certificate, law);
    if (!request_.no_guard) add_guard(model_, law);
    if (!given_.pid) law.friction = model_.friction;
    add_compensation(model_, law, given_.pid.has_value());
    if (governs(request_)) add_governor(model_, law, request_, budget_);
    design.status = Status::certified;
    design.origin = found.pid ? Origin::pid : Origin::loads;
    if (design.certificate.peak_sensitivity > request_.peak_sensitivity) {
      design.notes.push_back(least_peak_note(request_.peak_sensitivity.value(),
                                             proved_peak_limit(model_, request_, design.certificate).value()));
    }
    if (found.figures.held_back) {
      design.notes.emplace_back(
          "the log says too little of the machine's quick response for higher gains. A longer test, or one whose "
          "inputs "
          "change more often, would allow them");
    }
    if (model_.frictionless) {
      design.notes.emplace_back(
          "the log shows friction, which damps small moves and not large ones, so the design leaves margin for both");
    }
    if (const double use = found.figures.use[noise_limit]; use > noteworthy_noise) {
      design.notes.push_back(fmt::format(
          "the commands' noise is {:.2g}% of their range, and not the {:.2g}% that was aimed at: no quieter "
          "design was found that keeps the margins and answers a load",
          100 * aims.noise_share * use, 100 * aims.noise_share));
    }
  }

  const Model& model_;
  bool gives_up_;
  const TuneOptions& given_;
  DesignOptions request_;
  const Budget& budget_;
  Aims aims_{};
};

}  // namespace

Tuning tune(const Model& model, const TuneOptions& options) { return tune(model, options, Persistence::fall_back); }

Tuning tune(const Model& model, const TuneOptions& options, Persistence persistence) {
  const auto start = std::chrono::steady_clock::now();
  checks::ranges(options);
  validate_request(model, options.weights, options.design);
  require_pid_fits(options, model.dt, model.inputs.size());
  Tuning result;
  try {
    const Budget budget = Budget::from_now(options.design.time_limit, options.design.cancel);
    result = options.design.range ? tune_over_range(model, options, budget)
                                  : Tuner(model, options, budget, persistence).run();
  } catch (const Interruption& interruption) {
    result.design.status = interruption.cancelled ? Status::cancelled : Status::timed_out;
    result.design.message = interruption.cancelled ? "the tuning was interrupted"
                                                   : "the time limit passed before a controller was certified";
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
  DesignOptions request = as_feedback_alone(tuning.options);
  request.cancel = cancel;
  request.progress = {};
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
  if (std::ranges::none_of(options.integral, is_chosen)) return options;
  validate_request(model, weights, options);
  try {
    return chosen_weights(model, weights, options, aims_for(model, options, 1), {.cancel = options.cancel}).options;
  } catch (const Interruption&) {
    throw Cancelled();
  }
}

}  // namespace dualis
