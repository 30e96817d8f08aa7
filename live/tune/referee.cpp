// The load and the move are sized on the model: as large as the envelope and the inputs allow under either controller.
// The tuned one goes first, takes the machine back, and lends it to the rough one.
#include "live/tune/referee.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "offline/model/knots.hpp"
#include "offline/model/supported.hpp"

namespace dualis::live {
namespace {

// A load is this share of an input's range. Where the input rests near a limit it is less, down to the last.
constexpr double load_of_range = 0.2;
constexpr double load_over_near_room = 2;
constexpr double least_load_of_range = 0.04;
// It lasts until the model has had this share of its error, but no more than so many response times.
constexpr double recovered_share = 0.8;
constexpr Index longest_recovery = 6;
// A bout begins once the error is within this many times the noise, or this share of the move, or after so many looks.
constexpr double rest_in_noise = 2;
constexpr double rest_of_move = 0.02;
constexpr int most_looks = 6;
// A move across a range takes so many response times. An unstable loop then shows before it is far into trouble.
constexpr Index responses_across_range = 16;
// A move is halved until the model follows it to within this share of its length at the end, with its inputs seldom at
// a limit. But it stays this many times the noise, and this share of the room, and then it is given more time.
constexpr double arrived_share = 0.02;
constexpr double most_limited_share = 0.2;
constexpr double least_move_in_noise = 30;
constexpr double least_move_of_room = 0.1;
constexpr Index longest_glide = 4;  // In response times.
// The proof says nothing of the machine beyond its log, so a move goes only this many times as far.
constexpr double beyond_the_log = 3;
constexpr int most_halvings = 6;

// Those that the law integrates or follows, or else the first.
std::vector<std::size_t> held_states(const rt::ControlLaw& law) {
  if (!law.integrators.empty()) return law.integrators;
  if (law.guide) return law.guide->states;
  return {0};
}

// It pushes each input towards its further limit. The command itself then swings back past the holding input by less.
Vector largest_load(const rt::ControlLaw& law, const Vector& holding) {
  const Eigen::ArrayXd up = as_vector(law.input_max) - holding, down = holding - as_vector(law.input_min);
  const Eigen::ArrayXd size =
      (load_of_range * (up + down)).min(load_over_near_room * up.min(down)).max(least_load_of_range * (up + down));
  return (up > down).select(size, -size) / std::sqrt(static_cast<double>(size.size()));
}

}  // namespace

Referee::Referee(const Rig& rig, const Experiment& experiment, const Model& given, const Candidate& candidate,
                 std::optional<double> goal)
    : rig_(rig), needs_trim_(candidate.law.integrators.empty() || rough_law(rig).integrators.empty()) {
  const rt::ControlLaw& law = candidate.law;
  const Model& model = supported(given);
  const std::vector<std::size_t> held = held_states(law);
  const Index state = goal ? ranged_state(rig.design.range.value(), rig.states) : static_cast<Index>(held.front());
  const Vector home = as_vector(law.setpoint),
               widths = as_vector(rig.envelope.value().max) - as_vector(rig.envelope.value().min);
  const Index response = candidate.response;
  course_ = {.state = state,
             .home = home,
             .weights = Vector::Zero(home.size()),
             .goal = home[state],
             .period = rig.dt * rig.decimate,
             .loaded = response,
             .glide = goal ? responses_across_range * response : response / 2,
             .settle = response};
  course_.weights(held) = widths[state] * widths(held).cwiseInverse();
  course_.weights[state] = 1;
  holding_ = as_vector(law.range ? rt::frozen_at(law, home[state]).setpoint_input : law.setpoint_input);
  noise_ = model.noise_covariance.diagonal().cwiseSqrt();
  const Vector room = experiment.room_about(home);
  course_.load = largest_load(law, holding_);
  if (!law.integrators.empty()) course_.loaded = course_.settle = recovery_periods(model, law);
  if (goal) course_.goal = *goal;
  if (!goal) size_move(model, law, room);
  size_load(model, law, room);
  if (!rig.rough.has_feedback()) promised_ = on_model(course_, model, law, holding_);
}

// The held states may come back far more slowly than the rest, as a balancing robot's position does.
Index Referee::recovery_periods(const Model& model, const rt::ControlLaw& law) const {
  Course long_load = course_;
  long_load.load /= 16;  // No limit is met.
  long_load.loaded *= longest_recovery;
  long_load.glide = long_load.settle = 1;
  const Matrix errors = on_model(long_load, model, law, holding_).topRows(course_.home.size()).colwise() - course_.home;
  std::vector<double> sums = by_rows(Vector(errors.cwiseAbs().transpose().lazyProduct(course_.weights)));
  std::partial_sum(sums.begin(), sums.end(), sums.begin());
  return std::max<Index>(std::ranges::lower_bound(sums, recovered_share * sums.back()) - sums.begin(), course_.loaded);
}

// A rough controller with no integrator may give way to a load for as long as the whole course.
void Referee::size_load(const Model& model, const rt::ControlLaw& law, const Vector& room) {
  rt::ControlLaw rough = rough_law(rig_, rig_.decimate);
  rough.setpoint = law.setpoint;
  rough.setpoint_input = by_rows(holding_);
  Course still = course_;
  still.goal = still.home[still.state];
  for (int halvings = 0; halvings < most_halvings; ++halvings) {
    double used = 0;
    for (const rt::ControlLaw* one : {&law, rig_.rough.has_feedback() ? &rough : &law}) {
      const Matrix seen = on_model(still, model, *one, holding_).topRows(room.size()).colwise() - course_.home;
      used = std::max(used, seen.cwiseAbs().rowwise().maxCoeff().cwiseQuotient(room).maxCoeff());
    }
    if (used <= 1) return;
    still.load = course_.load /= std::clamp(1.01 * used, 1.1, 2.0);
  }
}

// The move goes towards the further end of the log.
void Referee::size_move(const Model& model, const rt::ControlLaw& law, const Vector& room) {
  const Index state = course_.state;
  const double home = course_.home[state];
  const double least = std::clamp(least_move_in_noise * noise_[state], least_move_of_room * room[state], room[state]);
  double move = room[state];
  if (!law.coverage.low.empty()) {
    const double up = as_vector(law.coverage.high)[state] - home, down = home - as_vector(law.coverage.low)[state];
    move = std::copysign(std::clamp(beyond_the_log * std::max(up, down), least, room[state]), up - down);
  }
  const auto is_followed = [&] {
    course_.goal = home + move;
    Course unloaded = course_;
    unloaded.load.setZero();
    const Matrix seen = on_model(unloaded, model, law, holding_).rightCols(course_.glide + course_.settle);
    Vector strays = (seen.topRows(room.size()).colwise() - course_.home).cwiseAbs().rowwise().maxCoeff();
    strays[state] = 0;
    const Matrix inputs = seen.bottomRows(holding_.size());
    const auto limited = ((inputs.colwise() - as_vector(law.input_min)).array() *
                              (inputs.colwise() - as_vector(law.input_max)).array() >=
                          0)
                             .count();
    return (law.integrators.empty() ||
            std::abs(seen(state, seen.cols() - 1) - course_.goal) <= arrived_share * std::abs(move)) &&
           (strays.array() <= room.array()).all() &&
           static_cast<double>(limited) <= most_limited_share * static_cast<double>(inputs.size());
  };
  while (!is_followed() && course_.glide < longest_glide * course_.settle) {
    if (std::abs(move) > least) {
      move = std::copysign(std::max(std::abs(move) / 2, least), move);
    } else {
      course_.glide *= 2;
    }
  }
}

Index Referee::periods() const { return (rig_.rough.has_feedback() ? 2 : 1) * (2 * course_.length() - course_.loaded); }

// The input that holds the machine passes between two integrators. Otherwise the rough controller would start with an
// offset, which may as well cancel the load as add to it. So it is given the difference.
Vector Referee::trim(const Experiment& experiment) const {
  const Vector resting = experiment.mean_sample(course_.loaded / 2);
  rt::Controller rough(rough_law(rig_, rig_.decimate));
  std::ignore = rough.set_setpoint(as_span(course_.home));
  Vector own = holding_;
  rough.act(as_span(resting).first(rig_.states.size()), as_span(own));
  return resting.tail(own.size()) - own;
}

bool Referee::rest(Experiment& experiment) const {
  const double near = std::max(rest_in_noise * course_.weights.dot(noise_),
                               rest_of_move * std::abs(course_.goal - course_.home[course_.state]));
  const Index look = course_.loaded / 2;
  for (int looks = 0; looks < most_looks && course_.weights.dot(experiment.mean_error(look)) > near; ++looks) {
    if (!experiment.pause(look)) return false;
  }
  return true;
}

// After a bout that was cut short, the machine may be anywhere.
bool Referee::restore(Experiment& experiment, bool is_far, bool by_rough) const {
  return experiment.travel(course_.state, course_.home[course_.state],
                           is_far ? std::max(course_.glide, longest_recovery * course_.settle) : course_.glide,
                           by_rough);
}

std::optional<Contest> Referee::hold(Experiment& experiment) const {
  if (!rest(experiment)) return std::nullopt;
  const Index state = course_.state;
  const std::string& name = rig_.states[static_cast<std::size_t>(state)];
  Contest contest{.state = state,
                  .load = course_.load,
                  .from = course_.home[state],
                  .to = course_.goal,
                  .period = course_.period,
                  .targets = course_.targets(),
                  .load_periods = course_.loaded,
                  .rival_is_rough = rig_.rough.has_feedback(),
                  .noise = course_.weights.dot(noise_.cwiseMax(experiment.scatter()))};
  const double noise = std::max(noise_[state], experiment.scatter()[state]);
  // Friction and unmeasured loads move a machine at rest too.
  contest.noise = std::max(contest.noise, course_.weights.dot(experiment.mean_error(course_.loaded / 2)));
  experiment.expect(periods());
  experiment.begin(
      Phase::Kind::contest,
      fmt::format("the contest: a load, and a move of {} to {:.4g}, under the tuned controller", name, course_.goal));
  std::optional<Experiment::Run> run = experiment.run(course_, false);
  if (!run || !restore(experiment, run->cut_short, false)) return std::nullopt;
  contest.tuned = judged(course_, std::move(run->trace), noise);
  contest.tuned.cut_short = run->cut_short;
  if (!contest.rival_is_rough) {
    contest.rival = judged(course_, promised_, 0);
    // A promise has no noise, and the machine has all of its own beside the chance.
    contest.noise *= 2;
    return contest;
  }
  if (!rest(experiment)) return std::nullopt;
  experiment.begin(Phase::Kind::contest, "the same under the rough controller");
  Course lent = course_;
  if (needs_trim_) lent.load += trim(experiment);
  run = experiment.run(lent, true);
  // It may have left the machine moving, which a stiff law would stop with a jolt. So it leads that home itself, if it
  // can.
  if (!run || !restore(experiment, run->cut_short, !run->cut_short && !rig_.design.range)) return std::nullopt;
  contest.rival = judged(course_, std::move(run->trace), noise);
  contest.rival.cut_short = run->cut_short;
  // Both have the noise, so only its changes between them count.
  contest.noise /= 2;
  return contest;
}

}  // namespace dualis::live
