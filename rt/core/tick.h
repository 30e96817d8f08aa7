/* The sequence of a controller's steps, limits, faults and gaps. A step is act, which turns a measurement into a
 * command, and then prepare, which does all that can wait until the command has been written. */

/* The point [y; u] that the taps regulate about is the setpoint, or a governor's reference, under the banked load. */
static void move_operating_point(State* state) {
#if WITH_GOVERNOR
  for (Index i = 0; i < SIGNALS && GOVERNED; ++i) state->point[i] = state->reference[i] + state->load[i];
#endif
#if WITH_RANGE
  if (!GOVERNED) locate(state, state->point);
#endif
  for (Index i = 0; i < NU && !GOVERNED; ++i) {
    state->point[NY + i] = holding_input(state, state->point, i);
#if WITH_INTEGRATORS
    state->point[NY + i] += state->load[NY + i];
#endif
  }
  linear_aim(state);
#if WITH_GUARD
  state->guard.has_chores = state->guard.aim_moves = 1;
#endif
}

/* Empties the history. That changes what the integrals mean to the taps, so their load is banked. */
static void forget(State* state) {
  linear_forget(state);
#if WITH_INTEGRATORS
  if (NQ == 0) return;
  bank(state);
  move_operating_point(state);
#endif
}

static void start_afresh(State* state) {
  forget(state);
#if WITH_GUARD
  note_gap(state);
#endif
  if (state->phase != IS_LATCHED) state->phase = IS_EMPTY;
}

/* The same after periods that could not be bridged. A machine that was moving goes on through a short gap, and so does
 * its reference. */
static void miss_steps(State* state, Index periods) {
  start_afresh(state);
#if WITH_GOVERNOR
  if (!GOVERNED) return;
  if (state->bridged <= LONGEST_GAP) state->bridged += periods;
  if (state->bridged > LONGEST_GAP) state->started = 0;
  while (periods-- > 0) govern(state);
  move_operating_point(state);
#endif
  (void)periods;
}

/* Whether the lags and the reference have yet to start from a measurement. */
static int awaits_start(const State* state) {
#if WITH_GOVERNOR
  if (GOVERNED && !state->started) return 1;
#endif
  return state->phase == IS_EMPTY;
}

/* Before the first step nothing is known of the machine's input, so it is taken to have been at rest. */
static void start(State* state) {
#if WITH_GOVERNOR
  if (GOVERNED) {
    if (!state->started) rest_at(state, state->measured);
    if (!state->has_acted && all_finite(state->reference, SIGNALS)) copy(state->applied, state->reference + NY, NU);
    state->started = state->has_acted = 1;
  }
#endif
  linear_fill(state);
#if WITH_DERIVATIVES
  rest_filters(state);
#endif
#if WITH_ROUGH
  rest_rough(state);
#endif
#if WITH_GOVERNOR
  if (GOVERNED) move_operating_point(state);
#endif
}

static void feed_back(State* state, real* u) {
#if WITH_ROUGH
  if (state->guard.handed_over) {
    rough_respond(state, u);
    return;
  }
#endif
  linear_respond(state, u);
#if WITH_DERIVATIVES
  add_derivatives(state, u);
#endif
}

static void respond(State* state, real* u) {
  feed_back(state, u);
  for (Index i = 0; i < NU; ++i) u[i] += state->added[i];
}

static void keep_input(State* state, const real* u) {
  for (Index i = 0; i < NU; ++i) state->applied[i] = u[i] - state->added[i];
}

/* Cuts a command to the limits, and keeps what was cut. Returns 0 if it is not finite. */
static int limit(State* state, real* u) {
  if (!all_finite(u, NU)) return 0;
  state->phase = HAS_ACTED;
  for (Index i = 0; i < NU; ++i) {
    const real wanted = u[i], low = stored(TABLE(input_min) + i), high = stored(TABLE(input_max) + i);
    if (wanted < low || wanted > high) {
      u[i] = wanted < low ? low : high;
      state->phase = HAS_SATURATED;
    }
#if WITH_INTEGRATORS || WITH_GOVERNOR
    state->excess[i] = wanted - u[i];
#endif
  }
  return 1;
}

/* Takes one step on the model's prediction in place of a measurement, with the machine's input as it was. The
 * prediction is made about the operating point under the integrators' whole load, which the model does not know of.
 * Its command goes nowhere, so it is neither counted nor applied. Returns 0 if the gap cannot be bridged. */
