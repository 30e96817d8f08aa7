// Rounds of: record, fit the whole log, tune, try. The first is under the rough controller, and the others under the
// last that passed its trial. A round with no certificate doubles the log. A controller that misbehaves is followed by
// a softer one. It ends with a controller that was designed from data under a tuned one, once more data would hardly
// change its margins.
#include "dualis/live/commission.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "dualis/offline/controller_file.hpp"
#include "dualis/support/error.hpp"
#include "live/rig/checks.hpp"
#include "live/tune/answer.hpp"
#include "live/tune/experiment.hpp"
#include "offline/analysis/loop_shape.hpp"
#include "offline/assess/wraps.hpp"
#include "offline/model/checks.hpp"
#include "offline/model/supported.hpp"

namespace dualis::live {
namespace {

constexpr std::int64_t first_windows = 4;
// With each round doubling it, the log then has about 500 windows.
constexpr int most_rounds = 8;
constexpr int most_hold_changes = 4;
constexpr int most_improvements = 3;
constexpr int most_fall_backs = 3;
// The effort after a controller has misbehaved, as a share of that before.
constexpr double retreat = 0.25;
// The margins are known well enough once plausible plants peak at no more than this multiple of the model's peak.
constexpr double peak_doubt = 1.08;
// The newest rows may still be on their way to the log.
constexpr std::int64_t periods_in_transit = 16;

void require_envelope(const Rig& rig) {
  for (std::size_t i = 0; i < rig.states.size(); ++i) {
    if (rig.envelope && std::isfinite(rig.envelope->min[i]) && std::isfinite(rig.envelope->max[i])) continue;
    throw InputError(fmt::format(
        R"(tune excites the machine on its own, so it needs a finite envelope_min and envelope_max for "{}")",
        rig.states[i]));
  }
}

void require_file(const std::filesystem::path& log) {
  if (!log.empty() && (!std::filesystem::exists(log) || std::filesystem::is_regular_file(log))) return;
  throw InputError(fmt::format(R"(the log "{}" must be an ordinary file, since tune reads it back)", log.string()));
}

std::string announcement(const Rig& rig) {
  return fmt::format(
      "{} It runs under its rough controller, with a dither on {} that grows to at most {:.0f}% of the range either "
      "way, as far as the envelope allows. Then it runs under each certified design in turn. Ctrl-C ends this with the "
      "safe input, and keeps the log.",
      std::holds_alternative<Simulation>(rig.address) ? "The machine is simulated." : "The machine is about to move.",
      fmt::join(rig.inputs, ", "), 100 * largest_dither_peak);
}

bool shows_an_effect(const Assessment& seen) {
  return std::ranges::any_of(seen.inputs, [](const auto& input) { return input.delay.has_value(); });
}

class Commission {
 public:
  Commission(const Rig& rig, const CommissionOptions& options)
      : rig_(rig),
        options_(options),
        effort_(options.effort),
        session_(OwnLaw{rough_law(rig, rig.decimate, longest_lags(rig))}, {.seed = options.seed}) {
    require_envelope(rig);
    require_file(options.log);
    checks::ranges(TuneOptions{.effort = options.effort});
    require_pid_fits(with_options({.design = within_limits(rig, rig.design)}), rig.dt * rig.decimate,
                     rig.inputs.size());
    if (options.steps) checks::within("steps", *options.steps, 1, checks::max_steps);
    session_.stepper().decimate(rig.decimate);
  }

