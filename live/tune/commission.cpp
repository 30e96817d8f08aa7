// Rounds of: record, fit the whole log, tune, try. The first record is of sweeps under the rough controller. Each trial
// then plays the excitation that its successor would gain most from, for as long as that repays the machine's time. A
// controller that misbehaves is followed by a softer one. It ends with one that has passed its trial, whose
// certificate and margins the log of that trial bears out, and which has not lost a contest with the rough one.
#include "dualis/live/commission.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/guide.hpp"
#include "dualis/support/error.hpp"
#include "live/rig/checks.hpp"
#include "live/tune/answer.hpp"
#include "live/tune/experiment.hpp"
#include "live/tune/referee.hpp"
#include "live/tune/survey.hpp"
#include "offline/assess/wraps.hpp"
#include "offline/model/checks.hpp"
#include "offline/model/knots.hpp"
#include "offline/model/supported.hpp"
#include "offline/tune/exploration.hpp"
#include "offline/tune/performance.hpp"
#include "offline/tune/persistence.hpp"
#include "offline/tune/recovery.hpp"

namespace dualis::live {
namespace {

// Each adds a third as much again, or as much again under a tuned controller.
constexpr int most_rounds = 10;
constexpr int most_extensions = 2;
constexpr int most_fall_backs = 3;
constexpr int most_losses = 3;
constexpr int most_waits = 3;
// The effort after a controller has misbehaved, as a share of that before.
constexpr double retreat = 0.25;
// A controller is taken to serve for this many of its response times, or of the longest doublets if a slow tail makes
// those shorter. So each that the experiment goes on for must lower the load error by two thirds of a percent.
constexpr double service_life = 150;
// Gains that are typed into another block are tuned again less often, and no learner improves them.
constexpr double pid_service_life = 3 * service_life;
// Twice the data does not halve the error.
constexpr double most_worth = std::numbers::ln2;
// In response times: the excitation of a trial that is to be the last, and the whole of that trial.
constexpr Index last_excitation = 2;
constexpr Index trial_length = 5;
// The sign of life needs this many predictions.
constexpr Index shortest_excitation = 64;
// A planned excitation gives no input a standard deviation beyond these shares of its range, and of its room to a
// limit.
constexpr double explored_range = 0.2;
constexpr double explored_room = 0.5;
// The controller's answer to it may take this share of that room, and the rest is for disturbances and friction.
constexpr double answering_room = 0.6;
// Even an input that rests at a limit is taken to have this share of its range.
constexpr double least_room = 0.05;
// The peak on the log of a trial may be this multiple of that on the log before.
constexpr double borne_out = 1.08;
// A model of a move and of the rest is kept if its errors' variance is within this factor of that of the rest alone.
constexpr double consistent_move = 1.1;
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

void require_range_in_envelope(const Rig& rig) {
  if (!rig.design.range) return;
  const auto& [name, min, max] = *rig.design.range;
  const auto state = static_cast<std::size_t>(ranged_state(*rig.design.range, rig.states));
  const rt::Envelope& envelope = rig.envelope.value();
  if (min > envelope.min[state] && max < envelope.max[state]) return;
  throw InputError(fmt::format(R"(the range of "{}" is {} to {}, but must lie inside its envelope of {} to {})", name,
                               min, max, envelope.min[state], envelope.max[state]));
}

void require_file(const std::filesystem::path& log) {
  if (!log.empty() && (!std::filesystem::exists(log) || std::filesystem::is_regular_file(log))) return;
  throw InputError(fmt::format(R"(the log "{}" must be an ordinary file, since tune reads it back)", log.string()));
}

std::string announcement(const Rig& rig) {
  return fmt::format(
      "{} It runs under its rough controller, with pulses on {} that grow to at most {:.0f}% of the range either "
      "way, as far as the envelope allows. Then it runs under each certified design in turn{}. At the end the best of "
      "them and the rough one each get a load and a move. Ctrl-C ends this with the safe input, and keeps the log.",
      std::holds_alternative<Simulation>(rig.address) ? "The machine is simulated." : "The machine is about to move.",
      fmt::join(rig.inputs, ", "), 100 * highest_pulse,
      rig.design.range ? fmt::format(", and takes {} from {:g} to {:g}", rig.design.range->state, rig.design.range->min,
                                     rig.design.range->max)
                       : "");
}

bool shows_every_effect(const Assessment& seen) {
  return std::ranges::all_of(seen.inputs, [](const auto& input) { return input.delay.has_value(); });
}

class Commission {
 public:
  Commission(const Rig& rig, const CommissionOptions& options)
      : rig_(rig),
        options_(options),
        effort_(options.effort),
        session_(OwnLaw{rough_law(rig, rig.decimate, longest_lags(rig))}, {.seed = options.seed}) {
    require_envelope(rig);
    require_range_in_envelope(rig);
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
    experiment_.emplace(rig_, *operation_, pilot, session_.stepper(), options_.seed);
    result_.drive = operation_->run(options_.steps, [&] { proceed(); });
    result_.phases = experiment_->phases();
    if (const std::optional<std::size_t> state = pilot.stalled()) {
      result_.shortfall = fmt::format(
          R"("{}" came no nearer to its setpoint in {} with an input at its limit, so the machine has its safe input. )"
          "Its sensor may be loose or reversed, or the actuator stalled. Otherwise give [rough] a setpoint that it can "
          "reach",
          rig_.states[*state], experiment_->time_of(pilot.patience() / rig_.decimate));
    }
    const bool ended_well = result_.drive.run.ending == rt::Ending::finished && !pilot.stalled() &&
                            pilot.intervention() <= Intervention::excitation_cut;
    if (!ended_well || must_win_ ||
        (result_.tuned && rig_.design.range && !result_.tuned->tuning.design.controller.range))
      result_.tuned.reset();
    if (operation_->log_error()) {
      bear_log_error();
    } else if (ended_well && out_of_steps_ && !result_.tuned && fall_backs_ + losses_ == 0 && !rig_.design.range) {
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
      TuneOptions request = with_options(tune_options(rig_, last.model));
      request.design.cancel = &rt::StopSignals::flag();
      last.tuning = tune_within_envelope(last.model, request, Persistence::fall_back);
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
      experiment_->find_time_scale();
      first_row_ = seconds(experiment_->rested_from());
      for (bool done = false; !done;) {
        for (int round = 0; round < most_rounds; ++round) {
          if (run_round() || operation_->log_failed()) break;
        }
        if (!result_.tuned || operation_->log_failed()) return;
        if (rig_.design.range) return cover_range();
        done = contest_at_home();
      }
    } catch (const GaveUp& reason) {
      result_.shortfall = reason.what();
    } catch (const RunEnded&) {
      note_end();
    } catch (const Cancelled&) {
      note_end();
    }
  }