static int bridge(State* state) {
#if WITH_PREDICTOR
  SCRATCH(sample, SIGNALS);
  if (!PREDICTS || state->phase == IS_LATCHED || awaits_start(state) || state->bridged >= LONGEST_GAP) return 0;
  ++state->bridged;
#if WITH_GUARD
  note_gap(state);
#endif
  copy(sample, ORIGIN(state), SIGNALS);
#if WITH_INTEGRATORS
  for (Index i = 0; i < NU; ++i) sample[NY + i] += unbanked(state, i);
#endif
  linear_predict(state, sample);
  respond(state, sample);
  return limit(state, sample);
#else
  (void)state;
  return 0;
#endif
}

/* Latches the stop outside the envelope, and returns whether it is latched. A measurement that is not finite is a fault
 * of the sensor, which passes, so it latches nothing. */
static int latches(State* state, const real* y) {
  for (Index i = 0; i < NY; ++i) {
    if ((y[i] < state->envelope_min[i] || y[i] > state->envelope_max[i]) && is_finite(y[i])) state->phase = IS_LATCHED;
  }
  return state->phase == IS_LATCHED;
}

/* Ends a step. With OK, u holds what the taps ask for, and is limited. After any fault it is the safe input. */
static dualis_core_status conclude(State* state, dualis_core_status status, real* u) {
  if (status == DUALIS_CORE_OK && !limit(state, u)) status = DUALIS_CORE_OVERFLOW;
  if (status != DUALIS_CORE_OK) {
    if (status != DUALIS_CORE_BAD_MEASUREMENT || !bridge(state)) miss_steps(state, 1);
    fetch(u, TABLE(safe_input), NU);
  } else if (state->phase == HAS_SATURATED) {
    ++state->saturated_steps;
  }
  keep_input(state, u);
  return status;
}

dualis_core_status dualis_core_act_with(State* state, const real* y, real* u, const real* feedforward) {
  dualis_core_status status = DUALIS_CORE_OK;
  if (state->phase != IS_READY) dualis_core_prepare(state);
  if (feedforward && all_finite(feedforward, NU)) {
    copy(state->added, feedforward, NU);
  } else {
    fill(state->added, 0, NU);
    if (feedforward) status = DUALIS_CORE_OVERFLOW;
  }
#if WITH_DISTURBANCES
  take_disturbances(state, y + NY);
  if (awaits_start(state)) rest_chains(state);
  if (NV > 0) compensate(state);
  for (Index j = 0; j < NU && NV > 0; ++j) state->added[j] += state->compensation[j];
#endif
#if WITH_WRAPS
  y = unwrapped(state, y);
#endif
#if WITH_GUARD
  if (GUARDED) y = screened(state, y);
#endif
  if (latches(state, y)) {
#if WITH_GUARD
    status = stop_status(state);
#else
    status = DUALIS_CORE_STOPPED;
#endif
  } else if (!all_finite(y, NY)) {
    status = DUALIS_CORE_BAD_MEASUREMENT;
  } else {
    copy(state->measured, y, NY);
    state->bridged = 0;
    if (awaits_start(state)) start(state);
#if WITH_REST_BAND
    nudge(state);
#endif
    respond(state, u);
  }
  return conclude(state, status, u);
}

dualis_core_status dualis_core_act(State* state, const real* y, real* u) {
  return dualis_core_act_with(state, y, u, 0);
}

void dualis_core_set_applied(State* state, const real* u) {
  if (!all_finite(u, NU)) return;
#if WITH_GUARD
  if (GUARDED) note_dither(state, u);
#endif
  keep_input(state, u);
}

/* Takes the step into the taps' history and the integrals. */
static void advance(State* state) {
#if WITH_ROUGH
  if (state->guard.handed_over) {
    advance_rough(state);
    return;
  }
#endif
  if (state->phase == HAS_ACTED) {
    linear_advance(state);
#if WITH_INTEGRATORS
    integrate(state);
    /* A gain that is about to change must find no load in the integrals, or the command would jump. */
    if (SCHEDULED) bank(state);
#endif
  } else {
    /* Saturation opens the loop, and phi_x^-1 alone may be unstable. With no history there is nothing to wind up. */
    forget(state);
#if WITH_INTEGRATORS
    if (NQ > 0) {
      integrate_within_limits(state);
      move_operating_point(state);
    }
#endif
  }
}

