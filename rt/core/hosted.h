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

int dualis_core_guard(State* state, const real* y, real* u) {
  return latches(state, unwrapped(state, y)) && conclude(state, DUALIS_CORE_STOPPED, u) == DUALIS_CORE_STOPPED;
}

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
}
