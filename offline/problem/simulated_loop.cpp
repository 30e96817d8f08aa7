#include "offline/problem/simulated_loop.hpp"

#include <algorithm>

#include "dualis/rt/controller.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/linalg/product.hpp"
#include "rt/guard/responses.hpp"

namespace dualis {

Matrix simulate_loop(const Model& model, const rt::ControlLaw& law, const Stimulus& stimulus, Index steps) {
  rt::Controller controller(rt::linear_part(law));
  const Matrix theta = coefficients(model);
  Vector z = Vector::Zero(theta.cols());
  Vector y = Vector::Zero(theta.rows());
  Vector u = Vector::Zero(model.B.cols());
  // One step at rest fills the controller's lags.
  controller.act(as_span(y), as_span(u));
  controller.prepare();
  if (stimulus.setpoint.size() > 0 && !controller.set_setpoint(as_span(stimulus.setpoint))) return {};
  Matrix response(y.size() + u.size(), steps);
  for (Index t = 0; t < steps; ++t) {
    controller.act(as_span(y), as_span(u));
    if (t < stimulus.dither.cols()) u += stimulus.dither.col(t);
    controller.prepare(as_span(u));
    response.col(t) << y, u;
    if (stimulus.load.size() > 0) u += stimulus.load;
    regression::advance(z, as_span(y), as_span(u));
    linalg::multiply(y, theta, z);
    if (t < stimulus.pushes.cols()) y += stimulus.pushes.col(t);
  }
  return response;
}

}  // namespace dualis