void dualis_core_prepare(State* state) {
  if (state->phase != HAS_ACTED && state->phase != HAS_SATURATED) return;
  advance(state);
  linear_push(state);
#if WITH_DERIVATIVES
  advance_filters(state);
#endif
#if WITH_DISTURBANCES
  advance_chains(state);
#endif
#if WITH_GOVERNOR
  if (GOVERNED) {
    follow_load(state);
    govern(state);
    move_operating_point(state);
  }
#endif
  state->phase = IS_READY;
#if WITH_GUARD
  if (GUARDED && state->bridged == 0) watch(state);
#endif
}

void dualis_core_restart(State* state) {
  dualis_core_prepare(state);
  start_afresh(state);
#if WITH_GOVERNOR
  state->started = 0;
#endif
#if WITH_GUARD
  restart_guard(state);
#endif
}

void dualis_core_skip(State* state, unsigned long periods) {
  if (periods > LONGEST_GAP) {
    dualis_core_restart(state);
    return;
  }
  if (periods > 0) dualis_core_prepare(state);
  for (; periods > 0 && bridge(state); --periods) dualis_core_prepare(state);
  if (periods > 0) miss_steps(state, (Index)periods);
}

void dualis_core_reset(State* state) {
  state->phase = IS_EMPTY;
  dualis_core_restart(state);
#if WITH_GUARD
  state->guard.alarm = DUALIS_CORE_NO_ALARM;
  state->guard.handed_over = 0;
#endif
#if WITH_WRAPS
  state->has_turn = 0;
#endif
#if WITH_INTEGRATORS
  fill(state->load, 0, SIGNALS);
  move_operating_point(state);
#endif
#if WITH_GOVERNOR
  if (GOVERNED) fill(state->deviation, 0, SIGNALS);
#endif
#if WITH_DISTURBANCES
  fill(state->compensation, 0, NU);
#endif
}

#if WITH_GOVERNOR
/* A target that was not announced changes the very next command. */
int dualis_core_set_target(State* state, const real* samples, unsigned count) {
  const int taken = take_target(state, samples, count);
  if (taken > 1 && count == 1 && state->started && state->phase == IS_READY) {
    steer_again(state);
    move_operating_point(state);
  }
  return taken > 0;
}
#endif

int dualis_core_set_setpoint(State* state, const real* setpoint) {
  if (!all_finite(setpoint, NY)) return 0;
#if WITH_RANGE
  if (!in_range(state, RANGED, setpoint[RANGED])) return 0;
#endif
#if WITH_GOVERNOR
  if (GOVERNED) {
    SCRATCH(target, NH);
    for (Index h = 0; h < NH; ++h) target[h] = setpoint[followed_signal(state, h)];
    return dualis_core_set_target(state, target, 1);
  }
#endif
#if WITH_WRAPS
  for (Index i = 0; i < NY; ++i) state->unwrapped[i] = unwrapped_setpoint(state, i, setpoint[i], state->point[i]);
  setpoint = state->unwrapped;
#endif
  /* Far from its log, a model's steady input is a guess. An integrator finds the true one. */
  for (Index i = 0; i < NU; ++i) {
    const real u = holding_input(state, setpoint, i);
    if (NQ > 0 ? !is_finite(u) : !(u >= stored(TABLE(input_min) + i) && u <= stored(TABLE(input_max) + i))) return 0;
  }
  copy(state->point, setpoint, NY);
  move_operating_point(state);
  return 1;
}

int dualis_core_set_envelope(State* state, const real* min, const real* max) {
  for (Index i = 0; i < NY; ++i) {
    if (!(min[i] <= max[i])) return 0;
  }
  copy(state->envelope_min, min, NY);
  copy(state->envelope_max, max, NY);
  return 1;
}

/* Starts at rest on the law's setpoint, with no history, no load and an open envelope. */
void dualis_core_init(State* state) {
  clear_all(state);
  fill(state->envelope_min, -LARGEST, NY);
  fill(state->envelope_max, LARGEST, NY);
  fetch(state->point, TABLE(design_point), NY);
#if WITH_DISTURBANCES
  for (Index m = 0; m < NV * STAGES; ++m) state->chains[m] = stored(TABLE(disturbance_level) + m / STAGES);
#endif
#if WITH_RANGE
  fetch(state->home, TABLE(design_point), SIGNALS);
#endif
#if WITH_GOVERNOR
  if (GOVERNED) {
    rest_at(state, state->point);
    (void)dualis_core_set_setpoint(state, state->point);
  }
#endif
  move_operating_point(state);
  copy(state->applied, state->point + NY, NU);
#if WITH_GUARD
  restart_guard(state);
#endif
}
