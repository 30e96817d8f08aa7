// How much sooner a planned excitation pins a loop's margins down than white dither does.
//
// Each machine is tuned from a short log, and then runs under that controller with either signal, scaled to the same
// room. The spread is that of the controller's peak sensitivity on the new model about the true one. Its square falls
// as one over the time, so the ratio of two squares is that of the times to the same spread. The first log counts for
// both.
#include "offline/tune/exploration.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

#include "dualis/offline/sample_source.hpp"
#include "dualis/support/error.hpp"
#include "offline/design/pool.hpp"
#include "offline/fit/responses.hpp"
#include "offline/problem/request.hpp"
#include "offline/problem/simulated_loop.hpp"
#include "offline/tune/polynomials.hpp"

namespace dualis {
namespace {

constexpr Index first_steps = 500, steps = 2000;
constexpr std::size_t seeds = 48;
constexpr std::array<Index, 5> holds{1, 2, 4, 8, 16};
// As `tune` has them for inputs within 1 and an envelope of 3.
constexpr double measured_room = 0.9, input_deviation = 0.4, command_room = 0.6;

struct Subject {
  std::string name;
  Model truth;
  double noise;
};

Model blank(Index signals, int lags) {
  Model model = exact_model(Matrix::Zero(signals, signals), Matrix::Zero(signals, signals));
  model.lags = lags;
  model.dt = 1;
  model.A = Matrix::Zero(signals, model.layout().lagged());
  return model;
}

// Lags and a dead time in samples, at an ultimate gain of 1, with ten times the noise of the standard batch.
Subject process(const std::string& name, const std::vector<double>& lags, int delay) {
  Model model = blank(1, delay + static_cast<int>(lags.size()));
  Vector a = Vector::Unit(model.lags + 1, 0);
  for (const double lag : lags) a.tail(model.lags) -= std::exp(-1 / lag) * a.head(model.lags).eval();
  model.A.leftCols(model.lags) = -a.tail(model.lags).transpose();
  double& gain = model.A(0, model.layout().input(delay)) = 1;
  const auto response = [&](double w) {
    return trust::frequency_response(coefficients(model), model.layout(), 0, {w})(0);
  };
  double w = 0.01;
  while (response(w).imag() < 0) w += 0.001;
  gain /= std::abs(response(w));
  return {name, model, 0.05};
}

// Johansson's four tanks (2000) at its minimum-phase point, every 5 s, with the lower levels measured.
Subject four_tanks() {
  const Matrix gain{{2.6, 1.5}, {1.4, 2.8}};
  const Vector lower = (-5 / Vector{{62, 90}}.array()).exp(), upper = (-5 / Vector{{23, 30}}.array()).exp();
  Model model = blank(2, 2);
  const Layout at = model.layout();
  for (Index i = 0; i < 2; ++i) {
    model.A(i, at.measurement(0, i)) = lower[i] + upper[i];
    model.A(i, at.measurement(1, i)) = -lower[i] * upper[i];
    model.B(i, i) = gain(i, i) * (1 - lower[i]);
    model.A(i, at.input(1, i)) = -upper[i] * model.B(i, i);
    model.A(i, at.input(1, 1 - i)) = gain(i, 1 - i) * (1 - lower[i]) * (1 - upper[i]);
  }
  return {"four tanks", model, 0.03};
}

Matrix white(Index inputs, Index count, Index hold, std::mt19937_64& random) {
  std::uniform_real_distribution<double> uniform(-1, 1);
  Matrix values(inputs, count);
  for (Index t = 0; t < count; ++t) {
    for (Index j = 0; j < inputs; ++j) values(j, t) = t % hold == 0 ? uniform(random) : values(j, t - 1);
  }
  return values;
}

// The largest multiple that the room allows on this model.
Matrix scaled(const Matrix& offsets, const Model& model, const rt::ControlLaw& law) {
  const Index n = offsets.rows();
  const Matrix signals = simulate_loop(model, law, {.dither = offsets}, offsets.cols());
  return offsets /
         std::max({signals.topRows(n).lpNorm<Eigen::Infinity>() / measured_room,
                   signals.bottomRows(n).rowwise().norm().maxCoeff() / std::sqrt(offsets.cols()) / input_deviation,
                   (signals.bottomRows(n) - offsets).lpNorm<Eigen::Infinity>() / command_room});
}

// The sensors' noise n is the prediction error A(z) n.
Matrix logged(const Subject& subject, const rt::ControlLaw& law, const Matrix& offsets, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  std::normal_distribution<double> normal(0, subject.noise);
  const Index n = offsets.rows(), count = offsets.cols();
  const Matrix noise = Matrix::NullaryExpr(n, count, [&] { return normal(random); });
  const Taps plant = plant_taps(subject.truth);
  Matrix pushes = Matrix::Zero(n, count);
  for (Index lag = 0; lag < plant.count(); ++lag)
    pushes.rightCols(count - lag) += plant[lag].leftCols(n).lazyProduct(noise.leftCols(count - lag));
  return simulate_loop(subject.truth, law, {.pushes = pushes, .dither = offsets}, count).transpose();
}

// A row that is not finite keeps the two apart.
Model fitted(const Subject& subject, const Matrix& first, const Matrix& more) {
  Matrix rows(first.rows() + 1 + more.rows(), first.cols());
  rows << first, Matrix::Constant(1, first.cols(), NAN), more;
  SampleArray source(rows, subject.truth.states, subject.truth.inputs, 1.0);
  return fit(source, {.friction = false});
}

// The time that the planned excitation takes, over that of the best hold.
double compare(const Subject& subject) {
  const Index n = subject.truth.B.cols();
  const auto each = [n](double value) { return std::vector(static_cast<std::size_t>(n), value); };
  const TuneOptions options{.design = {.input_min = each(-1), .input_max = each(1)}, .no_governor = true};
  std::vector<rt::Pid> weak(subject.truth.inputs.size());
  for (std::size_t j = 0; j < weak.size(); ++j) weak[j] = {.kp = 0.05, .state = j, .input = j};
  const rt::ControlLaw rough = with_pids(blank_law(subject.truth, {}), weak);
  std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the study repeats.
  const Matrix levels = white(n, first_steps + 8, 4, random);
  // It has no mean, as the first pulses of `tune` have none.
  const Matrix start = scaled(levels.rightCols(first_steps) - levels.leftCols(first_steps), subject.truth, rough);
  const Model first = fitted(subject, logged(subject, rough, start, 0), Matrix(0, 2 * n));
  const Tuning tuning = tune(first, options);
  const rt::ControlLaw& law = tuning.design.controller;
  const double truth = performance(subject.truth, law).peak_sensitivity;
  Vector room(3 * n);
  room << Vector::Constant(n, measured_room), Vector::Constant(n, input_deviation), Vector::Constant(n, command_room);

  Matrix misses(seeds, 1 + holds.size());
  run_on_pool(0, seeds, [&](std::size_t seed) {
    std::mt19937_64 own(seed);
    std::vector<Matrix> signals{plan_exploration(first, tuning, room, steps, seed).offsets};
    for (const Index hold : holds) signals.push_back(scaled(white(n, steps, hold, own), first, law));
    for (Index k = 0; const Matrix& offsets : signals) {
      double& miss = misses(static_cast<Index>(seed), k++) = INFINITY;
      try {
        const Model model =
            fitted(subject, logged(subject, rough, start, seeds + seed), logged(subject, law, offsets, seed + 1));
        miss = performance(model, law).peak_sensitivity - truth;
      } catch (const InputError&) {
        continue;  // A signal whose log is refused has no spread.
      }
    }
  });
  const Vector spreads = misses.colwise().norm() / std::sqrt(seeds);
  Index best = 0;
  const double ratio = std::pow(spreads[0] / spreads.tail(holds.size()).minCoeff(&best), 2);
  fmt::print("  {:<28}{:>9.3f}{:>9.3f}{:>6}{:>8.2f}\n", subject.name, spreads[0], spreads[1 + best],
             holds.at(static_cast<std::size_t>(best)), ratio);
  return ratio;
}

}  // namespace
}  // namespace dualis

int main() {
  using namespace dualis;
  fmt::print("  the spread of the peak        planned    white  hold    time\n");
  const std::vector<Subject> processes{
      process("mostly dead time", {2}, 17),  process("a lag and a dead time", {15}, 12),
      process("a long lag", {200}, 10),      process("two lags", {30, 30}, 1),
      process("four lags", {6, 6, 6, 6}, 2), process("an integrator and a lag", {1e5, 8}, 5)};
  double logs = 0;
  for (const Subject& subject : processes) logs += std::log(compare(subject));
  bool met = true;
  for (const auto& [what, ratio] :
       {std::pair{"the processes' geometric mean", std::exp(logs / static_cast<double>(processes.size()))},
        {"the four tanks", compare(four_tanks())}}) {
    fmt::print("  time over the best white dither's, {}: {:.2f}  target at most 0.5  {}\n", what, ratio,
               ratio <= 0.5 ? "met" : "MISSED");
    met = met && ratio <= 0.5;
  }
  return met ? 0 : 1;
}