  Commissioning run(const std::function<Link&()>& open) {
    Pilot& pilot = pilot_.emplace(rig_, session_.stepper());
    const rt::StopSignals signals;  // They stay caught until the log is complete.
    if (options_.console.on_notice) options_.console.on_notice(announcement(rig_));
    operation_.emplace(rig_, session_, options_.console, options_.log, open,
                       [&](const rt::Tick& tick, std::span<const double> sent) {
                         pilot.after(tick, sent);
                         if (pilot.stalled()) operation_->finish();
                       });
    experiment_.emplace(rig_, *operation_, pilot, session_.stepper().mailbox());
    result_.drive = operation_->run(options_.steps, [&] { proceed(); });
    result_.phases = experiment_->phases();
    if (const std::optional<std::size_t> state = pilot.stalled()) {
      result_.shortfall = fmt::format(
          R"("{}" came no nearer to its setpoint in {} with an input at its limit, so the machine has its safe input. )"
          "Its sensor may be loose or reversed, or the actuator stalled. Otherwise give [rough] a setpoint that it can "
          "reach",
          rig_.states[*state], experiment_->time_of(pilot.patience()));
    }
    const bool ended_well = result_.drive.run.ending == rt::Ending::finished && !pilot.stalled() &&
                            pilot.intervention() <= Intervention::dither_cut;
    if (!ended_well) result_.tuned.reset();
    if (operation_->log_error()) {
      bear_log_error();
    } else if (ended_well && out_of_steps_ && !result_.tuned && fall_backs_ == 0) {
      design_without_trial();
    }
    return std::move(result_);
  }

 private:
  // A controller that has passed its trial holds its model, and is worth more than the rest of the log.
  void bear_log_error() {
    try {
      std::rethrow_exception(operation_->log_error());
    } catch (const std::exception& error) {
      if (!result_.tuned) throw;
      result_.log_failure = error.what();
    }
  }

  // The machine has its safe input by now, and the log is in its place.
  void design_without_trial() {
    if (!first_row_) return;
    Tuned last{log_columns(rig_)};
    last.rows.from = first_row_;
    try {
      last.model = fit(read_log(options_.log, last.rows), rig_.fit);
      last.tuning = tune_for(last.model, &rt::StopSignals::flag());
    } catch (const InputError& error) {
      last.tuning.design.message = error.what();
    }
    const Design& design = last.tuning.design;
    if (design.status == Status::cancelled) result_.drive.run.ending = rt::Ending::signal;
    if (design.status != Status::certified) {
      result_.shortfall += ", and its log gives no controller: " + design.message;
      return;
    }
    result_.shortfall += ". The controller is certified on its log, but has had no trial on the machine";
    result_.tuned = std::move(last);
  }

  void proceed() {
    try {
      experiment_->listen();
      first_row_ = seconds(pilot_->periods());
      for (int round = 0; round < most_rounds; ++round) {
        if (run_round() || operation_->log_failed()) return;
      }
    } catch (const GaveUp& reason) {
      result_.shortfall = reason.what();
    } catch (const RunEnded&) {
      out_of_steps_ = true;
      result_.shortfall = fmt::format("the run ended after {} steps, before the tuning did", operation_->steps());
    }
  }

  // Returns true when the tuning is complete.
  bool run_round() {
    operation_->needs_log(true);
    std::optional<Tuned> next = gather();
    if (!next) return false;
    operation_->needs_log(false);
    if (!design_for(*next)) return false;
    // It is the feedback that is on trial, and the pilot leads its setpoint more gently than a governor would.
    rt::ControlLaw law = next->tuning.design.controller;
    law.guide.reset();
    // An oscillation then ends the trial, and not the run.
    if (!law.rough) law.rough = rt::RoughLaw{rough_law(rig_).setpoint_input, {Pid()}};
    const Performance loop = performance(next->model, law);
    const Vector noise = command_noise(supported(next->model), law);
    if (!loop.stable() || noise.size() == 0) return fall_short("the margins of the design could not be found");
    const Vector range = as_vector(rig_.input_max) - as_vector(rig_.input_min);
    tell(fmt::format("certified a design with a risk of at most {:.2g} and a peak sensitivity of {:.3g}",
                     next->tuning.design.certificate.risk.value_or(1), loop.peak_sensitivity));
    const bool precise =
        !next->tuning.held_back && plausible_peak(next->model, law) <= peak_doubt * loop.peak_sensitivity;
    excited_ = false;
    if (!experiment_->pause()) return discard_running();
    const bool improves = is_tuned();
    if (!experiment_->try_out(law, noise.cwiseQuotient(range).maxCoeff()) || !show_life(supported(next->model)) ||
        !experiment_->conclude_trial()) {
      return retreat_from_trial();
    }

    improvements_ += improves ? 1 : 0;
    result_.tuned = std::move(next);
    result_.overlay = overlay_;
    result_.shortfall = "the last controller is from a log that leaves its margins in some doubt";
    if (improvements_ == 0 || (!precise && improvements_ < most_improvements)) return false;
    if (precise) result_.shortfall.clear();
    return true;
  }

