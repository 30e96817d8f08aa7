#include "rt/guard/responses.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "dualis/rt/controller.hpp"
#include "support/numbers.hpp"

namespace dualis::rt {
namespace {

// The squares of a response's samples are summed, so they must stay far from overflow.
constexpr double runaway = 1e100;
// A closed loop is followed until the last half of the time adds less than this share to its energy,
constexpr double settled_energy = 0.05;
// but for no more steps than this.
constexpr std::size_t most_loop_steps = 8192;
// A command has taken up a load once it has gone this share of its way.
constexpr double taken_up = 0.7;

// A model in motion, from rest at zero.
class Motion {
 public:
  explicit Motion(const Dynamics& model)
      : y(model.layout.ny), u(model.layout.nu), model_(model), z_(model.layout.size()) {}

  void rest() {
    for (std::vector<double>* values : {&y, &u, &z_}) std::ranges::fill(*values, 0.0);
  }

  // From y and u to the next y.
  void advance() {
    const Layout& layout = model_.layout;
    const auto at = [&](std::size_t index) { return z_.begin() + static_cast<std::ptrdiff_t>(index); };
    std::copy_backward(at(0), at(layout.measurement(layout.lags - 1)), at(layout.measurement(layout.lags)));
    std::ranges::copy(y, at(0));
    if (layout.lags > 1) {
      std::copy_backward(at(layout.input(1)), at(layout.input(layout.lags - 1)), at(layout.lagged()));
      std::copy_n(at(layout.input(0)), layout.nu, at(layout.input(1)));
    }
    std::ranges::copy(u, at(layout.input(0)));
    for (std::size_t i = 0; i < layout.ny; ++i) {
      y[i] = std::inner_product(z_.begin(), z_.end(), &model_.coefficients[i * z_.size()], 0.0);
    }
  }

  std::vector<double> y, u;

 private:
  const Dynamics& model_;
  std::vector<double> z_;
};

// The columns of the covariance's Cholesky factor.
std::vector<std::vector<double>> noise_parts(const Dynamics& model) {
  const std::size_t n = model.layout.ny;
  std::vector<std::vector<double>> parts(n, std::vector<double>(n));
  for (std::size_t k = 0; k < n; ++k) {
    for (std::size_t i = k; i < n; ++i) {
      double rest = model.noise_covariance[i * n + k];
      for (std::size_t m = 0; m < k; ++m) rest -= parts[m][i] * parts[m][k];
      if (i == k) parts[k][k] = std::sqrt(std::max(rest, 0.0));
      if (i > k && parts[k][k] > 0) parts[k][i] = rest / parts[k][k];
    }
  }
  return parts;
}

// Shortens `steps` where the response runs away.
std::vector<Series> followed(Motion& motion, std::size_t& steps) {
  std::vector<Series> response(motion.y.size(), Series(steps));
  for (std::size_t t = 0; t < steps; ++t, motion.advance()) {
    for (std::size_t i = 0; i < response.size(); ++i) {
      response[i][t] = motion.y[i];
      if (!(std::abs(motion.y[i]) < runaway)) steps = std::min(steps, t);
    }
  }
  return response;
}

// A law and a model in a loop.
class ModelLoop {
 public:
  ModelLoop(const Dynamics& model, const ControlLaw& law) : motion(model), controller(linear_part(law)) {}

  // One step at rest fills the controller's lags.
  void rest() {
    motion.rest();
    controller.reset();
    std::ignore = controller.set_setpoint(motion.y);
    controller.prepare(motion.u);
    command();
  }

  const std::vector<double>& command() {
    controller.act(motion.y, motion.u);
    return motion.u;
  }

