#include "offline/export/c_templates.hpp"

namespace dualis::c_templates {

const std::string_view header = R"(/* A controller exported by dualis. Export it again rather than editing it.
 *
 * ${certificate}
 * The certificate holds at the model's period, and while no input is at a limit.
${warnings} *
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
  ${NAME}_OVERFLOW         /* The measurement is finite, but the command it asks for is not. */
} ${name}_status;
${governor_sizes}
/* All that changes. Only saturated_steps is meant to be read. */
typedef struct {
  unsigned long saturated_steps; /* Steps on which a limit cut the command. */
  unsigned phase;
  unsigned bridged; /* Predicted samples since the last measured one. */
  ${name}_real x[${design_states}]; /* Measurements, then past inputs, then integrators. */
#if ${NAME}_TAPS > 1
  unsigned newest; /* Where the history's ring starts. */
  ${name}_real history[${NAME}_TAPS - 1][${design_states}]; /* Estimates of past disturbances. */
  ${name}_real pending[${design_states} + ${inputs}]; /* What they add to the next x and u. */
#endif
#if ${NAME}_BRIDGED > 0
  ${name}_real predicted[${states}]; /* The model's next measurement. */
#endif
  ${name}_real setpoint[${states}];
  ${name}_real bias[${inputs}]; /* u at the operating point, with the load. */
  ${name}_real load[${inputs}]; /* What the integrators held when the history was last emptied. */
  ${name}_real applied[${inputs}]; /* The last input that the machine got. */
  ${name}_real excess[${inputs}]; /* What the limits cut from the last command. */${governor_state}
} ${name}_state;

/* Starts at the exported setpoint, with no history and no load. */
void ${name}_init(${name}_state *state);

/* Turns a measurement into a command, in a time that does not depend on the number of taps. */
${name}_status ${name}_act(${name}_state *state, const ${name}_real *y, ${name}_real *u);

/* Before prepare, if the machine got another input than the command. One that is not finite is ignored. */
void ${name}_set_applied(${name}_state *state, const ${name}_real *u);

/* Does the work for the next act. If it is left out, that act does the work itself; repeats do nothing. */
void ${name}_prepare(${name}_state *state);

/* After periods without an act, in which the machine kept its last input. Fills in up to ${NAME}_BRIDGED samples in a
 * row from the model, and restarts after a longer gap. */
void ${name}_skip(${name}_state *state, unsigned long periods);

/* Empties the history and refills the lags, but keeps the integrators' load. */
void ${name}_restart(${name}_state *state);

/* Regulates about another equilibrium and returns 1. Returns 0, and changes nothing, if the setpoint is not finite or
 * the input that holds it breaks the limits. */
int ${name}_set_setpoint(${name}_state *state, const ${name}_real *setpoint);
${governor_functions}
#ifdef __cplusplus
}
#endif

#endif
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

#define NY ${states}
#define NU ${inputs}
#define NQ ${integrators} /* Integrators. */
#define NX ${design_states} /* Entries of x. */
#define LAGS ${lags}
#define TAPS ${NAME}_TAPS
#define BRIDGED ${NAME}_BRIDGED
#define LONGEST_GAP ${longest_gap} /* After more missed periods it restarts. */
#define GOVERNED ${governed}
#define PAST ${past_inputs} /* Where the past inputs start in x, */
#define INTEGRALS ${first_integrator} /* and the integrators. */
#define LARGEST ${largest}
#define NEGLIGIBLE ${negligible} /* Flushed to zero, because subnormal numbers are slow. */

typedef ${name}_real real;
typedef ${name}_state State;

enum { EMPTY, READY, ACTED, SATURATED };

/* Every table is read through `stored`. Most AVRs would copy it to RAM, and read flash by an instruction of its own. */
#if defined(__AVR__) && !defined(__AVR_PM_BASE_ADDRESS__)
#include <avr/pgmspace.h>
#define IN_FLASH PROGMEM
static real stored(const real *entry) {
  real value;
  memcpy_P(&value, entry, sizeof value);
  return value;
}
#define STORED_INDEX(entry) pgm_read_word(entry)
#else
#define IN_FLASH
static real stored(const real *entry) { return *entry; }
#define STORED_INDEX(entry) (*(entry))
#endif