  // The controller so far is only for one operating point, and is of no use from here on.
  void cover_range() {
    Tuned whole = std::exchange(result_.tuned, std::nullopt).value();
    const auto fit = [&](Index first) {
      LogOptions rows;
      std::optional<Assessment> seen = assess_from(first * rig_.decimate, rows);
      return seen && shows_every_effect(*seen) ? std::optional(std::move(seen->model)) : std::nullopt;
    };
    const auto request = [&](const Model& model) { return with_options(tune_options(rig_, model)); };
    const auto try_tuning = [&](const Model& model, const TuneOptions& options) {
      return tuned_or_refused(model, options, Persistence::give_up);
    };
    operation_->needs_log(true);
    Survey survey(rig_, *experiment_, {fit, request, try_tuning});
    whole.model = survey.visit(whole.model, whole.tuning.design.controller);
    whole.rows.to = seconds(pilot_->periods());
    operation_->needs_log(false);
    const StateRange& range = rig_.design.range.value();
    const Index state = ranged_state(range, rig_.states);
    for (bool passed = false; !passed;) {
      whole.tuning = tuned_or_refused(whole.model, request(whole.model));
      if (whole.tuning.design.status != Status::certified) throw GaveUp(whole.tuning.design.message);
      const rt::ControlLaw& law = whole.tuning.design.controller;
      std::optional<Candidate> candidate = candidate_for(rig_, whole.model, law);
      const auto ends = candidate ? survey.go_to_an_end() : std::nullopt;
      const int losses = losses_;
      if (candidate && ends) {
        candidate->law.setpoint[static_cast<std::size_t>(state)] = ends->first;
        passed = wins(whole, *candidate, Referee(rig_, *experiment_, whole.model, *candidate, ends->second));
      } else {
        retreat_from_trial();
      }
      if (losses_ == losses) continue;
      operation_->needs_log(true);
      whole.model = survey.revisit();
      whole.rows.to = seconds(pilot_->periods());
    }
    result_.shortfall.clear();
    result_.tuned = std::move(whole);
  }

