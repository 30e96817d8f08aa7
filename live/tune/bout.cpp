#include "live/tune/bout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "live/account/follower.hpp"
#include "live/tune/trend.hpp"
#include "offline/analysis/steps.hpp"
#include "offline/fit/least_squares.hpp"

namespace dualis::live {
namespace {

// Of a few hundred samples of noise, hardly one is beyond this many standard deviations.
constexpr double noise_band = 4;
// Two runs of one controller differ by up to this factor, apart from their noise. A model's promise is rougher.
constexpr double like_the_rough = 1.1;
constexpr double like_the_model = 2.5;

double smooth_step(double share) { return share * share * (3 - 2 * share); }

}  // namespace

// The points are so many that no corner between them shows in a command.
Reference smooth_move(const std::string& state, double from, double to, double seconds) {
  constexpr Index points = 4096;
  const Vector share = Vector::LinSpaced(points, 0, 1);
  return {{state},
          by_rows(Vector(seconds * share)),
          share.unaryExpr([&](double s) { return std::lerp(from, to, smooth_step(s)); }).transpose()};
}

Reference Course::way(const std::string& name) const {
  Reference move = smooth_move(name, home[state], goal, static_cast<double>(glide) * period);
  for (double& time : move.times) time += static_cast<double>(loaded) * period;
  return move;
}

std::vector<double> Course::targets() const {
  std::vector<double> all;
  for (Index t = -loaded; t < glide + settle; ++t)
    all.push_back(std::lerp(home[state], goal,
                            smooth_step(std::clamp(static_cast<double>(t) / static_cast<double>(glide), 0.0, 1.0))));
  return all;
}

Bout judged(const Course& course, Matrix trace, double noise) {
  const Index ny = course.home.size(), moving = trace.cols() - course.loaded;
  Matrix errors = trace.topRows(ny).colwise() - course.home;
  const std::vector<double> targets = course.targets();
  errors.row(course.state) = trace.row(course.state) - as_vector(targets).transpose();
  const Vector sizes = course.period * errors.cwiseAbs().transpose().lazyProduct(course.weights);
  const double move = course.goal - course.home[course.state];
  const Eigen::ArrayXd beyond = (trace.row(course.state).tail(moving).array() - course.goal) / move;
  const double band = noise_band * noise / std::abs(move);
  Index settled = moving;
  while (settled > 0 && std::abs(beyond[settled - 1]) <= std::max(settled_band, band)) --settled;
  const Index quiet = std::max<Index>(course.loaded / 4, 4);
  // It has settled only if it was then seen to stay.
  return {.load_error = sizes.head(course.loaded).sum(),
          .move_error = sizes.tail(moving).sum(),
          .load_peak = errors.row(course.state).head(course.loaded).cwiseAbs().maxCoeff(),
          .load_left = sizes.segment(course.loaded - quiet, quiet).mean() * static_cast<double>(course.loaded),
          .settling = 8 * (moving - settled) >= course.settle
                          ? std::optional(static_cast<double>(settled) * course.period)
                          : std::nullopt,
          .overshoot = std::max(beyond.maxCoeff() - band, 0.0),
          .command_noise = Trend(trace.bottomRows(course.load.size()).middleCols(course.loaded - quiet, quiet)).scatter,
          .trace = std::move(trace)};
}

// The law runs in its own units, about its own idea of the holding input, which stands for the model's.
Matrix on_model(const Course& course, const Model& model, rt::ControlLaw law, const Vector& holding) {
  law.guard.reset();
  law.friction.clear();
  const Reference way = course.way(law.states[static_cast<std::size_t>(course.state)]);
  Follower follower(way, law.states, course.period);
  rt::Stepper stepper(std::move(law));
  std::ignore = stepper.controller().set_setpoint(as_span(course.home));
  const Matrix theta = coefficients(model);
  Vector y = Vector::Zero(theta.rows()), u, past = Vector::Zero(theta.cols());
  Matrix trace(y.size() + holding.size(), course.length());
  for (Index t = -1; t < trace.cols(); ++t) {
    if (t == 0) stepper.feed_forward(as_span(course.load));
    if (t >= 0) follower.aim(stepper, t);
    stepper.tick(
        [&](std::span<double> measurement) { Eigen::Map<Vector>(measurement.data(), y.size()) = course.home + y; },
        [&](std::span<const double> input) { u = as_vector(input) - holding; });
    if (t < 0) continue;
    trace.col(t) << course.home + y, holding + u;
    regression::advance(past, as_span(y), as_span(u));
    y = theta.lazyProduct(past);
  }
  return trace;
}

// A slow controller has had only part of its error when the move begins.
bool Contest::is_lost() const {
  const auto loses = [&](double own, double other, Index periods) {
    return own >
           (rival_is_rough ? like_the_rough : like_the_model) * other + noise * period * static_cast<double>(periods);
  };
  return !rival.cut_short &&
         (loses(tuned.load_error + tuned.load_left, rival.load_error + rival.load_left, load_periods) ||
          loses(tuned.move_error, rival.move_error, std::ssize(targets) - load_periods));
}

std::string Contest::result() const {
  return fmt::format(
      "on the machine the tuned controller's integrated error was {:.3g} under a load and {:.3g} on a move, and {} "
      "{:.3g} and {:.3g}",
      tuned.load_error, tuned.move_error, rival_is_rough ? "the rough one's" : "its model promised", rival.load_error,
      rival.move_error);
}

}  // namespace dualis::live