${tables}

static int is_finite(real value) { return value >= -LARGEST && value <= LARGEST; }

static int all_finite(const real *values, int count) {
  for (int i = 0; i < count; ++i) {
    if (!is_finite(values[i])) return 0;
  }
  return 1;
}

/* The volatile keeps a compiler from turning these three into calls to the C library. */
static void clear(volatile real *to, int count) {
  for (int i = 0; i < count; ++i) to[i] = 0;
}

static void fetch(volatile real *to, const real *table, int count) {
  for (int i = 0; i < count; ++i) to[i] = stored(table + i);
}

/* From the end, so that `to` may overlap `from` from above. */
static void copy(volatile real *to, const real *from, int count) {
  while (count-- > 0) to[count] = from[count];
}

#if TAPS > 1 || NQ > 0
static real dot(const real *table, const real *values, int count) {
  real sum = 0;
  for (int i = 0; i < count; ++i) sum += stored(table + i) * values[i];
  return sum;
}
#endif

static real flushed(real value) { return value > -NEGLIGIBLE && value < NEGLIGIBLE ? 0 : value; }

/* Lagged sample i of x, less how far the operating point was then from where it is now. */
#if GOVERNED
#define LAGGED(state, i) ((state)->x[i] - (state)->drift[i])
#else
#define LAGGED(state, i) ((state)->x[i])
#endif

#if TAPS == 1 || BRIDGED > 0
/* The weighted sum of the lagged samples' deviations from the setpoint, and from the input `held`. */
static real weigh_lags(const State *state, const real *weights, const real *held) {
  real sum = 0;
  int i = 0;
  while (i < PAST) {
    for (int j = 0; j < NY; ++j, ++i) sum += stored(weights + i) * flushed(LAGGED(state, i) - state->setpoint[j]);
  }
  while (i < INTEGRALS) {
    for (int j = 0; j < NU; ++j, ++i) sum += stored(weights + i) * flushed(LAGGED(state, i) - held[j]);
  }
  return sum;
}
#endif

#if GOVERNED
static void move_operating_point(State *state) {
  copy(state->setpoint, state->reference, NY);
  for (int i = 0; i < NU; ++i) state->bias[i] = state->reference[NY + i] + state->load[i];
}
${governor_source}#else
static real holding_input(const real *setpoint, int input) {
  real u = stored(&design_input[input]);
  for (int j = 0; j < NY; ++j) u += stored(&input_map[input][j]) * (setpoint[j] - stored(&design_point[j]));
  return u;
}

static void move_operating_point(State *state) {
  for (int i = 0; i < NU; ++i) state->bias[i] = holding_input(state->setpoint, i) + state->load[i];
}

#define miss_steps(state, periods) ((void)0)
#endif

#if NQ > 0
static real increment(const State *state, int q) {
  const unsigned j = STORED_INDEX(&integrated[q]);
  return INTEGRATOR_STEP * (state->x[j] - state->setpoint[j]);
}

static real load_change(const State *state, int input, int q) {
  return stored(&load_gain[input][q]) * increment(state, q);
}

static void add_load(State *state, int input, real change) {
  if (is_finite(state->load[input] + change)) state->load[input] += change;
}

/* Integrates straight into the load, leaving out what would drive an input further into its limit. */
static void integrate_within_limits(State *state) {
#if NQ >= NU
  for (int i = 0; i < NU; ++i) {
    real change = 0;
    for (int q = 0; q < NQ; ++q) change += load_change(state, i, q);
    if (!(change * state->excess[i] > 0)) add_load(state, i, change);
  }
#else
  for (int q = 0; q < NQ; ++q) {
    int held = 0;
    for (int i = 0; i < NU; ++i) held |= load_change(state, i, q) * state->excess[i] > 0;
    for (int i = 0; i < NU && !held; ++i) add_load(state, i, load_change(state, i, q));
  }
#endif
  move_operating_point(state);
}
#endif