  // Returns true if the tuning is complete. Otherwise the next round has the rows of the contest too.
  bool contest_at_home() {
    const Tuned& tuned = result_.tuned.value();
    const Candidate candidate = candidate_for(rig_, tuned.model, tuned.tuning.design.controller).value();
    const Referee referee(rig_, *experiment_, tuned.model, candidate, std::nullopt);
    // Waiting for the machine to rest may take as long again.
    if (periods_left() < 2 * referee.periods()) {
      result_.shortfall = must_win_ ? result_.contest.value().result() + ", and the steps left no time to try again"
                                    : "the steps left no time for a contest with the rough controller";
      return true;
    }
    if (wins(tuned, candidate, referee)) return true;
    result_.tuned.reset();
    has_new_rows_ = true;
    return false;
  }

  // A loser is tuned again with the whole effort, if that had been lowered.
  bool wins(const Tuned& tuned, const Candidate& candidate, const Referee& referee) {
    const std::optional<Contest> contest = experiment_->try_out(candidate) ? referee.hold(*experiment_) : std::nullopt;
    if (!contest) return retreat_from_trial();
    pilot_->supervision().rule(Ruling::pass);
    result_.contest = contest;
    experiment_->tell(contest->result());
    must_win_ = contest->is_lost() && !is_meant_to_be_soft(tuned.tuning);
    if (!must_win_) return true;
    result_.shortfall = contest->result();
    if (++losses_ == most_losses) {
      throw GaveUp(fmt::format(
          "{}. It lost {} contests, each with more data than the last, so {}", result_.shortfall, most_losses,
          contest->rival_is_rough ? "keep the rough controller, or raise --effort if smaller margins will do"
                                  : "the machine is too far from its model"));
    }
    effort_ = options_.effort;
    return false;
  }

  // Whoever asks for a soft or a plain controller has chosen against the least error.
  [[nodiscard]] bool is_meant_to_be_soft(const Tuning& tuning) const {
    const DesignOptions& asked = rig_.design;
    return options_.effort < 1 || options_.no_integral || options_.no_derivative || options_.no_governor ||
           tuning.design.origin == Origin::weights || asked.peak_sensitivity.value_or(default_peak) < default_peak ||
           !asked.input_rate.empty() || !asked.state_min.empty() || !asked.state_max.empty();
  }

  void note_end() {
    out_of_steps_ = true;
    result_.shortfall = fmt::format("the run ended after {} steps, before the tuning did", operation_->steps());
  }

  // Of the budget, in the controller's periods.
  [[nodiscard]] Index periods_left() const {
    return options_.steps.value_or(checks::max_steps) / rig_.decimate - experiment_->now();
  }

