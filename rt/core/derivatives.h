/* The derivatives of a PID. Each keeps a filtered copy of its measurement, and the rate is the distance between the
 * two. Under a governor they act on the distance from the reference, as the lags do. */

static real differenced(const State* state, Index d) {
  const Index i = stored_index(TABLE(derivative_state) + d);
#if WITH_GOVERNOR
  if (GOVERNED) return state->measured[i] - state->reference[i];
#endif
  return state->measured[i];
}

/* Pretends that the machine has always stood where it is. */
static void rest_filters(State* state) {
  for (Index d = 0; d < ND; ++d) state->filtered[d] = differenced(state, d);
}

static void add_derivatives(const State* state, real* u) {
  for (Index d = 0; d < ND; ++d) {
    u[stored_index(TABLE(derivative_input) + d)] +=
        stored(TABLE(derivative_gain) + d) * (differenced(state, d) - state->filtered[d]);
  }
}

static void advance_filters(State* state) {
  for (Index d = 0; d < ND; ++d) {
    state->filtered[d] += stored(TABLE(filter_share) + d) * flushed(differenced(state, d) - state->filtered[d]);
  }
}
