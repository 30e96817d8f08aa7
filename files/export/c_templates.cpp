#include "files/export/c_templates.hpp"

namespace dualis::c_templates {

const std::string_view header = R"(/* A controller exported by dualis. Export it again rather than editing it.
 *
 * ${certificate}
 * The certificate holds at the model's period, and while no input is at a limit.
${coverage}${warnings} *
 *     ${name}_state state;
 *     ${name}_init(&state);
 *     each period:
 *       read y;  ${name}_act(&state, y, u);  write u;  ${name}_prepare(&state);
 */
#ifndef DUALIS_${NAME}_H
#define DUALIS_${NAME}_H

#ifdef __cplusplus
extern "C" {
#endif

#define ${NAME}_STATES ${states}
#define ${NAME}_DISTURBANCES ${disturbances} /* They follow the states in y. One that is not finite keeps its last value. */
#define ${NAME}_INPUTS ${inputs}
#define ${NAME}_TAPS ${taps} /* Up to the last that is not zero. */
#define ${NAME}_BRIDGED ${bridged} /* The most periods in a row that are filled in from the model. */
${period}

/* Places in the measurement y. */
enum {
${state_places}
};

/* Places in the command u. */
enum {
${input_places}
};

typedef ${real} ${name}_real;
${precision_check}
/* With anything but OK, the command is the safe input. A bad measurement is bridged as a skipped period is. */
typedef enum {
  ${NAME}_OK,              /* The command is the controller's, clamped to the limits. */
  ${NAME}_BAD_MEASUREMENT, /* A measurement is NaN or infinite. */
  ${NAME}_OVERFLOW,        /* The measurement is finite, but the command it asks for is not. */
  ${NAME}_STOPPED,         /* A measurement left the envelope, now or earlier. Only reset clears this, or those below. */
  ${NAME}_NO_RESPONSE,     /* The guard found a measurement that does not answer an input at its limit, */
  ${NAME}_WRONG_WAY,       /* one that goes against it, */
  ${NAME}_FROZEN,          /* one that stays exactly the same, */
  ${NAME}_OSCILLATION      /* or an oscillation that no rough controller could end. */
} ${name}_status;
${governor_sizes}${guard_types}
/* All that changes. Only saturated_steps, and any guard's alarms, are meant to be read. */
typedef struct {
  unsigned long saturated_steps; /* Steps on which a limit cut the command. */
  unsigned phase;
  unsigned bridged; /* Predicted samples since the last measured one. */
${fields}} ${name}_state;

/* Starts at the exported setpoint, with no history, no load and no envelope. */
void ${name}_init(${name}_state *state);

/* Turns a measurement into a command, in a time that does not depend on the number of taps. */
${name}_status ${name}_act(${name}_state *state, const ${name}_real *y, ${name}_real *u);

/* The same with a feedforward of your own for each input, which is added inside the limits. The feedback does not take
 * it for its own doing, and nothing winds up. One that is not finite gives OVERFLOW. */
${name}_status ${name}_act_with(${name}_state *state, const ${name}_real *y, ${name}_real *u, const ${name}_real *feedforward);

/* Before prepare, if the machine got another input than the command. One that is not finite is ignored. */
void ${name}_set_applied(${name}_state *state, const ${name}_real *u);

/* Does the work for the next act. If it is left out, that act does the work itself; repeats do nothing. */
void ${name}_prepare(${name}_state *state);

/* After periods without an act, in which the machine kept its last input. Fills in up to ${NAME}_BRIDGED samples in a
 * row from the model, and restarts after a longer gap. */
void ${name}_skip(${name}_state *state, unsigned long periods);

/* Empties the history and refills the lags, but keeps the integrators' load. */
void ${name}_restart(${name}_state *state);

/* Clears a latched stop or a hand-over, and starts afresh, without the integrators' load. The setpoint and the
 * envelope stay. */
void ${name}_reset(${name}_state *state);

/* From now on, a measurement outside these bounds latches the safe input. Use an infinity for a side that is open.
 * Returns 0, and changes nothing, if a bound is NaN or a min is above its max. */
int ${name}_set_envelope(${name}_state *state, const ${name}_real *min, const ${name}_real *max);

/* Regulates about another equilibrium and returns 1. Returns 0, and changes nothing, if the setpoint is not finite or
 * is outside a declared range, or with no integrator if the input that holds it breaks the limits. */
int ${name}_set_setpoint(${name}_state *state, const ${name}_real *setpoint);
${governor_functions}
#ifdef __cplusplus
}
#endif

#endif
)";

const std::string_view governor_sizes = R"(
/* It has a reference governor, whose work is in prepare. These measurements take targets, in this order: */
enum {
${target_places}
};
#define ${NAME}_TARGETS ${followed}
#define ${NAME}_LOOKAHEAD ${lookahead} /* The most samples of a target, after the present one, that it can use. */

typedef enum {
  ${NAME}_ARRIVED, /* The reference is at rest on the target. */
  ${NAME}_MOVING,  /* It is on its way. */
  ${NAME}_LIMITED  /* The target cannot be held within the limits, so the reference goes as near as it can. */
} ${name}_course;
)";

const std::string_view governor_functions = R"(
/* Before act: `count` samples of ${NAME}_TARGETS numbers each, for this step and then for as many of the next as are
 * known. Give them on every step while the target moves. Returns 0, and leaves the last target in force, if a sample is
 * not finite or is outside a declared range. With a governor, set_setpoint does the same for one sample. */
int ${name}_set_target(${name}_state *state, const ${name}_real *samples, unsigned count);

/* Whether the reference has arrived, or cannot. */
${name}_course ${name}_get_course(const ${name}_state *state);
)";

// Sizes are compared with a float's, since a char need not have 8 bits.
const std::string_view double_check = R"(
/* A shorter double, as on an AVR, would round the certified taps, and take an infinite measurement for a finite one. */
#if defined(__DBL_MANT_DIG__) && __DBL_MANT_DIG__ < 53
#error "double has fewer than 64 bits here: export the controller with --precision float"
#endif
typedef char ${name}_needs_a_double_of_64_bits[sizeof(double) >= 2 * sizeof(float) ? 1 : -1];
/* Shorter constants would do the same. */
typedef char ${name}_must_not_be_compiled_with_fsingle_precision_constant[sizeof(1.0) == sizeof(double) ? 1 : -1];
)";

const std::string_view source = R"(/* A controller exported by dualis. Export it again rather than editing it. */
#include "${name}.h"

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "fast math would remove the checks for bad measurements: add -fno-finite-math-only, or in Keil -ffp-mode=full"
#endif

typedef ${name}_real real;
typedef ${name}_state State;
typedef unsigned Index;

${constants}
/* Most AVRs would copy a table to RAM, and read flash by an instruction of their own. */
#if defined(__AVR__) && !defined(__AVR_PM_BASE_ADDRESS__)
#include <avr/pgmspace.h>
#define IN_FLASH PROGMEM
static real stored(const real *entry) {
  real value;
  memcpy_P(&value, entry, sizeof value);
  return value;
}
#define stored_index(entry) pgm_read_word(entry)
#else
#define IN_FLASH
#define stored(entry) (*(entry))
#define stored_index(entry) (*(entry))
#endif
#define TABLE(name) ((void)state, name)
#define SCRATCH(name, size) real name[size]

${tables}
static void clear_all(State *state) {
  for (Index i = 0; i < sizeof *state; ++i) ((volatile unsigned char *)state)[i] = 0;
}

/* The rest is the code that dualis itself runs, in the parts that this controller needs. */
${core})";

}  // namespace dualis::c_templates