  // Returns true when the tuning is complete.
  bool run_round() {
    operation_->needs_log(true);
    if (!std::exchange(has_new_rows_, false) && !record_sweeps()) return discard_running();
    fit_began_ = experiment_->now();
    std::optional<Tuned> next = fit_log();
    if (!next) return false;
    operation_->needs_log(false);
    drop_if_contradicted(next->model);
    if (result_.tuned && is_last_ && is_borne_out(next->model)) return true;
    if (result_.tuned && periods_left() < trial_length * response_) return true;
    // The dead time may then be beyond the orders that were compared.
    if (!is_tuned() && next->model.shows(Finding::order_at_limit) && extensions_++ < most_extensions &&
        periods_left() > experiment_->excited()) {
      return false;
    }
    if (!design_for(*next)) {
      if (is_faint_) experiment_->lengthen_pulses();
      return false;
    }
    if (!try_out(*next)) return false;
    result_.tuned = std::move(next);
    result_.overlay = overlay_;
    has_new_rows_ = true;
    return false;
  }

  // A trial is to follow, in about as long as two of the longest doublets for each response time.
  bool record_sweeps() {
    const Index longest = experiment_->longest_pulse();
    const Index first = experiment_->first_log();
    const Index trial = trial_length * 2 * longest + shortest_excitation;
    const Index wanted = std::max(first - experiment_->excited(), experiment_->excited() / 3);
    // A budget with no room for half of the first log and a trial is all spent on the log.
    const Index affordable = periods_left() - trial - 2 * longest;
    const bool has_trial = affordable > 0 && 2 * (experiment_->excited() + affordable) >= first;
    const Index periods = has_trial ? std::min(wanted, affordable) : periods_left() + 2 * longest + shortest_excitation;
    experiment_->expect(std::min(periods + trial, periods_left()));
    return experiment_->record(periods) && experiment_->pause();
  }

  std::optional<Assessment> assess_from(std::int64_t first, LogOptions& rows) {
    rows = log_columns(rig_);
    if (first > 0) rows.from = seconds(first);
    rows.to = seconds(pilot_->periods() - periods_in_transit);
    FitOptions options = rig_.fit;
    options.offset = options.offset || rig_.design.range;  // It gives the level of the log.
    return read_back(rows, [&](SampleSource& log) { return assess(log, options); });
  }

  // The move to the setpoint is data too, unless the machine is another one there.
  std::optional<Tuned> fit_log() {
    first_row_ = seconds(experiment_->rested_from());
    Tuned next;
    std::optional<Assessment> seen = assess_from(experiment_->rested_from(), next.rows);
    if (!seen) {
      if (!is_tuned() && ++refusals_ % 2 == 0 && !experiment_->lengthen_pulses()) experiment_->give_up_on(rig_.states);
      return std::nullopt;
    }
    is_faint_ = !shows_every_effect(*seen);
    if (experiment_->moved_from() < experiment_->rested_from()) {
      LogOptions rows;
      std::optional<Assessment> whole = assess_from(experiment_->moved_from(), rows);
      if (whole && whole->model.objection.empty() &&
          (whole->model.noise_covariance.diagonal().array() <=
           consistent_move * seen->model.noise_covariance.diagonal().array())
              .all()) {
        seen = std::move(whole);
        next.rows = rows;
      }
    }
    next.model = std::move(seen->model);
    overlay_ = std::move(seen->overlay);
    return next;
  }

  bool is_borne_out(const Model& newest) {
    const Tuned& tuned = result_.tuned.value();
    const rt::ControlLaw& law = tuned.tuning.design.controller;
    const double allowed = std::max(performance(tuned.model, law).peak_sensitivity, peak_for(tuned.tuning.effort));
    const bool is = performance(newest, law).peak_sensitivity <= borne_out * allowed &&
                    (!newest.frictionless || performance(*newest.frictionless, law).peak_sensitivity <= allowed);
    if (!is) result_.shortfall = "the log of the last trial shows smaller margins than the controller was designed for";
    return is;
  }

  // Nobody can make a disturbance move, so the log may be doubled while its effect is unknown: once, or more often if
  // it has been seen to.
  bool waits_for_a_disturbance(const Model& model) {
    const MeasuredDisturbances& measured = model.disturbances;
    for (Index k = 0; const std::string& name : measured.names) {
      if (measured.lasting(k).isZero(0) && waits_ < (measured.spread[k] > 0 ? most_waits : 1)) {
        experiment_->tell(
            fmt::format("the effect of {} is not known yet. If you can, change it a few times now", name));
        ++waits_;
        return true;
      }
      ++k;
    }
    return false;
  }

