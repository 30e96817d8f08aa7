// Along any run of moves, a signal is a linear filter of the profile: its position p, speed v and acceleration a. Let W
// be the speed of the followed state in one move, which is positive and sums to 1. Then with * for a convolution,
//
//     signal = W * (steady p) + T * v = W * (steady p + c v) + H * a,
//
// where T and H follow from the move, and W may be shifted by any number of steps. W only averages, and |H * a| is at
// most ‖H‖₁ max |a|. So a bound on steady p + c v + ‖H‖₁ a is one on the signal. For a mass, c is the viscous friction
// and ‖H‖₁ the inertia. Higher derivatives also count in ‖H‖₁, and smoothing the move takes them out.
#include "rt/governor/moves.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <tuple>

#include "rt/governor/guide.hpp"
#include "support/numbers.hpp"

namespace dualis::rt {
namespace {

using Series = std::vector<double>;

// It stands for no limit, since the core interpolates these numbers, also in single precision.
constexpr double no_limit = 1e30;
// A wider move starts more slowly, so it must reach this much further.
constexpr double worthwhile_reach = 1.1;
// A machine that rests near one limit does not stay there, so it is taken to have this share of its range.
constexpr double least_room_share = 0.25;
// The part of an input's H that opposes its acceleration escapes the bound while the speed fills the room.
constexpr double opposing_price = 8;
// Limits on states and rates are for long moves, which take this many of the loop's settling times.
constexpr double long_move = 4;
// The shares of the highest acceleration that are tried fall by this factor, down to a fiftieth.
constexpr double acceleration_step = 0.9;
constexpr int acceleration_tries = 38;

double sum_of(const Series& values) { return std::accumulate(values.begin(), values.end(), 0.0); }

double size_of(const Series& values) {
  return std::accumulate(values.begin(), values.end(), 0.0, [](double sum, double x) { return sum + std::abs(x); });
}

// A transient that was `before` until its first step, through two moving averages.
Series smoothed(std::span<const double> transient, double before, std::size_t width) {
  Series values(transient.begin(), transient.end());
  for (int pass = 0; pass < 2 && width > 1; ++pass) {
    const Series last = values;
    values.resize(last.size() + width - 1);
    double sum = before * static_cast<double>(width);
    for (std::size_t t = 0; t < values.size(); ++t) {
      sum += (t < last.size() ? last[t] : 0) - (t < width ? before : last[t - width]);
      values[t] = sum / static_cast<double>(width);
    }
  }
  return values;
}

// T, c and H above, for one signal.
struct Split {
  double spread = 0;   // ‖T‖₁.
  double speed = 0;    // c.
  double inertia = 0;  // ‖H‖₁, with the sign in which the signal pushes.
  double opposing = 0;
};

// `progress` is the sum of W so far, and `early` the steps by which the signal is ahead of it.
Split split(const Series& transient, double steady, const Series& progress, std::ptrdiff_t early) {
  const auto steps = std::ssize(transient);
  const auto done = [&](std::ptrdiff_t t) {
    return t + early < 0 ? 0 : t + early < steps ? progress[static_cast<std::size_t>(t + early)] : 1;
  };
  Series T, H;
  for (std::ptrdiff_t t = -std::abs(early); t < steps + std::abs(early); ++t) {
    const double moved = t < 0 ? 0 : steady + (t < steps ? transient[static_cast<std::size_t>(t)] : 0);
    T.push_back(moved - steady * done(t));
  }
  const double speed = sum_of(T);
  double so_far = 0;
  for (std::ptrdiff_t t = -std::abs(early); const double value : T) H.push_back((so_far += value) - speed * done(t++));
  const bool is_damped = std::abs(speed) * static_cast<double>(steps) > size_of(H);
  const double sign = std::copysign(1.0, is_damped ? speed : sum_of(H));
  return {size_of(T), speed, sign * size_of(H), (size_of(H) - sign * sum_of(H)) / 2};
}

template <class Cost>
Split best_split(const Series& transient, double steady, const Series& progress, double lag, Cost cost) {
  Split best = split(transient, steady, progress, 0);
  const auto most = static_cast<std::ptrdiff_t>(lag) + 1;
  // An input is ahead by the dead time, to the step. Short lags are searched whole, and long ones in as many parts.
  constexpr std::ptrdiff_t most_shifts = 256;
  for (std::ptrdiff_t early = -most; early <= most; early += 1 + most / most_shifts) {
    if (const Split other = split(transient, steady, progress, early); cost(other) < cost(best)) best = other;
  }
  return best;
}

// The way from the setpoint to the nearer limit, since a move must both start and stop.
double typical_room(const ControlLaw& law, std::size_t signal) {
  const auto [low, high, margin] = bounds_of(law, signal);
  const std::size_t ny = law.states.size();
  const double rest = signal < ny ? law.setpoint[signal] : law.setpoint_input[signal - ny];
  return std::max(std::min(high - rest, rest - low), std::isfinite(high - low) ? least_room_share * (high - low) : 0);
}

// A limit on a signal that is the same at every rest, such as a speed, a tilt or an input's rate.
struct Cap {
  Split cost;
  double room;

