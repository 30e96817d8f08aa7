// Runs a controller file in a loop of your own, and moves the motor to one radian. It links only dualis::rt.
//
//     01_own_loop controller.json
#include <array>
#include <cstdio>
#include <dualis/rt/controller.hpp>
#include <dualis/rt/controller_file.hpp>
#include <dualis/rt/scheduling.hpp>
#include <dualis/rt/stop_signals.hpp>
#include <dualis/rt/ticker.hpp>

#include "motor/motor.h"

namespace rt = dualis::rt;

int main(int argc, char** argv) try {
  rt::Controller controller{rt::load_controller(argc > 1 ? argv[1] : "controller.json")};
  if (!controller.set_setpoint(std::array{1.0, 0.0})) throw std::runtime_error("this is not the motor's controller");
  Motor motor{};
  std::array<double, 1> volts{};

  const rt::StopSignals signals;
  const rt::RealTimeScope scope({.priority = 80});
  for (const std::string& lack : scope.report().lacking) std::fprintf(stderr, "note: %s\n", lack.c_str());
  rt::Ticker ticker{rt::Seconds(controller.law().dt.value())};

  for (int step = 0; step < 1000 && signals.received() == 0; ++step) {
    const std::int64_t missed = ticker.wait().skipped;
    motor_coast(&motor, missed);
    controller.skip(missed);
    const rt::Step outcome = controller.act(std::array{motor_read_angle(&motor), motor_read_speed(&motor)}, volts);
    motor_drive(&motor, volts[0]);  // After a fault, this is the safe input.
    if (outcome != rt::Step::ok) break;
    controller.prepare();
  }
  motor_drive(&motor, controller.law().safe_input[0]);

  std::printf("angle %.1f rad\n", motor.angle);
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
