/* Stands in for a real motor's drivers in the examples, in C and C++ alike. It is the plant of scenario.toml. */
#pragma once

#include <stdint.h>

struct Motor {
  double angle; /* rad */
  double speed; /* rad/s */
  double load;  /* A constant torque, as the volts that it is worth. */
  uint64_t random;
  double waiting; /* The last command, which has yet to act. */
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

/* Counts of the encoder in a radian, for 16,384 in a turn. */
#define MOTOR_COUNTS_PER_RAD 2607.5945876176133

static inline double motor_read_angle(const struct Motor* motor) {
  const double counts = motor->angle * MOTOR_COUNTS_PER_RAD;
  return (double)(int64_t)(counts + (counts < 0 ? -0.5 : 0.5)) / MOTOR_COUNTS_PER_RAD;
}

static inline double motor_read_speed(struct Motor* motor) { return motor->speed + 0.4 * motor_noise(motor); }

/* Commands a voltage for a millisecond. It acts a millisecond late. */
static inline void motor_drive(struct Motor* motor, double volts) {
  const double drive = motor->waiting + motor->load;
  motor->waiting = volts;
  motor->angle += 0.000995 * motor->speed + 0.00025 * drive + 1e-4 * motor_noise(motor);
  motor->speed += -0.01 * motor->speed + 0.5 * drive + 0.1 * motor_noise(motor);
}

/* Lets milliseconds pass with no new command, as a real motor does by itself when a deadline is missed. */
static inline void motor_coast(struct Motor* motor, int64_t periods) {
  for (; periods > 0; --periods) motor_drive(motor, motor->waiting);
}