  // Adds as much to the log as it holds, with a dither that suits the machine, and fits it all.
  std::optional<Tuned> gather() {
    Excitation& excitation = experiment_->excitation();
    for (;;) {
      const std::int64_t steps = std::max(first_windows * excitation.window(), recorded_);
      if (!record(steps)) {
        discard_running();
        return std::nullopt;
      }
      excited_ = true;
      Tuned next{log_columns(rig_)};
      next.rows.from = first_row_;
      next.rows.to = seconds(pilot_->periods() - periods_in_transit);
      std::optional<Assessment> seen = read_back(next.rows, [&](SampleSource& log) { return assess(log, rig_.fit); });
      if (excitation.is_patient() && !is_tuned() && !(seen && shows_an_effect(*seen))) give_up_on(rig_.states);
      if (hold_changes_ < most_hold_changes && !is_tuned() && (seen ? excitation.suit(*seen) : excitation.lengthen())) {
        ++hold_changes_;
        excited_ = false;
        continue;
      }
      recorded_ += steps;
      if (!seen) return std::nullopt;
      next.model = std::move(seen->model);
      overlay_ = std::move(seen->overlay);
      return next;
    }
  }

  // A dither that is held has no power at some high frequencies, where a PID's derivative has most of its gain. So the
  // next part of the log has none that is held, if that is what limits the gains.
  bool record(std::int64_t steps) {
    Excitation& excitation = experiment_->excitation();
    const std::int64_t usual = excitation.hold() / rig_.decimate;
    const bool quickened = result_.tuned && result_.tuned->tuning.held_back && excitation.change_hold(1);
    const bool went_well = ((excited_ && !quickened) || experiment_->excite()) && experiment_->record(steps);
    if (quickened) excitation.change_hold(usual);
    return went_well;
  }

  // A gentle dither usually shows that the loop is alive. Friction may need all of it, and noise as long a record as
  // the model had. Returns false if the controller misbehaved meanwhile.
  bool show_life(const Model& model) {
    Answer answer;
    for (int stage = 0; stage < 3 && !answer.alive && !(stage > 1 && answer.deaf); ++stage) {
      if (stage == 1 && !experiment_->excite()) return false;
      LogOptions rows = log_columns(rig_);
      rows.from = seconds(std::max<std::int64_t>(pilot_->periods() - std::int64_t{model.lags} * rig_.decimate, 0));
      if (!(stage < 2 ? experiment_->probe() : experiment_->record(recorded_))) return false;
      rows.to = seconds(pilot_->periods() - periods_in_transit);
      // With no log there is no evidence, and the last controller that passed its trial stands.
      if (operation_->log_failed()) throw GaveUp("the log could not be written, so the last trial shows nothing");
      answer = read_back(rows, [&](SampleSource& log) { return answer_in(log, rig_.fit, model); }).value_or(Answer());
    }
    if (answer.alive) return true;
    result_.tuned.reset();
    give_up_on(answer.deaf ? std::vector{rig_.states[*answer.deaf]} : rig_.states);
  }

  [[noreturn]] void give_up_on(const std::vector<std::string>& states) {
    const Excitation& excitation = experiment_->excitation();
    throw GaveUp(fmt::format(
        R"("{}" shows no answer to a dither of {:.3g} that is held for {}. Its sensor may be loose or frozen, or the )"
        "actuator off. If the machine is only slower than that, set decimate under [fit]",
        fmt::join(states, "\", \""), fmt::join(excitation.dither(), ", "), experiment_->time_of(excitation.hold())));
  }

  // What `judge` makes of these rows, unless it refuses them.
  template <class Judge>
  std::optional<std::invoke_result_t<Judge, LogReader&>> read_back(const LogOptions& rows, Judge judge) {
    session_.drain_log();
    try {
      LogReader log = read_log(session_.log_draft(), rows);
      return judge(log);
    } catch (const trust::UndeclaredWrap& error) {
      withdraw();
      throw GaveUp(error.what());
    } catch (const InputError& error) {
      if (operation_->ended()) throw RunEnded();
      fall_short(error.what());
      return std::nullopt;
    }
  }

