/* A simulated servo that speaks on its standard input and output, through the code that a board would use. It has
 * friction, a dead band, an encoder and a period of delay. It waits for each answer, so it runs as fast as it can. */
#include <math.h>
#include <stdio.h>

#include "firmware/dualis_link.h"

static const double period = 0.001;                         /* s */
static const double resistance = 2.4;                       /* ohm */
static const double inductance = 1.5e-3;                    /* H */
static const double torque_constant = 0.33;                 /* N m/A */
static const double inertia = 1.8e-3;                       /* kg m^2 */
static const double viscous = 1e-3;                         /* N m s */
static const double coulomb = 0.0825;                       /* N m */
static const double dead_band = 0.3;                        /* V */
static const double count_angle = 6.283185307179586 / 1920; /* rad */

struct Servo {
  double angle, speed, current;
};

static double beyond(double value, double threshold) { return copysign(fmax(fabs(value) - threshold, 0), value); }

/* Friction takes the same speed off either way, and never reverses the shaft. */
static void advance(struct Servo* servo, double volts) {
  const int parts = 20;
  const double h = period / parts;
  for (int part = 0; part < parts; ++part) {
    const double across = beyond(volts, dead_band) - resistance * servo->current - torque_constant * servo->speed;
    servo->current += h * across / inductance;
    const double torque = torque_constant * servo->current - viscous * servo->speed;
    servo->speed = beyond(servo->speed + h * torque / inertia, h * coulomb / inertia);
    servo->angle += h * servo->speed;
  }
}

int main(void) {
  const double safe = 0;
  struct Servo servo = {0, 0, 0};
  struct dualis_link link;
  dualis_link_start(&link, 1, 1, &safe, 10);
  for (;;) {
    const double reading = count_angle * round(servo.angle / count_angle);
    char line[DUALIS_LINK_LINE_BYTES(1, 1)];
    fwrite(line, 1, dualis_link_tick(&link, &reading, line), stdout);
    fflush(stdout);
    advance(&servo, link.input[0]);
    for (int byte = 0; byte != '\n';) {
      byte = getchar();
      if (byte == EOF) return 0;
      dualis_link_take(&link, (char)byte);
    }
  }
}