  // Doubles the log, if the budget has room for that and for one more trial, and if the successor would repay it.
  Exploration plan_for(const Tuned& next, const rt::ControlLaw& law) {
    const Vector range = as_vector(rig_.input_max) - as_vector(rig_.input_min);
    const Vector to_limits = room_of(next.model, law, std::nullopt).tail(range.size()).cwiseMax(least_room * range);
    Vector room(next.model.B.rows() + 2 * range.size());
    room << experiment_->room_about(as_vector(law.setpoint)),
        (explored_room * to_limits).cwiseMin(explored_range * range), answering_room * to_limits;
    const Index briefest = std::max(last_excitation * response_, shortest_excitation);
    const Index affordable = periods_left() - 2 * (trial_length * response_ + shortest_excitation);
    const Index periods = std::max(briefest, std::min(experiment_->excited(), affordable));
    Exploration plan = plan_exploration(next.model, next.tuning, room, periods,
                                        options_.seed + static_cast<std::uint64_t>(experiment_->now()));
    // A real machine runs on while the successor is fitted and designed, which takes longer than it has this time.
    const auto cost = static_cast<double>(periods + trial_length * response_ + 2 * (experiment_->now() - fit_began_));
    const double life = options_.pid ? pid_service_life : service_life;
    const double least_worth =
        cost / (life * static_cast<double>(std::min(response_, 2 * experiment_->longest_pulse())));
    TuneOptions request = with_options(tune_options(rig_, next.model));
    request.design.cancel = &operation_->ended();
    const double worth = least_worth < most_worth ? worth_of(plan, next.model, request) : 0;
    const bool pays = worth > least_worth, waits = waits_for_a_disturbance(next.model);
    is_last_ = !(pays || waits) || periods > affordable;
    result_.shortfall = pays ? "a longer experiment would give a better controller" : "";
    experiment_->expect(trial_length * response_ + (is_last_ ? 0 : periods + trial_length * response_));
    if (!is_last_ && pays) {
      experiment_->tell(fmt::format("{} more of planned excitation should lower the load error by {:.0f}%",
                                    experiment_->time_of(periods), 100 * (1 - std::exp(-worth))));
    }
    return plan;
  }

  // It is the feedback that is on trial, and the pilot leads its setpoint more gently than a governor would.
  bool try_out(const Tuned& next) {
    rt::ControlLaw law = next.tuning.design.controller;
    law.guide.reset();
    const std::optional<Candidate> candidate = candidate_for(rig_, next.model, law);
    if (!candidate) return fall_short("the margins of the design could not be found");
    const Certificate& proved = next.tuning.design.certificate;
    experiment_->tell(fmt::format("certified a design with a risk of at most {:.2g}", proved.risk.value_or(1)));
    response_ = candidate->response;
    const Exploration plan = plan_for(next, law);
    const Vector range = as_vector(rig_.input_max) - as_vector(rig_.input_min);
    const double swing = plan.swing.cwiseQuotient(range).maxCoeff();
    if (experiment_->try_out(*candidate) && show_life(supported(next.model), plan.offsets, swing) &&
        experiment_->conclude_trial()) {
      return true;
    }
    return retreat_from_trial();
  }

