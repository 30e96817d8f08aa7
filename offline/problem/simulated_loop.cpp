#include "offline/problem/simulated_loop.hpp"

#include <algorithm>

#include "offline/fit/least_squares.hpp"
#include "offline/linalg/product.hpp"
#include "rt/guard/responses.hpp"

namespace dualis {

SimulatedLoop::SimulatedLoop(const Model& model, const rt::ControlLaw& law)
    : controller(law),
      y(Vector::Zero(model.B.rows())),
      u(Vector::Zero(model.B.cols())),
      load(u),
      columns_(coefficients(model).transpose()),
      z_(Vector::Zero(columns_.rows())) {
  // One step at rest fills the controller's lags.
  command();
  controller.prepare();
}

void SimulatedLoop::command() { controller.act(as_span(y), as_span(u)); }

void SimulatedLoop::advance(const Vector& push) {
  controller.prepare(as_span(u));
  loaded_ = u + load;
  regression::advance(z_, as_span(y), as_span(loaded_));
  linalg::multiply_transposed(y.data(), columns_, z_);
  if (push.size() > 0) y += push;
}

Matrix simulate_loop(const Model& model, const rt::ControlLaw& law, const Stimulus& stimulus, Index steps) {
  SimulatedLoop loop(model, rt::linear_part(law));
  if (stimulus.setpoint.size() > 0 && !loop.controller.set_setpoint(as_span(stimulus.setpoint))) return {};
  if (stimulus.load.size() > 0) loop.load = stimulus.load;
  Matrix response(loop.y.size() + loop.u.size(), steps);
  for (Index t = 0; t < steps; ++t) {
    loop.command();
    if (t < stimulus.dither.cols()) loop.u += stimulus.dither.col(t);
    response.col(t) << loop.y, loop.u;
    loop.advance(t < stimulus.pushes.cols() ? Vector(stimulus.pushes.col(t)) : Vector());
  }
  return response;
}

}  // namespace dualis
