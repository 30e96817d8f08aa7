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

/* The new law's moves may lag their speeds by more or less, so each resting point shifts to keep the reference. */
void dualis_core_take_motion(State* state, const State* previous) {
  const Index steps = previous->law.steps;
  rest_at(state, previous->reference);
  copy(state->deviation, previous->deviation, SIGNALS);
  for (Index h = 0; h < NH && h < previous->law.nh && previous->unsettled > 0; ++h) {
    if (followed_signal(state, h) != followed_signal(previous, h)) continue;
    for (Index k = 0; k < STEPS; ++k)
      speeds_of(state, h)[k] = previous->speeds[h * steps + (k < steps ? k : steps - 1)];
    state->unsettled = STEPS;
  }
  for (Index h = 0; h < NH; ++h)
    state->rest[followed_signal(state, h)] -= transient_of(state, followed_signal(state, h));
  if (NF == previous->law.nf) copy(state->rubbed, previous->rubbed, NF);
  state->stopping = previous->stopping;
  read_reference(state);
}

/* The machine's input stays as it was, so what another feedforward adds is taken from the feedback's part. */
void dualis_core_take_disturbances(State* state, const State* previous, int same) {
  if (same) {
    copy(state->chains, previous->chains, NV * STAGES);
    copy(state->compensation, previous->compensation, NU);
    return;
  }
  for (Index k = 0; k < NV; ++k) state->readings[NY + k] = previous->chains[k * previous->law.stages];
  take_disturbances(state, state->readings + NY);
  rest_chains(state);
  compensate(state);
  for (Index j = 0; j < NU; ++j) {
    state->applied[j] += previous->compensation[j] - state->compensation[j];
    state->added[j] -= previous->compensation[j] - state->compensation[j];
  }
}

/* Part of the old load made up for the old model's error, so it is the whole steady command that carries over. */
void dualis_core_take_load(State* state, const State* previous, const real* held, int same_taps) {
  fill(state->load, 0, SIGNALS);
  fill(state->integrals, 0, NQ);
  if (!GOVERNED) locate(state, held);
  if (same_taps) copy(state->integrals, previous->integrals, NQ);
  for (Index i = 0; i < NU && NQ > 0 && previous->law.nq > 0; ++i) {
    add_load(state, i, previous->load[NY + i]);
    if (!same_taps) add_load(state, i, unbanked(previous, i));
    const real shift =
        GOVERNED && previous->law.nh > 0
            ? equilibrium(previous, NY + i, previous->reference) - equilibrium(state, NY + i, state->reference)
            : holding_input(previous, held, i) - holding_input(state, held, i);
    add_load(state, i, shift + previous->compensation[i] - state->compensation[i]);
    if (GOVERNED && previous->law.nh > 0) state->deviation[NY + i] += shift;
  }
  move_operating_point(state);
  if (!previous->guard.handed_over || NQ == 0) return;
  for (Index i = 0; i < NU; ++i)
    add_load(state, i,
             previous->rough_bias[i] + previous->compensation[i] - state->compensation[i] - state->point[NY + i]);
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
