#include "live/tune/experiment.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "live/rig/checks.hpp"
#include "live/tune/trend.hpp"
#include "offline/analysis/loop_shape.hpp"
#include "offline/model/knots.hpp"
#include "offline/model/supported.hpp"
#include "offline/problem/simulated_loop.hpp"
#include "offline/tune/performance.hpp"
#include "support/numbers.hpp"

namespace dualis::live {
namespace {

// So many samples give the noise to within 15%, and are more than may still be on their way to the log.
constexpr Index shortest_look = 24;
// A machine is watched for a quarter as long as it has been moving. It is at rest if it drifts by less than this share
// of the way to the envelope meanwhile, and is within this share of any setpoint that an integrator is taking it to.
constexpr Index looks_per_move = 4;
constexpr double resting_drift = 0.1;
constexpr double near_setpoint = 0.2;
// By then it would have shown that it never rests.
constexpr Index longest_look = Index{8} * max_lags;
// Sweeps have no mean, so a machine whose own has moved by this share was not at rest. It may be waited for so often.
constexpr double drifted_share = 0.25;
constexpr int most_drifts = 3;
// In multiples of the scatter at rest: of one sample, and of a mean of four or more.
constexpr double clear_motion = 6;
constexpr double clear_answer = 2.5;
// The excitation aims at this share of the way from the excursion at rest to its limit, since later peaks are higher.
constexpr double aimed_share = 0.55;
// A glide takes a response time, and this many more for all the way to the envelope.
constexpr double glide_responses = 10;
// A controller hunts if an input swings by more than the larger of this share of its range and this multiple of the
// noise that its design expects. The excitation adds to that, by up to its size times the peak sensitivity.
constexpr double hunting_share = 0.1;
constexpr double hunting_noise = 3;
constexpr double hunting_excitation = 2;
// For each signal, the first log has this many rows, and this many of its longest pulse. The fit then compares orders
// beyond the dead time.
constexpr Index fewest_rows = 200;
constexpr Index first_pulses = 5;
// A move may swing an input by up to half of its range, in rms.
constexpr double moving_share = 0.5;
// A move that takes this many times as long as was planned, and this many periods, will not end.
constexpr Index most_travel_times = 100;
constexpr Index most_travel_periods = 100'000;
// One operating point spans this share of a range either way, or else this multiple of the scatter at rest.
constexpr double knot_share = 0.05;
constexpr double knot_scatters = 20;
constexpr Index shortest_response = 16;
// A long stretch is reported in this many parts.
constexpr Index reported_parts = 4;

const char* misconduct(Intervention intervention) {
  if (intervention == Intervention::saturated) return "kept an input at its limits";
  return intervention == Intervention::hunted ? "swung an input about" : "let the machine head for the envelope";
}

// Whether a measurement has gone many times as far as its least change.
bool leaps(const Matrix& seen) {
  constexpr double many_counts = 16;
  if (seen.cols() < 2) return false;
  const Eigen::ArrayXXd changes = (seen.rightCols(seen.cols() - 1) - seen.leftCols(seen.cols() - 1)).array().abs();
  const Eigen::ArrayXd count = (changes > 0).select(changes, infinity).rowwise().minCoeff();
  return ((seen.rowwise().maxCoeff() - seen.rowwise().minCoeff()).array() > many_counts * count).any();
}

}  // namespace

std::optional<Candidate> candidate_for(const Rig& rig, const Model& model, rt::ControlLaw law) {
  // An oscillation then ends the trial, and not the run.
  if (!law.rough) law.rough = rt::RoughLaw{rough_law(rig).setpoint_input, {Pid()}};
  const Vector noise = command_noise(supported(model), law);
  if (noise.size() == 0) return std::nullopt;
  const Index response = std::max(response_steps(model, law), shortest_response);
  return Candidate{std::move(law), noise.cwiseQuotient(as_vector(rig.input_max) - as_vector(rig.input_min)).maxCoeff(),
                   response};
}

Experiment::Experiment(const Rig& rig, Operation& operation, Pilot& pilot, rt::Stepper& stepper, std::uint64_t seed)
    : rig_(rig),
      operation_(operation),
      pilot_(pilot),
      mailbox_(stepper.mailbox()),
      samples_(stepper.add_queue(queue_capacity(rig))),
      pulses_(rig, seed) {}

std::string Experiment::time_of(Index periods) const {
  constexpr double minute = 60;
  constexpr double longest_in_seconds = 300;
  const double seconds = static_cast<double>(periods * rig_.decimate) * rig_.dt;
  return seconds <= longest_in_seconds ? fmt::format("{:.3g} s", seconds) : fmt::format("{:.0f} min", seconds / minute);
}

void Experiment::tell(const std::string& text) const {
  const std::string whole = expected_ > now() ? " of about " + time_of(expected_) : "";
  operation_.notice(fmt::format("[{}{}] {}", time_of(now()), whole, text));
}

void Experiment::begin(Phase::Kind kind, std::string what) {
  tell(what);
  phases_.push_back({kind, operation_.steps(), std::move(what)});
}

void Experiment::give_up_on(const std::vector<std::string>& states) const {
  throw GaveUp(fmt::format(
      R"("{}" shows no answer to pulses of {:.3g} that last up to {}. Its sensor may be loose or frozen, or the )"
      "actuator off. If the machine is only slower than that, set decimate under [fit]",
      fmt::join(states, "\", \""), fmt::join(pulses_.heights(), ", "), time_of(pulses_.longest())));
}

void Experiment::wait(Index periods) {
  const auto keep_samples = [&] {
    for (rt::Sample sample; samples_.pop(sample);) {
      if (sample.tick % rig_.decimate != 0) continue;
      newest_tick_ = sample.tick;
      history_.insert(history_.end(), sample.measurement.begin(), sample.measurement.end());
      history_.insert(history_.end(), sample.input.begin(), sample.input.end());
    }
    const Index kept = looks_per_move * longest_look * (std::ssize(rig_.states) + std::ssize(rig_.inputs));
    if (std::ssize(history_) > 2 * kept) history_.erase(history_.begin(), history_.end() - kept);
  };
  // A simulator runs a few steps before it is known as one. Counting from the very first keeps a seed repeatable.
  const std::int64_t start = std::exchange(has_waited_, true) ? operation_.steps() : 0;
  if (!operation_.await(start + periods * rig_.decimate, keep_samples)) throw RunEnded();
}

// The measurements and the inputs, with a column for each period. Faulty ticks give none, so there may be fewer.
Matrix Experiment::latest(Index periods) const {
  const auto signals = static_cast<Index>(rig_.states.size() + rig_.inputs.size());
  const Eigen::Map<const Matrix> all(history_.data(), signals, std::ssize(history_) / signals);
  return all.rightCols(std::min(periods, all.cols()));
}

void Experiment::give(Order order) {
  order.pace = response_ > 0 ? response_ : pulses_.longest();
  order.most_activity += std::max(hunting_share, hunting_noise * noise_);
  pilot_.give(std::move(order));
  while (!pilot_.has_taken_order()) wait(1);
}

Experiment::Outcome Experiment::watch(Index periods, bool tells_progress) {
  const Index start = now(), part = std::max<Index>(periods / reported_parts, max_lags);
  for (Index parts = 1; pilot_.intervention() == Intervention::none && now() < start + periods;) {
    wait(std::min(start + periods - now(), std::max(shortest_look, pulses_.longest())));
    if (now() - start < parts * part || now() + part / 2 > start + periods || !tells_progress) continue;
    tell(fmt::format("{}% of that is done", 100 * (now() - start) / periods));
    ++parts;
  }
  const Intervention intervention = pilot_.intervention();
  if (intervention == Intervention::none) return Outcome::calm;
  if (intervention == Intervention::excitation_cut) return Outcome::too_far;
  withdraw(fmt::format("that controller {}", misconduct(intervention)));
  return Outcome::misbehaved;
}

Experiment::Outcome Experiment::play(Matrix offsets, double swing, bool tells_progress) {
  const Matrix& played = playing_.at(plays_++ % playing_.size()) = std::move(offsets);
  give({.offsets = &played, .most_activity = hunting_excitation * swing});
  const Index start = now();
  const Outcome outcome = watch(played.cols(), tells_progress);
  excited_ += std::min(now() - start, played.cols());
  return outcome == Outcome::too_far ? recover() : outcome;
}

// A lightly damped machine may be far out without having drifted. Then its mean over `width` periods has been a third
// as far on the other side of its resting point, within the latest `periods`.
bool Experiment::swings(Index periods, Index width) const {
  const rt::Envelope& envelope = rig_.envelope.value();
  const Matrix seen = (as_vector(envelope.max) - as_vector(envelope.min)).cwiseInverse().asDiagonal() *
                      (latest(periods).topRows(home_.size()).colwise() - home_);
  const Vector level = seen.rightCols(std::min(width, seen.cols())).rowwise().mean();
  for (Index first = 0; first + width <= seen.cols(); first += width / 2) {
    if (3 * seen.middleCols(first, width).rowwise().mean().dot(level) < -level.squaredNorm()) return true;
  }
  return false;
}

// A machine that went too far gets less, once it is back. One with no feedback may never come back.
Experiment::Outcome Experiment::recover() {
  if (!pulses_.lower()) throw GaveUp("the least pulse takes the machine too near its envelope. Widen the envelope");
  tell("the machine was heading for its envelope, so the excitation is halved");
  const Index start = now();
  for (Index look = std::max(shortest_look, pulses_.longest()), looks = 0;
       looks < most_drifts || (response_ == 0 && look < longest_look && swings(now() - start, shortest_look));
       look *= 2, ++looks) {
    give({});
    if (watch(look) == Outcome::misbehaved) return Outcome::misbehaved;
    if (pilot_.peak_excursion() < (at_rest_ + excursion_limit) / 2) return Outcome::too_far;
  }
  if (response_ > 0) {
    withdraw("that controller left the machine near its envelope");
    return Outcome::misbehaved;
  }
  if (++drifts_ > most_drifts)
    throw GaveUp("the machine drifts towards its envelope, and stays there. Give [rough] a gain that brings it back");
  come_to_rest();
  return Outcome::too_far;
}

void Experiment::withdraw(const std::string& reason) {
  begin(Phase::Kind::fall_back, reason + ", so the rough one has taken over again");
  const Index settling = std::exchange(response_, 0);
  give({.move = Order::Move::fall_back});
  wait(settling * (rig_.design.range ? retreat_responses : 1));
  // The rows so far are still of this machine, at this point.
  const auto rows = std::tuple(moved_from_, rested_from_, excited_);
  come_to_rest();
  std::tie(moved_from_, rested_from_, excited_) = rows;
}

void Experiment::come_to_rest() {
  const rt::Envelope& envelope = rig_.envelope.value();
  const Index ny = std::ssize(rig_.states), nu = std::ssize(rig_.inputs);
  const rt::ControlLaw rough = rough_law(rig_);
  const bool is_start = !has_waited_;
  const Index start = is_start ? 0 : now();
  std::optional<Trend> first;
  for (Index look = shortest_look, looks = 1;;
       look = std::max(shortest_look, (now() - start) / looks_per_move), ++looks) {
    if (!is_start && !first) give({});
    wait(look);
    const Matrix seen = latest(look);
    if (seen.cols() < shortest_look / 2) continue;
    const Trend trend(seen.topRows(ny));
    if (!first) first = trend;
    Vector goal = trend.mean;
    goal(rough.integrators) = as_vector(rough.setpoint)(rough.integrators);
    const bool is_pinned = rig_.rough.has_feedback() &&
                           (seen.bottomRows(nu).rowwise().minCoeff().array() >= as_vector(rig_.input_max).array() ||
                            seen.bottomRows(nu).rowwise().maxCoeff().array() <= as_vector(rig_.input_min).array())
                               .any();
    const Vector drift = (trend.rise.cwiseAbs() - trend.scatter * 2).cwiseMax(0).cwiseProduct(trend.rise.cwiseSign());
    if (look < longest_look && (is_pinned || excursion(envelope, trend.mean, trend.mean + drift) > resting_drift ||
                                std::max(excursion(envelope, goal, trend.mean),
                                         excursion(envelope, goal, 2 * goal - trend.mean)) > near_setpoint)) {
      continue;
    }
    excited_ = 0;
    home_ = trend.mean;
    scatter_ = trend.scatter.cwiseMin(first->scatter);
    at_rest_ = std::max(excursion(envelope, home_, home_ + trend.residuals.rowwise().maxCoeff()),
                        excursion(envelope, home_, home_ + trend.residuals.rowwise().minCoeff()));
    rested_from_ = moved_from_ = (looks > 1 ? now() - look : start) * rig_.decimate;
    break;
  }
  if (at_rest_ >= excursion_limit) {
    throw GaveUp(
        "even with no excitation the machine moves too near its envelope. Widen the envelope, or give [rough] an input "
        "or "
        "a controller that holds it still, well inside");
  }
  // The way here shows how long the machine takes to move at all.
  const Matrix way = (latest(now() - start).topRows(ny).colwise() - first->mean).cwiseAbs();
  for (Index t = 0; t < way.cols() && start * rig_.decimate < rested_from_; ++t) {
    if (!(way.col(t).array() > clear_motion * first->scatter.array()).any()) continue;
    moved_from_ = std::min(rested_from_, (now() - way.cols() + t) * rig_.decimate);
    if (is_start) pulses_.at_least(3 * t / 2);
    break;
  }
  give({.move = Order::Move::anchor, .point = home_});
}

void Experiment::probe(Index input) {
  const Index ny = std::ssize(rig_.states), start = now();
  for (Matrix offsets; (offsets = pulses_.probe(input, now() - start)).size() > 0;) {
    const Index width = std::max<Index>(4, offsets.cols() / 8), before = now() - start;
    const double impulse = offsets.lpNorm<1>() / 2;
    const Outcome outcome = play(std::move(offsets), 0);
    const Matrix seen = latest(now() - start + shortest_look).topRows(ny);
    const Index clearest = seen.cols() < 3 ? -1 : Trend(seen).departure(clear_answer * scatter_, width);
    if (outcome == Outcome::calm && clearest < 0) continue;
    // The answer may be noticed late, and be large already. That of a longer pulse grows with its impulse.
    double moved = 0;
    for (const auto& at : seen.colwise())
      moved = std::max(moved, excursion(rig_.envelope.value(), home_, at) - at_rest_);
    pulses_.answered(input, std::max(before, now() - start - (clearest < 0 ? 0 : seen.cols() - width - clearest)),
                     impulse * (aim() - at_rest_) / moved);
    if (scatter_.isZero(0) && leaps(seen) && pulses_.broke_away(input, now() - start)) excited_ = 0;
    if (outcome == Outcome::too_far) pulses_.lower();
    return;
  }
  pulses_.answered(input, now() - start, infinity);
  give_up_on(rig_.states);
}

void Experiment::find_time_scale() {
  phases_.push_back({Phase::Kind::listen, 0, "waiting for the machine to come to rest under its rough controller"});
  operation_.notice(phases_.back().what);
  come_to_rest();
  for (Index j = 0; j < std::ssize(rig_.inputs); ++j) {
    begin(Phase::Kind::excite,
          fmt::format("pulsing {} until the machine answers", rig_.inputs[static_cast<std::size_t>(j)]));
    probe(j);
    if (j + 1 < std::ssize(rig_.inputs)) wait(2 * pulses_.longest());
  }
}

Index Experiment::first_log() const {
  return (std::ssize(rig_.states) + std::ssize(rig_.inputs)) * std::max(fewest_rows, first_pulses * pulses_.longest());
}

double Experiment::aim() const { return std::lerp(at_rest_, excursion_limit, aimed_share); }

// How far each measurement may move for the machine to count as linear. That is only known of one with a range.
Vector Experiment::linear_room() const {
  Vector room = Vector::Constant(home_.size(), infinity);
  if (const std::optional<StateRange>& range = rig_.design.range) {
    const Index state = ranged_state(*range, rig_.states);
    room[state] = std::max(knot_share * (range->max - range->min), knot_scatters * scatter_[state]);
  }
  return room;
}

// The pilot looks ahead, which makes a swing seem larger by up to this factor.
Vector Experiment::room_about(const Vector& setpoint) const {
  constexpr double foresight = 1.3;
  const rt::Envelope& envelope = rig_.envelope.value();
  const Vector nearer = (as_vector(envelope.max) - setpoint).cwiseMin(setpoint - as_vector(envelope.min));
  return ((aim() - at_rest_) / foresight * nearer).cwiseMin(linear_room());
}

bool Experiment::record(Index periods) {
  begin(Phase::Kind::record,
        fmt::format("recording for {}, with pulses of up to {}", time_of(periods), time_of(pulses_.longest())));
  const Vector range = as_vector(rig_.input_max) - as_vector(rig_.input_min);
  for (Index left = periods, parts = 1; left > 0;) {
    const Matrix sweep = pulses_.sweep();
    if (left < periods && 2 * left < sweep.cols()) break;
    const Outcome outcome = play(sweep, pulses_.heights().cwiseQuotient(range).maxCoeff());
    if (outcome == Outcome::misbehaved) return false;
    left -= outcome == Outcome::calm ? sweep.cols() : sweep.cols() / 2;
    const Matrix seen = latest(sweep.cols()).topRows(home_.size());
    const double spanned =
        ((seen.rowwise().maxCoeff() - seen.rowwise().minCoeff()) / 2).cwiseQuotient(linear_room()).maxCoeff();
    if (outcome == Outcome::calm) pulses_.adapt(std::max(pilot_.peak_excursion(), spanned * aim()), aim());
    pulses_.confine(spanned);
    const Vector level = latest(2 * sweep.cols()).topRows(home_.size()).rowwise().mean();
    if (response_ == 0 && excursion(rig_.envelope.value(), home_, level) > drifted_share &&
        !swings(now() - rested_from_ / rig_.decimate, 2 * sweep.cols()) && ++drifts_ <= most_drifts) {
      tell("the machine is still on its way, so the recording waits until it rests");
      come_to_rest();
      left = periods;
    } else if (left > sweep.cols() && (periods - left) * reported_parts >= parts * periods) {
      tell(fmt::format("{}% of that is done, with pulses of {:.3g}", 100 * (periods - left) / periods,
                       fmt::join(pulses_.heights(), ", ")));
      ++parts;
    }
  }
  return true;
}

void Experiment::suit_pulses(const Model& model, const rt::ControlLaw& law) {
  pulses_.set_length(response_ / 2);
  const Matrix sweep = pulses_.sweep();
  const Matrix answer =
      simulate_loop(supported(model), law, {.dither = sweep}, sweep.cols() + response_).topRows(home_.size());
  pulses_.start_afresh(2 * answer.cwiseAbs().rowwise().maxCoeff().cwiseQuotient(room_about(home_)).maxCoeff());
}

bool Experiment::pause(std::optional<Index> periods) {
  give({});
  return watch(periods.value_or(std::max({shortest_look, response_, pulses_.longest()}))) != Outcome::misbehaved;
}

bool Experiment::try_out(const Candidate& candidate) {
  const auto& [law, noise, response] = candidate;
  Vector start = as_vector(law.setpoint);
  const Vector measured = position();
  if (law.integrators.empty()) start = measured;
  start(law.integrators) = measured(law.integrators);
  const double distance = excursion(rig_.envelope.value(), as_vector(law.setpoint), start);
  const auto glide =
      static_cast<Index>(static_cast<double>(response) * (0.5 + glide_responses * std::min(distance, 1.0)));
  begin(Phase::Kind::trial,
        fmt::format("trying that controller, at the setpoint {:.4g}", fmt::join(law.setpoint, ", ")));
  noise_ = noise;
  response_ = response;
  const std::int64_t number = mailbox_.publish(law);
  give({.move = Order::Move::hand_over, .point = start, .glide = glide});
  while (mailbox_.received() < number) {
    if (watch(1) == Outcome::misbehaved) return false;
  }
  home_ = as_vector(law.setpoint);
  return watch(glide) != Outcome::misbehaved;
}

Follower* Experiment::follower_of(Reference way) {
  const std::size_t slot = travels_++ % ways_.size();
  return &followers_.at(slot).emplace(ways_.at(slot) = std::move(way), rig_.states, rig_.dt);
}

// The machine may run on while this thread looks, so the course is found in the history by its ticks.
std::optional<Experiment::Run> Experiment::run(const Course& course, bool by_rough) {
  give({.move = by_rough ? Order::Move::lend : Order::Move::none,
        .most_activity = moving_share,
        .follower = follower_of(course.way(rig_.states[static_cast<std::size_t>(course.state)])),
        .load = course.load});
  const auto recorded = [&] { return newest_tick_ / rig_.decimate - pilot_.ordered_at() / rig_.decimate; };
  while (recorded() < course.length() && pilot_.intervention() <= Intervention::excitation_cut)
    wait(std::min(course.length() - recorded(), response_));
  const Outcome outcome = watch(0);
  home_[course.state] = outcome == Outcome::too_far && by_rough ? position()[course.state] : course.goal;
  if (outcome == Outcome::misbehaved) return std::nullopt;
  // Ticks with a fault leave no sample, and make the trace start a little early.
  const Matrix seen = latest(recorded());
  Run run{seen.col(seen.cols() - 1).replicate(1, course.length()), outcome == Outcome::too_far};
  run.trace.leftCols(std::min(seen.cols(), course.length())) = seen.leftCols(std::min(seen.cols(), course.length()));
  return run;
}

bool Experiment::travel(Index state, double level, Index periods, bool by_rough) {
  const std::string& name = rig_.states[static_cast<std::size_t>(state)];
  const double seconds = static_cast<double>(periods * rig_.decimate) * rig_.dt;
  give({.move = by_rough ? Order::Move::lend : Order::Move::none,
        .most_activity = moving_share,
        .follower = follower_of(smooth_move(name, home_[state], level, seconds))});
  const Index end = now() + std::max(most_travel_times * periods, most_travel_periods);
  if (watch(periods) == Outcome::misbehaved) return false;
  for (int stalls = 0; !has_arrived() && stalls < most_drifts && now() < end;) {
    if (watch(response_) == Outcome::misbehaved) return false;
    stalls = pilot_.course() == rt::Course::limited ? stalls + 1 : 0;
  }
  home_[state] = has_arrived() ? level : position()[state];
  return watch(response_) != Outcome::misbehaved;
}

bool Experiment::explore(const Matrix& offsets, double swing) {
  double scale = 1;
  for (Index done = 0; done < offsets.cols(); scale /= 2) {
    const Index start = now();
    const Outcome outcome = play(scale * offsets.rightCols(offsets.cols() - done), scale * swing, true);
    if (outcome != Outcome::too_far) return outcome == Outcome::calm;
    done += std::min(now() - start, (offsets.cols() - done) / 2 + 1);
  }
  return true;
}

bool Experiment::conclude_trial() {
  if (!pause()) return false;
  pilot_.supervision().rule(Ruling::pass);
  return true;
}

}  // namespace dualis::live