/* Empties the history. That changes what the integrators mean to the taps, so what they hold moves into the load. */
static void forget(State *state) {
#if TAPS > 1
  for (int k = 0; k < TAPS - 1; ++k) clear(state->history[k], NX);
  clear(state->pending, NX + NU);
#endif
#if NQ > 0
  for (int i = 0; i < NU; ++i) add_load(state, i, dot(load_gain[i], state->x + INTEGRALS, NQ));
  clear(state->x + INTEGRALS, NQ);
  move_operating_point(state);
#endif
  (void)state;
}

static void advance(State *state) {
#if TAPS > 1
  unsigned age = state->newest;
  clear(state->pending, NX + NU);
  for (int k = 0; k < TAPS - 1; ++k) {
    for (int i = 0; i < NX + NU; ++i) state->pending[i] += dot(later_taps[k][i], state->history[age], NX);
    age = age == TAPS - 2 ? 0 : age + 1;
  }
  state->newest = state->newest == 0 ? TAPS - 2 : state->newest - 1;
#endif
#if NQ > 0
  for (int q = 0; q < NQ; ++q) state->x[INTEGRALS + q] += increment(state, q);
#endif
  (void)state;
}

/* The command that the taps ask for at x. */
static void apply_taps(State *state, real *u) {
#if TAPS > 1
  real *w = state->history[state->newest];
  for (int i = 0; i < NX; ++i) {
    const real reference = i < PAST ? state->setpoint[i % NY] : i < INTEGRALS ? state->bias[(i - PAST) % NU] : 0;
    w[i] = flushed((i < INTEGRALS ? LAGGED(state, i) : state->x[i]) - reference - state->pending[i]);
  }
  for (int i = 0; i < NU; ++i) u[i] = state->bias[i] + state->pending[NX + i] + dot(first_tap[i], w, NX);
#else
  for (int i = 0; i < NU; ++i) {
    real sum = weigh_lags(state, first_tap[i], state->bias);
#if NQ > 0
    sum += dot(first_tap[i] + INTEGRALS, state->x + INTEGRALS, NQ);
#endif
    u[i] = state->bias[i] + sum;
  }
#endif
}

/* The command at x, within the limits. Returns 0 if it is not finite. */
static int respond(State *state, real *u) {
  apply_taps(state, u);
  if (!all_finite(u, NU)) return 0;
  state->phase = ACTED;
  for (int i = 0; i < NU; ++i) {
    const real wanted = u[i];
    const real low = stored(&input_min[i]), high = stored(&input_max[i]);
    if (wanted < low || wanted > high) {
      u[i] = wanted < low ? low : high;
      state->phase = SATURATED;
    }
    state->excess[i] = wanted - u[i];
  }
  return 1;
}

#if BRIDGED > 0
/* The next measurement, about the operating point under the integrators' whole load, which the model does not know. */
static void predict(State *state) {
  real held[NU];
  copy(held, state->bias, NU);
#if NQ > 0
  for (int i = 0; i < NU; ++i) held[i] += dot(load_gain[i], state->x + INTEGRALS, NQ);
#endif
  for (int i = 0; i < NY; ++i) {
    real change = weigh_lags(state, predictor[i], held);
    for (int j = 0; j < NU; ++j) change += stored(&predictor[i][INTEGRALS + j]) * (state->applied[j] - held[j]);
    state->predicted[i] = state->setpoint[i] + change;
  }
}
#endif

/* Takes one step on the prediction in place of a measurement. Its command goes nowhere. Returns 0 if it cannot. */
static int bridge(State *state) {
#if BRIDGED > 0
  real unsent[NU];
  if (state->phase == EMPTY || state->bridged >= BRIDGED) return 0;
  ++state->bridged;
  copy(state->x, state->predicted, NY);
  return respond(state, unsent);
#else
  (void)state;
  return 0;
#endif
}