  Motion motion;
  Controller controller;
};

// Each command after one knock, until it has died away.
std::vector<Series> commands_after(ModelLoop& loop, const std::vector<double>& knock, std::size_t least_steps) {
  loop.rest();
  loop.motion.y = knock;
  std::vector<Series> commands(loop.motion.u.size());
  double whole = 0;
  for (std::size_t t = 0, end = least_steps / 2;; end *= 2) {
    double late = 0;
    for (; t < end; ++t, loop.motion.advance()) {
      for (std::size_t j = 0; const double u : loop.command()) {
        commands[j++].push_back(u);
        late += u * u;
      }
    }
    whole += late;
    if (end >= most_loop_steps || (end >= least_steps && !(late > settled_energy * whole))) return commands;
  }
}

// Follows a load until twice the time in which the command first matches it.
void add_load(ModelLoop& loop, std::size_t input, std::size_t steps, ClosedResponses& responses) {
  loop.rest();
  Series answer;
  std::vector<double>& yield = responses.yield.emplace_back(loop.motion.y.size());
  for (; answer.size() < steps; loop.motion.advance()) {
    answer.push_back(-loop.command()[input]);
    loop.motion.u[input] += 1;
    for (std::size_t i = 0; i < yield.size(); ++i) yield[i] = std::max(yield[i], std::abs(loop.motion.y[i]));
    if (answer.back() >= 1) steps = std::min(steps, 2 * answer.size());
  }
  const double enough = taken_up * std::min(std::ranges::max(answer), 1.0);
  const auto reached = std::ranges::find_if(answer, [&](double u) { return u >= enough; });
  responses.reaction.push_back(static_cast<double>(reached - answer.begin() + 1));
}

std::vector<double> kick_of(ModelLoop& loop, std::size_t state, std::size_t steps) {
  loop.rest();
  std::vector<double> setpoint(loop.motion.y.size());
  setpoint[state] = 1;
  std::ignore = loop.controller.set_setpoint(setpoint);
  std::vector<double> kick(loop.motion.u.size());
  for (std::size_t t = 0; t < steps; ++t, loop.motion.advance()) {
    for (std::size_t j = 0; const double u : loop.command()) {
      kick[j] = std::max(kick[j], std::abs(u));
      ++j;
    }
  }
  return kick;
}

}  // namespace

ControlLaw linear_part(const ControlLaw& law) {
  const std::size_t nu = law.inputs.size();
  return {{law.states, law.inputs, law.dt},
          law,
          {std::vector<double>(law.states.size()), std::vector<double>(nu), law.input_map, law.predictor},
          {std::vector(nu, -infinity), std::vector(nu, infinity), std::vector<double>(nu)}};
}

OpenResponses open_responses(const Dynamics& model, std::size_t steps) {
  OpenResponses responses;
  Motion motion(model);
  for (std::size_t j = 0; j < model.layout.nu; ++j) {
    motion.rest();
    motion.u[j] = 1;
    motion.advance();
    responses.steps.push_back(followed(motion, steps));
  }
  for (const std::vector<double>& part : noise_parts(model)) {
    motion.rest();
    motion.y = part;
    responses.noise.push_back(followed(motion, steps));
  }
  for (auto* causes : {&responses.steps, &responses.noise}) {
    for (std::vector<Series>& response : *causes) {
      for (Series& series : response) series.resize(steps);
    }
  }
  return responses;
}

ClosedResponses closed_responses(const Dynamics& model, const ControlLaw& law) {
  constexpr std::size_t shortest = 16;
  ModelLoop loop(model, law);
  ClosedResponses responses;
  // A dead time lies within the lags.
  const std::size_t least_steps = shortest + 2 * std::max(model.layout.lags, law.lags);
  std::size_t steps = 0;
  for (const std::vector<double>& part : noise_parts(model)) {
    steps = std::max(steps, responses.noise.emplace_back(commands_after(loop, part, least_steps))[0].size());
  }
  for (std::size_t j = 0; j < model.layout.nu; ++j) add_load(loop, j, steps, responses);
  const auto slowest = static_cast<std::size_t>(std::ranges::max(responses.reaction));
  for (std::size_t i = 0; i < model.layout.ny; ++i) responses.kick.push_back(kick_of(loop, i, slowest));
  return responses;
}

}  // namespace dualis::rt
