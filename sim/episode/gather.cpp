#include "sim/episode/gather.hpp"

#include "logs/decimator.hpp"
#include "sim/scenario/course.hpp"

namespace dualis::sim {

Estimator gather(const Scenario& scenario, const Machine& machine, const Noise& noise,
                 const std::atomic<bool>* cancel) {
  const Gathering& data = scenario.data;
  Estimator estimator(machine.states, machine.inputs, model_period(scenario), scenario.fit);
  if (data.steps == 0) return estimator;

  rt::Controller rough(rough_law(scenario));
  if (scenario.envelope) rough.set_envelope(*scenario.envelope);
  logs::Decimator blocks(machine.states.size(), machine.inputs.size(), scenario.decimate);
  const auto plant = machine.make();
  plant->start_trial(noise);
  Vector y(machine.states.size());
  Vector u(machine.inputs.size());
  Vector excitation(u.size());
  std::vector<double> disturbance(machine.disturbances);
  for (std::int64_t run = 0; run < data.runs; ++run) {
    plant->reset(machine.rest_state);
    rough.reset();
    // The last sample only completes the last transition.
    for (std::int64_t t = 0; t <= data.steps; ++t) {
      if (cancel != nullptr && *cancel) return estimator;
      const std::int64_t step = run * (data.steps + 1) + t;
      plant->measure(as_span(y));
      if (rough.act(as_span(y), as_span(u)) != rt::Step::ok || y.cwiseAbs().maxCoeff() > 1e50) break;
      noise.normal(Purpose::data_input, step - t % data.hold, as_span(excitation));
      u += excitation.cwiseProduct(as_vector(data.input_std));
      u = u.cwiseMax(as_vector(rough.law().input_min)).cwiseMin(as_vector(rough.law().input_max));
      if (blocks.add(as_span(y), as_span(u), t > 0)) estimator.add(blocks.measurement(), blocks.input());
      noise.normal(Purpose::data_disturbance, step, disturbance);
      plant->advance(as_span(u), disturbance);
    }
    estimator.end_run();
  }
  estimator.review();
  return estimator;
}

}  // namespace dualis::sim