static void start_afresh(State *state) {
  forget(state);
  state->phase = EMPTY;
}

void ${name}_init(State *state) {
  state->saturated_steps = 0;
  state->bridged = 0;
#if TAPS > 1
  state->newest = 0;
#endif
  clear(state->x, NX);
  clear(state->load, NU);
  clear(state->excess, NU);
  fetch(state->setpoint, design_point, NY);
#if GOVERNED
  init_governor(state);
#endif
  start_afresh(state);
  move_operating_point(state);
  copy(state->applied, state->bias, NU);
}

${name}_status ${name}_act(State *state, const real *y, real *u) {
  ${name}_status status = ${NAME}_OK;
  ${name}_prepare(state);
  if (all_finite(y, NY)) {
    state->bridged = 0;
#if GOVERNED
    if (state->phase == EMPTY) start_reference(state, y);
#endif
    copy(state->x, y, NY);
    for (int lag = 1; lag < LAGS && state->phase == EMPTY; ++lag) {
      copy(state->x + lag * NY, y, NY);
      copy(state->x + PAST + (lag - 1) * NU, state->applied, NU);
    }
    if (!respond(state, u)) {
      status = ${NAME}_OVERFLOW;
      start_afresh(state);
    }
    if (state->phase == SATURATED) ++state->saturated_steps;
  } else {
    status = ${NAME}_BAD_MEASUREMENT;
    if (!bridge(state)) start_afresh(state);
  }
  if (state->phase == EMPTY) miss_steps(state, 1);
  if (status != ${NAME}_OK) fetch(u, safe_input, NU);
  copy(state->applied, u, NU);
  return status;
}

void ${name}_set_applied(State *state, const real *u) {
  if (all_finite(u, NU)) copy(state->applied, u, NU);
}

void ${name}_prepare(State *state) {
  if (state->phase == ACTED) {
    advance(state);
  } else if (state->phase == SATURATED) {
    /* Saturation opens the loop, and the history alone may be unstable. With none there is nothing to wind up. */
    forget(state);
#if NQ > 0
    integrate_within_limits(state);
#endif
  } else {
    return;
  }
#if BRIDGED > 0
  predict(state);
#endif
#if GOVERNED
  govern(state);
#endif
#if LAGS > 1
  copy(state->x + NY, state->x, (LAGS - 1) * NY);
  copy(state->x + PAST + NU, state->x + PAST, (LAGS - 2) * NU);
  copy(state->x + PAST, state->applied, NU);
#endif
  state->phase = READY;
}

void ${name}_restart(State *state) {
  ${name}_prepare(state);
  start_afresh(state);
#if GOVERNED
  state->started = 0;
#endif
}

void ${name}_skip(State *state, unsigned long periods) {
  if (periods > LONGEST_GAP) {
    ${name}_restart(state);
    return;
  }
  if (periods > 0) ${name}_prepare(state);
  for (; periods > 0 && bridge(state); --periods) ${name}_prepare(state);
  if (periods == 0) return;
  start_afresh(state);
  miss_steps(state, (unsigned)periods);
}

int ${name}_set_setpoint(State *state, const real *setpoint) {
#if GOVERNED
  real target[NH];
  for (int h = 0; h < NH; ++h) target[h] = setpoint[followed_state(h)];
  return all_finite(setpoint, NY) && ${name}_set_target(state, target, 1);
#else
  if (!all_finite(setpoint, NY)) return 0;
  for (int i = 0; i < NU; ++i) {
    const real u = holding_input(setpoint, i);
    if (!(u >= stored(&input_min[i]) && u <= stored(&input_max[i]))) return 0;
  }
  copy(state->setpoint, setpoint, NY);
  move_operating_point(state);
  return 1;
#endif
}
)";

}  // namespace dualis::c_templates
