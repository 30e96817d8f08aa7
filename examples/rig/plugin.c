/* A plugin around the simulated motor's drivers. Yours would call those of an I/O card. */
#include <dualis/live/plugin.h>
#include <stdlib.h>

#include "../motor/motor.h"

const char* dualis_plugin_open(const struct dualis_plugin_rig* rig, void** driver) {
  if (rig->states != 2 || rig->inputs != 1) return "this motor measures an angle and a speed, and takes a voltage";
  if (rig->dt != 0.001) return "this motor runs at 1 kHz";
  *driver = calloc(1, sizeof(struct Motor));
  return *driver != NULL ? NULL : "out of memory";
}

int dualis_plugin_read(void* driver, double* measurement) {
  measurement[0] = motor_read_angle(driver);
  measurement[1] = motor_read_speed(driver);
  return 0;
}

int dualis_plugin_write(void* driver, const double* input) {
  motor_drive(driver, input[0]);
  return 0;
}

void dualis_plugin_stop(void* driver, const double* safe_input) { motor_drive(driver, safe_input[0]); }

void dualis_plugin_close(void* driver) { free(driver); }