  [[nodiscard]] TuneOptions with_options(TuneOptions request) const {
    request.effort = effort_;
    request.no_integral = options_.no_integral;
    request.no_governor = options_.no_governor;
    request.pid = options_.pid;
    request.no_derivative = options_.no_derivative;
    if (request.pid) request.weights.reset();
    return request;
  }

  Tuning tune_for(const Model& model, const std::atomic<bool>* cancel) const {
    TuneOptions request = with_options(tune_options(rig_, model));
    request.design.cancel = cancel;
    Tuning tuning = tune(model, request);
    const std::vector<double>& setpoint = tuning.design.controller.setpoint;
    for (std::size_t i = 0; i < setpoint.size(); ++i) require_in_envelope(rig_, i, setpoint[i]);
    return tuning;
  }

  // A request that this model refuses, such as a setpoint beyond the inputs' reach, may suit a better one.
  bool design_for(Tuned& next) {
    drop_if_contradicted(next.model);
    try {
      next.tuning = tune_for(next.model, &operation_->ended());
      const Design& design = next.tuning.design;
      if (design.status == Status::cancelled) throw RunEnded();
      return design.status == Status::certified || fall_short(design.message);
    } catch (const InputError& error) {
      if (std::exchange(refused_before_, true)) throw GaveUp(error.what());
      return fall_short(error.what());
    }
  }

  void drop_if_contradicted(const Model& newest) {
    if (!result_.tuned) return;
    const Tuning& tuning = result_.tuned->tuning;
    const ControllerFile running{.controller = tuning.design.controller, .options = tuning.options};
    if (!check(newest, running, {.trust_model = tuning.options.trust_model}).certified()) withdraw();
  }

  void withdraw() {
    result_.tuned.reset();
    if (!is_tuned()) return;
    excited_ = false;
    experiment_->withdraw("the longer log no longer certifies that controller");
  }

  bool discard_running() {
    result_.tuned.reset();
    return retreat_from_trial();
  }

  bool retreat_from_trial() {
    excited_ = false;
    effort_ = std::max(effort_ * retreat, least_effort);
    result_.shortfall =
        "a certified controller misbehaved on the machine, which may be too far from linear for its model";
    if (++fall_backs_ == most_fall_backs) throw GaveUp(result_.shortfall);
    return false;
  }

  bool fall_short(const std::string& why) {
    result_.shortfall = why;
    tell("no controller yet: " + why);
    return false;
  }

  [[nodiscard]] bool is_tuned() { return pilot_->supervision().certified(); }

  void tell(const std::string& text) {
    operation_->notice(fmt::format("[{}] {}", experiment_->time_of(operation_->steps()), text));
  }

  // Dividing by the rate gives the same short numbers as the log has.
  [[nodiscard]] double seconds(std::int64_t periods) const { return static_cast<double>(periods) / (1 / rig_.dt); }

  const Rig& rig_;
  const CommissionOptions& options_;
  double effort_;
  Session session_;
  std::optional<Pilot> pilot_;
  std::optional<Operation> operation_;
  std::optional<Experiment> experiment_;
  Commissioning result_;
  Overlay overlay_;                  // Of the last fit.
  std::optional<double> first_row_;  // Seconds into the log, where the machine first was at rest.
  std::int64_t recorded_ = 0;        // Steps with a dither that suited it.
  bool excited_ = false;             // The dither has been raised under the running controller.
  bool refused_before_ = false;
  bool out_of_steps_ = false;
  int hold_changes_ = 0, improvements_ = 0, fall_backs_ = 0;
};

}  // namespace

const char* name(Phase::Kind kind) {
  constexpr std::array names{"listen", "excite", "record", "trial", "fall_back"};
  return names.at(static_cast<std::size_t>(kind));
}

Commissioning commission(const Rig& rig, const CommissionOptions& options) {
  validate(rig);
  std::unique_ptr<Link> link;
  return Commission(rig, options).run([&]() -> Link& { return *(link = open_link(rig)); });
}

Commissioning commission(const Rig& rig, Link& link, const CommissionOptions& options) {
  validate_apart_from_address(rig);
  return Commission(rig, options).run([&]() -> Link& { return link; });
}

}  // namespace dualis::live
