// The same loop, with a learner that improves the controller from the loop's own samples. It links dualis::offline.
//
//     02_learning_loop controller.json
#include <cstdio>
#include <dualis/offline/learner.hpp>
#include <dualis/rt/stop_signals.hpp>
#include <dualis/rt/ticker.hpp>

#include "motor/motor.h"

namespace rt = dualis::rt;

// This runs in the learner's thread, so it may print.
void report(const dualis::Replan& replan) {
  if (replan.controller) {
    const rt::Evidence evidence = replan.certificate.evidence();
    std::printf("from %lld samples: a new controller with a %s bound of %.2g, and a cost of %.3g\n",
                static_cast<long long>(replan.samples), name(evidence.kind), evidence.bound, replan.certificate.cost);
  } else {
    const bool as_good = replan.outcome == dualis::Replan::Outcome::kept;
    std::printf(
        "from %lld samples: %s\n", static_cast<long long>(replan.samples),
        as_good ? "the running controller is still certified, and as good as a new one" : replan.message.c_str());
  }
}

int main(int argc, char** argv) try {
  const dualis::ControllerFile file = dualis::read_controller(argc > 1 ? argv[1] : "controller.json");
  if (!dualis::certificate_of(file).certified()) throw std::runtime_error("the controller is not certified");
  if (file.controller.states.size() != 2) throw std::runtime_error("this is not the motor's controller");
  rt::Stepper stepper(file.controller, {.std_dev = {0.1}});
  const dualis::Learner learner(stepper, file, {.schedule = {.replan_every = 250}, .on_replan = report});

  Motor motor{};
  const auto read = [&](std::span<double> measurement) {
    measurement[0] = motor_read_angle(&motor);
    measurement[1] = motor_read_speed(&motor);
  };
  const auto write = [&](std::span<const double> volts) { motor_drive(&motor, volts[0]); };

  const rt::StopSignals signals;
  rt::Ticker ticker{rt::Seconds(file.controller.dt.value())};
  for (int step = 0; step < 1200 && signals.received() == 0; ++step) {
    const std::int64_t missed = ticker.wait().skipped;
    motor_coast(&motor, missed);
    stepper.skip(missed);
    if (stepper.tick(read, write).step != rt::Step::ok) break;
  }
  write(file.controller.safe_input);
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