  // Either bound holds.
  [[nodiscard]] double speed_under(double acceleration) const {
    const double left = room - std::abs(cost.inertia) * acceleration;
    return std::max(room / cost.spread, left < 0 ? 0 : left / std::max(std::abs(cost.speed), 1 / no_limit));
  }
};

// The distance that a profile covers in this time, from rest to rest.
double reach_of(double speed, double acceleration, double time) {
  return 2 * speed > acceleration * time ? acceleration * time * time / 4 : speed * (time - speed / acceleration);
}

// The moves of one followed state.
class Axis {
 public:
  Axis(const ControlLaw& law, std::size_t followed, std::size_t width) : law_(law), guide_(law.guide.value()) {
    const std::size_t signals = guide_.signals();
    steady_ = std::span(guide_.steady).subspan(followed * signals, signals);
    for (std::size_t s = 0; s < signals; ++s) {
      const auto row = std::span(guide_.transient).subspan((followed * signals + s) * guide_.steps, guide_.steps);
      transients_.push_back(smoothed(row, -steady_[s], width));
    }
    const Series& own = transients_[guide_.states[followed]];
    lag_ = std::clamp(-sum_of(own), 0.0, static_cast<double>(max_move_steps - 3));
    for (double most = 0; const double left : own) progress_.push_back(most = std::clamp(1 + left, most, 1.0));
    speed_cost_.resize(signals);
    inertia_.resize(signals);
    for (std::size_t s = 0; s < signals; ++s) s < law.states.size() ? weigh_state(s) : weigh_input(s);
    choose_caps(lag_ - static_cast<double>(width - 1));
  }

  [[nodiscard]] double reach() const { return reach_; }
  // The share of an input's room that it takes at its highest acceleration.
  [[nodiscard]] double braking_share(std::size_t signal) const {
    return std::abs(inertia_[signal]) * std::min(input_acceleration_, most_acceleration_) / typical_room(law_, signal);
  }

  void add_to(Moves& moves) const {
    moves.steps = progress_.size();
    for (std::size_t s = 0; s < transients_.size(); ++s) {
      Series taps = transients_[s];
      for (std::size_t h = 0; h < guide_.states.size() && std::ranges::count(guide_.states, s) == 0; ++h) {
        const double slope = guide_.steady[h * guide_.signals() + s];
        for (std::size_t t = 0; t < taps.size(); ++t) taps[t] -= slope * transients_[guide_.states[h]][t];
      }
      moves.taps.insert(moves.taps.end(), taps.begin(), taps.end());
    }
    // Only a machine that reaches its top speed in a long move can be outrun for long.
    const double time = std::min(long_move * settling(), static_cast<double>(max_foresight));
    if (2 * std::min(input_speed_, most_speed_) <
        std::min(input_acceleration_, most_acceleration_) * time / long_move) {
      moves.foresight = static_cast<std::size_t>(time);
    }
    moves.lag.push_back(lag_);
    moves.speed_cost.insert(moves.speed_cost.end(), speed_cost_.begin(), speed_cost_.end());
    moves.inertia.insert(moves.inertia.end(), inertia_.begin(), inertia_.end());
    moves.most_speed.push_back(most_speed_);
    moves.most_acceleration.push_back(most_acceleration_);
  }

 private:
  [[nodiscard]] double settling() const { return 4 * static_cast<double>(guide_.memory); }

  void add_cap(const Series& transient, double steady, double room) {
    const auto by_inertia = [](const Split& one) { return std::abs(one.inertia); };
    const auto axes = static_cast<double>(guide_.states.size());
    caps_.push_back({best_split(transient, steady, progress_, lag_, by_inertia), room / axes});
  }