  // The start of the plan usually shows that the loop is alive. Noise or friction may need all of it, and more than
  // once. Returns false if the controller misbehaved meanwhile.
  bool show_life(const Model& model, const Matrix& offsets, double swing) {
    constexpr Index most_repeats = 4;
    const Index brief = std::min(offsets.cols(), std::max(last_excitation * response_, shortest_excitation));
    LogOptions rows = log_columns(rig_);
    rows.disturbances.clear();
    rows.from = seconds(std::max<std::int64_t>(pilot_->periods() - std::int64_t{model.lags} * rig_.decimate, 0));
    Answer answer;
    for (Index done = 0; answer.alive ? !is_last_ && done < offsets.cols() : done < most_repeats * offsets.cols();) {
      const Index first = done % offsets.cols(), rest = offsets.cols() - first;
      const Index periods = answer.alive ? rest : std::min(rest, std::max(brief, done));
      if (done > 0)
        experiment_->begin(Phase::Kind::record,
                           fmt::format("recording for {}, as planned", experiment_->time_of(periods)));
      if (!experiment_->explore(offsets.middleCols(first, periods), swing)) return false;
      done += periods;
      rows.to = seconds(pilot_->periods() - periods_in_transit);
      // With no log there is no evidence, and the last controller that passed its trial stands.
      if (operation_->log_failed()) throw GaveUp("the log could not be written, so the last trial shows nothing");
      answer = read_back(rows, [&](SampleSource& log) { return answer_in(log, rig_.fit, model); }).value_or(Answer());
      if (answer.deaf && done >= offsets.cols()) break;
    }
    if (answer.alive) return true;
    result_.tuned.reset();
    experiment_->give_up_on(answer.deaf ? std::vector{rig_.states[*answer.deaf]} : rig_.states);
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

  [[nodiscard]] Tuning tune_within_envelope(const Model& model, const TuneOptions& request,
                                            Persistence persistence) const {
    Tuning tuning = tune(model, request, persistence);
    const std::vector<double>& setpoint = tuning.design.controller.setpoint;
    for (std::size_t i = 0; i < setpoint.size(); ++i) require_in_envelope(rig_, i, setpoint[i]);
    return tuning;
  }

  // A request that this model refuses, such as a setpoint beyond the inputs' reach, may suit a better one.
  Tuning tuned_or_refused(const Model& model, TuneOptions request, Persistence persistence = Persistence::fall_back) {
    try {
      request.design.cancel = &operation_->ended();
      Tuning tuning = tune_within_envelope(model, request, persistence);
      if (tuning.design.status == Status::cancelled) throw RunEnded();
      return tuning;
    } catch (const InputError& error) {
      if (std::exchange(refused_before_, true)) throw GaveUp(error.what());
      return {{.message = error.what()}};
    }
  }

  bool design_for(Tuned& next) {
    next.tuning = tuned_or_refused(next.model, with_options(tune_options(rig_, next.model)));
    return next.tuning.design.status == Status::certified || fall_short(next.tuning.design.message);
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
    experiment_->withdraw("the longer log no longer certifies that controller");
  }

  bool discard_running() {
    result_.tuned.reset();
    return retreat_from_trial();
  }

  bool retreat_from_trial() {
    effort_ = std::max(effort_ * retreat, least_effort);
    result_.shortfall =
        "a certified controller misbehaved on the machine, which may be too far from linear for its model";
    if (++fall_backs_ == most_fall_backs) throw GaveUp(result_.shortfall);
    return false;
  }

  bool fall_short(const std::string& why) {
    result_.shortfall = why;
    experiment_->tell("no controller yet: " + why);
    return false;
  }

  [[nodiscard]] bool is_tuned() { return pilot_->supervision().certified(); }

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
  Index response_ = 0;               // The time in which the newest design answers a load.
  Index fit_began_ = 0;
  bool is_faint_ = false;      // The last fit shows no clear effect of some input.
  bool has_new_rows_ = false;  // From a trial.
  bool is_last_ = false;       // No successor to that design is planned.
  bool refused_before_ = false;
  bool out_of_steps_ = false;
  bool must_win_ = false;  // The last contest was lost, so no controller stands until one is won.
  int refusals_ = 0, extensions_ = 0, fall_backs_ = 0, losses_ = 0, waits_ = 0;
};

}  // namespace

const char* name(Phase::Kind kind) {
  constexpr std::array names{"listen", "excite", "record", "trial", "fall_back", "travel", "contest"};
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
