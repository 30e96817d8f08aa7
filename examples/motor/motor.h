/* Stands in for a real motor's drivers in the examples, in C and C++ alike. It is the plant of plant.json. */
#pragma once

#include <stdint.h>

struct Motor {
  double angle; /* rad */
  double speed; /* rad/s */
  double load;  /* A constant torque, as the volts that it is worth. */
  uint64_t random;
};

/* Nearly normal, with unit variance. */
static inline double motor_noise(struct Motor* motor) {
  double sum = -6;
  for (int i = 0; i < 12; ++i) {
    motor->random = motor->random * 6364136223846793005U + 1442695040888963407U;
    sum += (double)(motor->random >> 11U) / 9007199254740992.0;
  }
  return sum;
}

/* Applies a voltage for a millisecond. */
static inline void motor_drive(struct Motor* motor, double volts) {
  const double drive = volts + motor->load;
  motor->angle += 0.000995 * motor->speed + 0.00025 * drive + 1e-4 * motor_noise(motor);
  motor->speed += -0.01 * motor->speed + 0.5 * drive + 0.1 * motor_noise(motor);
}
