/* What only the library asks of the core: short cuts around act, and taking over from another law. */

dualis_core_status dualis_core_finish(State* state, const real* y, real* u) {
  if (!all_finite(y, NY)) return conclude(state, DUALIS_CORE_BAD_MEASUREMENT, u);
  copy(state->measured, y, NY);
  state->bridged = 0;
  return conclude(state, DUALIS_CORE_OK, u);
}

void dualis_core_fail(State* state, real* u) {
  dualis_core_prepare(state);
  conclude(state, DUALIS_CORE_OVERFLOW, u);
}

/* A reading that the next act could bridge is passed over. */
dualis_core_status dualis_core_look(State* state, const real* y, real* u) {
  y = unwrapped(state, y);
  const int latched = GUARDED && bridges(state, y) ? state->phase == IS_LATCHED : latches(state, y);
  return latched ? conclude(state, stop_status(state), u) : DUALIS_CORE_OK;
}

void dualis_core_watch(State* state) { watch(state); }

void dualis_core_unwrap(State* state, real* y) { copy(y, unwrapped(state, y), NY); }

real dualis_core_nearest_turn(const State* state, Index i, real value, real near) {
  return WRAPS ? nearest_turn(state, i, value, near) : value;
}

void dualis_core_settle(const State* state, real* y) {
  for (Index i = 0; i < NY; ++i) y[i] = equilibrium(state, i, y);
}

void dualis_core_track(const State* state, const real* distance, Index width, Index track, real* to) {
  Track reader;
  open_track(state, &reader, distance, width, track);
  for (Index t = 0; t < MOVE_LENGTH(width); ++t) to[t] = next_of(state, &reader);
}

/* The plan is still nearly a trajectory of the new model. Integrators have made up for the old one's steady error, so
 * with them it stays as it is. Without them it slides over to the new model's equilibrium. */
void dualis_core_take_plan(State* state, State* previous, Index tracks) {
  while (state->planned_steps > 0) drop_step(state);
  for (Index k = 0; k < tracks; ++k) {
    for (Index t = 0; t < previous->planned_steps; ++t) *planned(state, k, t) = *planned(previous, k, t);
  }
  state->planned_steps = previous->planned_steps;
  state->width = previous->width;
  state->too_wide = previous->too_wide;
  copy(state->rest, previous->rest, SIGNALS);
  copy(state->deviation, previous->deviation, SIGNALS);
  for (Index signal = 0; signal < SIGNALS && NQ == 0; ++signal) {
    const real shift = equilibrium(state, signal, previous->rest) - state->rest[signal];
    state->rest[signal] += shift;
    for (Index t = 0; t < STEPS; ++t) *planned(state, signal, t) -= shift * (1 - (real)t / (real)STEPS);
    if (state->planned_steps < STEPS) state->planned_steps = STEPS;
  }
  read_reference(state);
}

/* Part of the old load made up for the old model's error, so it is the whole steady command that carries over. A plan
 * carries its own inputs over. */
void dualis_core_take_load(State* state, const State* previous, const real* held, int same_taps) {
  fill(state->load, 0, SIGNALS);
  fill(state->integrals, 0, NQ);
  if (same_taps) copy(state->integrals, previous->integrals, NQ);
  for (Index i = 0; i < NU && NQ > 0 && previous->law.nq > 0; ++i) {
    add_load(state, i, previous->load[NY + i]);
    if (!same_taps) add_load(state, i, unbanked(previous, i));
    if (GOVERNED && previous->law.nh > 0) continue;
    add_load(state, i, holding_input(previous, held, i) - holding_input(state, held, i));
  }
  move_operating_point(state);
  if (!previous->guard.handed_over || NQ == 0) return;
  for (Index i = 0; i < NU; ++i) add_load(state, i, previous->rough_bias[i] - state->point[NY + i]);
  move_operating_point(state);
}

/* A fault of the machine outlasts a swap, so what is suspected of each sensor does too. Swings were the old law's. */
void dualis_core_take_guard(State* state, const State* previous) {
  state->guard = previous->guard;
  state->guard.handed_over = 0;
  state->guard.has_chores = 1;
  if (!GUARDED || previous->law.sensor_rules == NULL || !previous->guard.seeded) {
    restart_guard(state);
    return;
  }
  for (Index i = 0; i < NY; ++i) {
    Sensor* const sensor = &state->sensors[i];
    *sensor = previous->sensors[i];
    sensor->input = (unsigned)rule(state, i, RULE_INPUT);
    if (differ(rule(state, i, RULE_BLOCK), rule(previous, i, RULE_BLOCK)) ||
        sensor->input != previous->sensors[i].input) {
      start_block(state, i, sensor->last);
    }
  }
  for (Index j = 0; j < NU; ++j) {
    state->swings[j] = previous->swings[j];
    state->swings[j].count = state->swings[j].busy = 0;
  }
}
