/* What a rig's plugin exports: a driver for hardware that the computer reaches itself, such as an I/O card.
 * The loop paces it, and calls read and then write once in each period, from one thread. Neither should allocate or
 * block. docs/rigs.md has the rest. */
#ifndef DUALIS_LIVE_PLUGIN_H
#define DUALIS_LIVE_PLUGIN_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What the rig says. Later releases add fields only at the end. */
struct dualis_plugin_rig {
  size_t states;        /* The length of a measurement. */
  size_t inputs;        /* The length of an input. */
  double dt;            /* The period in seconds. */
  const char* argument; /* The rig's plugin_argument, or "". It lasts only for the call. */
};

/* Opens the hardware, and may leave a pointer in *driver for the other functions. Returns NULL, or else the reason why
 * it cannot, in which case nothing more is called. */
const char* dualis_plugin_open(const struct dualis_plugin_rig* rig, void** driver);

/* Fills in the measurement and returns 0. A positive result says that there is none in this period, and a negative one
 * that the hardware has failed, which ends the run. NaN reports a failed sensor. */
int dualis_plugin_read(void* driver, double* measurement);

/* Applies an input and returns 0. Any other result ends the run. */
int dualis_plugin_write(void* driver, const double* input);

/* Applies the safe input when the run ends, for whatever reason. If read or write is stuck, or the process is dying,
 * another thread calls it. */
void dualis_plugin_stop(void* driver, const double* safe_input);

/* Frees the driver. */
void dualis_plugin_close(void* driver);

#ifdef __cplusplus
}
#endif

#endif
