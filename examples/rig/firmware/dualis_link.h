/* The machine's side of a rig's link, in C99 with no heap and no printf. docs/rigs.md has the protocol.
 *
 * Once in each period, read the sensors, call dualis_link_tick, apply `input` and send the line. Pass every byte that
 * arrives to dualis_link_take, from the same thread. An answer acts at the next tick, so the delay is always one
 * period, however long the link takes within it. */
#ifndef DUALIS_LINK_H
#define DUALIS_LINK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifndef DUALIS_LINK_MOST_INPUTS
#define DUALIS_LINK_MOST_INPUTS 4
#endif

/* The room that dualis_link_tick needs for a line. */
#define DUALIS_LINK_LINE_BYTES(states, inputs) (16 + 17 * ((states) + (inputs)))

struct dualis_link {
  double input[DUALIS_LINK_MOST_INPUTS]; /* What to apply now. The rest is private. */
  double next[DUALIS_LINK_MOST_INPUTS];
  double safe[DUALIS_LINK_MOST_INPUTS];
  size_t states, inputs;
  uint32_t count;
  uint16_t patience, unanswered;
  bool stopped;
  char heard[16 + 25 * DUALIS_LINK_MOST_INPUTS];
  size_t length;
};

/* Starts with the safe input. The watchdog goes back to that once `patience` lines in a row have had no answer, and
 * until then the last answer holds. Returns false if there are too many inputs. */
bool dualis_link_start(struct dualis_link* link, size_t states, size_t inputs, const double* safe, uint16_t patience);

/* Begins a period: updates `input`, writes the line to send, and returns its length. NaN reports a failed sensor. */
size_t dualis_link_tick(struct dualis_link* link, const double* measurement, char* line);

/* Takes one byte. Only the answer to the last line counts, with its checksum, and so does a stop. */
void dualis_link_take(struct dualis_link* link, char byte);

#ifdef __cplusplus
}
#endif

#endif
