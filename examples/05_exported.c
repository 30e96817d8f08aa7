/* Runs exported C as a firmware would: it holds the motor at one radian against a load, which the integrator removes.
 * The build makes servo.h and servo.c with `dualis export --name servo --precision float`. */
#include <stdio.h>

#include "motor/motor.h"
#include "servo.h"

static servo_state state;
static struct Motor motor = {0, 0, 2, 0, 0};

/* A timer would call this every SERVO_PERIOD seconds. */
static servo_status every_period(void) {
  servo_real y[SERVO_STATES];
  servo_real u[SERVO_INPUTS];
  y[SERVO_Y_ANGLE] = (servo_real)motor_read_angle(&motor);
  y[SERVO_Y_SPEED] = (servo_real)motor_read_speed(&motor);
  const servo_status status = servo_act(&state, y, u);
  motor_drive(&motor, u[SERVO_U_VOLTS]); /* After a fault, this is the safe input. */
  servo_prepare(&state);
  return status;
}

int main(void) {
  const servo_real setpoint[SERVO_STATES] = {1, 0};
  servo_init(&state);
  if (!servo_set_setpoint(&state, setpoint)) return 1;
  for (int step = 0; step < 2000; ++step) {
    if (step == 500) { /* The firmware was busy elsewhere, and missed two periods. */
      motor_coast(&motor, 2);
      servo_skip(&state, 2);
    }
    if (every_period() != SERVO_OK) return 1;
  }
  printf("angle %.1f rad\n", motor.angle);
  return 0;
}
