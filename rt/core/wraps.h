/* Angles and counters that wrap round. The rest of the core sees them unwrapped: each reading is moved by whole turns
 * to lie nearest the one before, and each setpoint likewise. So a move takes the shorter way. */

static real nearest_turn(const State* state, Index i, real value, real near) {
  const real period = stored(TABLE(wrap) + i);
  const real turns = period > 0 ? (near - value) / period : 0;
  /* A long holds this many on any processor. The test also passes over what is not finite. */
  if (!(turns > -2000000000 && turns < 2000000000)) return value;
  return value + period * (real)(long)(turns + (turns < 0 ? -1 : 1) / (real)2);
}

/* A new setpoint for measurement i. Until the first reading it counts as it is given, and so names the turn. */
static real unwrapped_setpoint(const State* state, Index i, real setpoint, real before) {
  return WRAPS && state->has_turn ? nearest_turn(state, i, setpoint, before) : setpoint;
}

/* Returns the measurement, unwrapped. The first lies nearest the setpoint. */
static const real* unwrapped(State* state, const real* y) {
  if (!WRAPS) return y;
  if (!state->has_turn) {
    copy(state->last_turn, state->point, NY);
#if WITH_GOVERNOR
    for (Index h = 0; h < NH; ++h) state->last_turn[stored_index(TABLE(followed) + h)] = state->wanted[h];
#endif
  }
  for (Index i = 0; i < NY; ++i) state->unwrapped[i] = nearest_turn(state, i, y[i], state->last_turn[i]);
  if (all_finite(y, NY)) {
    copy(state->last_turn, state->unwrapped, NY);
    state->has_turn = 1;
  }
  return state->unwrapped;
}