  // The feedback takes a while to mend the model's error, so the speed falls in good time before a limit.
  void weigh_state(std::size_t s) {
    const double room = typical_room(law_, s), doubted = 1 + guide_.doubt;
    if (std::isinf(bounds_of(law_, s).low) && std::isinf(bounds_of(law_, s).high)) return;
    const Split cost =
        best_split(transients_[s], steady_[s], progress_, lag_, [](const Split& one) { return one.spread; });
    if (cost.spread > std::abs(steady_[s]) * long_move * settling() && room > 0) {
      return add_cap(transients_[s], steady_[s], room / doubted);
    }
    speed_cost_[s] = cost.speed;
    inertia_[s] = doubted * cost.spread - std::abs(cost.speed) +
                  guide_.doubt * std::abs(steady_[s]) * static_cast<double>(guide_.memory);
  }

  void weigh_input(std::size_t s) {
    const Split cost = best_split(transients_[s], steady_[s], progress_, lag_, [](const Split& one) {
      return std::abs(one.inertia) + (opposing_price - 1) * one.opposing;
    });
    speed_cost_[s] = cost.speed + steady_[s];  // The room counts from before the step.
    inertia_[s] = cost.inertia;
    if (const double room = typical_room(law_, s); room > 0) {
      input_speed_ = std::min(input_speed_, room / std::abs(cost.speed));
      input_acceleration_ = std::min(input_acceleration_, room / std::abs(cost.inertia));
    }
    const double most_change = largest_change(law_, s - law_.states.size());
    if (std::isinf(most_change)) return;
    Series changes = transients_[s];
    std::adjacent_difference(changes.begin(), changes.end(), changes.begin());
    changes.front() += steady_[s];
    add_cap(changes, 0, most_change);
  }

  // Acceleration and speed share the room of each cap, in the way that reaches furthest.
  void choose_caps(double least_lag) {
    // No loop settles in less than the time of two of its quickest moves.
    const double time = (caps_.empty() ? 1 : long_move) * std::max(settling(), 4 * least_lag) - 2 * lag_;
    const auto consider = [&](double acceleration) {
      double speed = no_limit;
      for (const Cap& cap : caps_) speed = std::min(speed, cap.speed_under(acceleration));
      const double reach =
          reach_of(std::min(speed, input_speed_), std::min(acceleration, input_acceleration_), std::max(time, 0.0));
      if (!(reach > reach_)) return;
      std::tie(reach_, most_speed_, most_acceleration_) = std::tuple(reach, speed, acceleration);
    };
    consider(no_limit);
    for (const Cap& cap : caps_) {
      double acceleration = std::min(cap.room / std::abs(cap.cost.inertia), input_acceleration_);
      for (int tries = 0; tries < acceleration_tries; ++tries) {
        consider(acceleration * (tries == 0 ? 1 - 1e-3 : 1));  // Rounding must leave some speed.
        acceleration *= acceleration_step;
      }
    }
  }

  const ControlLaw& law_;
  const Guide& guide_;
  std::span<const double> steady_;
  std::vector<Series> transients_;
  Series progress_, speed_cost_, inertia_;
  std::vector<Cap> caps_;
  double lag_ = 0, reach_ = 0;
  double input_speed_ = no_limit, input_acceleration_ = no_limit;
  double most_speed_ = no_limit, most_acceleration_ = no_limit;
};

}  // namespace

// It is the one that reaches furthest in the time that the plain loop takes to settle, so no small move takes longer.
std::size_t best_width(const ControlLaw& law) {
  const Guide& guide = law.guide.value();
  const auto axes = static_cast<double>(guide.states.size());
  std::size_t best = 1;
  double furthest = -infinity;
  const std::size_t widest = std::min(8 * guide.memory + guide.steps, (max_move_steps - guide.steps) / 2 + 1);
  for (std::size_t width = 1; width <= widest; width += 1 + width / 2) {
    double reach = 0;
    for (std::size_t h = 0; h < guide.states.size(); ++h) reach += std::log(Axis(law, h, width).reach()) / axes;
    if (!(reach > furthest + std::log(worthwhile_reach))) continue;
    furthest = reach;
    best = width;
  }
  return best;
}

Moves moves_of(const ControlLaw& law, std::size_t width) {
  Moves moves;
  Series shares(law.inputs.size());
  for (std::size_t h = 0; h < law.guide.value().states.size(); ++h) {
    const Axis axis(law, h, width);
    axis.add_to(moves);
    for (std::size_t j = 0; j < shares.size(); ++j) shares[j] += axis.braking_share(law.states.size() + j);
  }
  for (const double share : shares) moves.shared_braking = std::max(moves.shared_braking, share);
  return moves;
}

}  // namespace dualis::rt
